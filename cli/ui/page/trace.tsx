/** The view of a trace: some rows of a table or an output, and the files, lines and rows behind them. */
import type { JSX } from 'preact';
import { counted } from '../../../shared/core/names';
import { formatNumber } from '../../../shared/report/wording';
import type { BatchView } from '../api';
import type { TraceProgress, TraceView } from '../tables-api';
import { type BatchName, linkTo, type Place } from './address';
import { Frame } from './frame';
import { Grid } from './grid';
import { BatchLink, Scroll, TableLink } from './parts';
import { QueryForm, useQuery } from './query-form';
import { RejectItem } from './reject-item';
import { api, post, useFetched } from './requests';

export function TracePage(props: {
  job: string;
  batch?: string;
  trace: string;
  where: string;
}): JSX.Element {
  const { job, batch, trace: name, where } = props;
  const query = useQuery(where, (text, signal, id) =>
    post<TraceView>(api('trace'), { id, job, name, batch, where: text }, signal),
  );
  const { answer } = query;
  const isListing = where.trim() === '';
  const placeFor = (text: string): Place => ({ job, batch, trace: name, where: text });
  return (
    <Frame
      title={`Trace of ${name}`}
      job={job}
      about={
        batch === undefined ? (
          <>
            <p>Rows of a table, as it is now</p>
            <TableLink job={job} table={name} />
          </>
        ) : (
          <p>
            An output of the batch <BatchLink job={job} batch={batch} />, computed again with the
            console's job file
          </p>
        )
      }
      isLoading={false}
    >
      <section>
        <QueryForm
          label="Condition"
          hint="what would follow WHERE"
          action="Trace"
          text={where}
          placeFor={placeFor}
          query={query}
          status={query.isRunning ? <Step key={query.id} id={query.id} /> : undefined}
        />
      </section>
      {answer && (
        <>
          <Verdict name={name} view={answer} isListing={isListing} />
          <Chosen {...{ name, view: answer, isListing, placeFor }} />
          {answer.counts.inputs.map((input) => (
            <InputRows key={`${input.job}/${input.input}`} input={input} view={answer} />
          ))}
          <Rejected view={answer} />
        </>
      )}
    </Frame>
  );
}

function Step({ id }: { id: string }): JSX.Element {
  const { data } = useFetched<TraceProgress>(api('trace-progress', { id }), { isLive: true });
  return <>{data?.step ?? 'Starting'}…</>;
}

interface Shown {
  name: string;
  view: TraceView;
  /** Whether the rows are only listed, because no condition was given. */
  isListing: boolean;
}

function verdictOf({ name, view, isListing }: Shown): {
  tone: string;
  title: string;
  text?: string;
} {
  const { exact, counts, warnings } = view;
  const tone = 'waiting';
  if (warnings.some(({ code }) => code === 'TRACE_INCOMPLETE'))
    return { tone, title: 'The trace is incomplete' };
  if (isListing && counts.chosen === 0) return { tone, title: `${name} has no rows` };
  if (isListing) {
    const text = 'Press Trace beside a row, or choose rows with a condition.';
    return { tone: 'running', title: 'Choose a row', text };
  }
  if (counts.chosen === 0) {
    const text = `If you came here from a row of ${name}, that row has changed or gone since.`;
    return { tone, title: 'No row meets the condition', text };
  }
  if (!exact) return { tone, title: 'The trace is not exact' };
  const inputRows = counted(
    counts.inputs.reduce((sum, { rows }) => sum + rows, 0),
    'input row',
  );
  const text = `It found ${inputRows}. Running the job with no other input gives the chosen ${counts.chosen === 1 ? 'row' : 'rows'} again.`;
  return { tone: 'exact', title: 'The trace is exact', text };
}

function Verdict(props: Shown): JSX.Element {
  const { tone, title, text } = verdictOf(props);
  return (
    <section class={`notice ${tone}`} role="status">
      <h2>{title}</h2>
      {text && <p>{text}</p>}
      {props.view.warnings.map(({ code, message }) => (
        <p key={message}>
          {message} <code>{code}</code>
        </p>
      ))}
    </section>
  );
}

/** A count for a heading, which says so if only some of the rows are listed. */
function Count({ listed, all }: { listed: number; all: number }): JSX.Element {
  return (
    <span>
      {listed < all && `the first ${formatNumber(listed)} of `}
      {counted(all, 'row')}
    </span>
  );
}

function Chosen(props: Shown & { placeFor: (where: string) => Place }): JSX.Element | null {
  const { chosen, counts } = props.view;
  if (chosen[0] === undefined) return null;
  const columns = Object.keys(chosen[0].cells);
  return (
    <section>
      <h2>
        {props.isListing ? 'The rows of' : 'Chosen from'} {props.name}{' '}
        <Count listed={chosen.length} all={counts.chosen} />
      </h2>
      <Grid
        label="Chosen rows"
        columns={columns}
        rows={chosen.map(({ cells }) => columns.map((name) => cells[name] ?? null))}
        traces={
          props.isListing || counts.chosen > 1
            ? chosen.map(({ where }) => props.placeFor(where))
            : undefined
        }
      />
    </section>
  );
}

function InputRows(props: {
  input: TraceView['counts']['inputs'][number];
  view: TraceView;
}): JSX.Element {
  const { job, input, rows: count } = props.input;
  const own = props.view.rows.filter((row) => row.job === job && row.input === input);
  const names = [...new Set(own.flatMap(({ cells }) => Object.keys(cells)))];
  const title = `From the input ${input} of ${job}`;
  return (
    <section>
      <h2>
        {title} <Count listed={own.length} all={count} />
      </h2>
      <Grid
        label={title}
        columns={['Batch', 'File', 'Line', ...names]}
        rows={own.map(({ batch, file, line, cells }) => [
          // A row with no file is a row of a table, and its batch may be another job's.
          ...(file === null
            ? [
                batch,
                <i key="file" class="soft">
                  not traced
                </i>,
                undefined,
              ]
            : [<BatchLink key="batch" job={job} batch={batch} />, file, String(line)]),
          ...names.map((name) => cells[name]),
        ])}
      />
    </section>
  );
}

function Rejected({ view }: { view: TraceView }): JSX.Element | null {
  const { rejected, rejectedCount, counts } = view;
  if (rejectedCount + counts.otherRejected === 0) return null;
  return (
    <section>
      <h2>
        Set aside with the same key <Count listed={rejected.length} all={rejectedCount} />
      </h2>
      {rejected.length > 0 && (
        <Scroll label="Rows set aside">
          <ul class="items">
            {rejected.map((row, at) => (
              <RejectItem key={at} row={row}>
                <BatchLink job={row.job} batch={row.batch} />
              </RejectItem>
            ))}
          </ul>
        </Scroll>
      )}
      {counts.otherRejected > 0 && (
        <p class="soft note">
          Set aside with another key, or with one that cannot be read:{' '}
          {counted(counts.otherRejected, 'row')}. The page of each batch lists them.
        </p>
      )}
    </section>
  );
}

/** The card on a batch's page that leads to the rows of each output. */
export function TraceOutputs(props: {
  name: BatchName;
  outputs: BatchView['outputs'];
}): JSX.Element | null {
  if (props.outputs.length === 0) return null;
  return (
    <section>
      <h2>
        Trace an output <span>to its files and lines</span>
      </h2>
      <div class="row">
        {props.outputs.map(({ name }) => (
          <a
            key={name}
            class="chip"
            aria-label={`Trace ${name}`}
            href={linkTo({ ...props.name, trace: name })}
          >
            {name}
          </a>
        ))}
      </div>
    </section>
  );
}
