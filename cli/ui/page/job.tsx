import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { formatDuration, formatNumber } from '../../../shared/report/wording';
import type { BatchRow, JobInfo, JobView } from '../api';
import { goTo } from './address';
import { Behind } from './destinations';
import { HistoryCard } from './history';
import { type Figure, Frame } from './frame';
import {
  Badge,
  BatchLink,
  Choices,
  LastSuccess,
  Pager,
  Reading,
  STATE_NAMES,
  submitting,
  TableLink,
  When,
} from './parts';
import { api, useFetched } from './requests';
import { Unread } from './unread';

const FILTERS = [
  'failed',
  'held',
  'running',
  'waiting',
  'succeeded',
  'retracted',
  'unusual',
] as const;

export function JobPage({ job, filter }: { job: string; filter: string }): JSX.Element {
  const [search, setSearch] = useState('');
  const [offset, setOffset] = useState(0);
  const url = api('job', { job, filter, search, offset });
  const { data, problem } = useFetched<JobView>(url, { isLive: true });
  if (!data) return <Frame title={job} problem={problem} isLoading />;

  const { counts, batches, loading, revision } = data;
  const options = FILTERS.filter((each) => counts[each] > 0 || each === filter).map(
    (each): [string, string] => [
      each,
      `${{ ...STATE_NAMES, unusual: 'Unusual' }[each]} ${formatNumber(counts[each])}`,
    ],
  );
  const unusual = counts.unusual + counts.held;
  const figures: Figure[] = [
    { name: 'Batches', value: formatNumber(counts.all) },
    { name: 'Failed', value: formatNumber(counts.failed), tone: counts.failed > 0 && 'alarm' },
    { name: 'Unusual or held', value: formatNumber(unusual), tone: unusual > 0 && 'attention' },
    { name: 'Running', value: formatNumber(counts.running) },
  ];
  return (
    <Frame
      title={job}
      about={
        <>
          <About job={data.job} />
          {counts.all > 0 && !loading && (
            <span class="note last">
              <LastSuccess succeededAt={data.succeededAt} />
            </span>
          )}
        </>
      }
      actions={
        data.job.takesFiles && <OpenBatch job={job} rows={batches.rows} isNew={counts.all === 0} />
      }
      figures={figures}
      problem={problem ?? data.problem}
      isLoading={false}
    >
      <Reading loading={loading} />
      <Behind jobs={[data.job]} />
      {data.job.patterns && !loading && <Unread job={job} />}
      {counts.succeeded + counts.failed + counts.held > 1 && (
        <HistoryCard job={job} revision={revision} />
      )}
      {counts.all === 0 && !loading && (
        <section class="empty">
          <h2>No batches yet</h2>
          <p class="soft">
            {data.job.patterns
              ? 'This job runs when a file matches one of its patterns.'
              : data.job.takesFiles
                ? 'Name a batch above, and drop its files on it.'
                : 'This job runs after each commit to a table that it reads.'}
          </p>
        </section>
      )}
      {counts.all > 0 && (
        <section>
          <div class="row heading">
            <h2>Batches</h2>
            <Choices
              label="Show"
              options={[['', 'All'], ...options]}
              value={filter}
              onChoose={(chosen) => {
                setOffset(0);
                goTo({ job, filter: chosen || undefined });
              }}
            />
            <input
              type="search"
              aria-label="Find a batch"
              placeholder="Find a batch"
              value={search}
              onInput={({ currentTarget }) => {
                setOffset(0);
                setSearch(currentTarget.value);
              }}
            />
          </div>
          <Batches job={job} rows={batches.rows} />
          <Pager page={batches} onMove={setOffset} />
        </section>
      )}
    </Frame>
  );
}

/** Opens a batch's page by name. A batch is only a folder, so nothing is created until a file is uploaded. */
function OpenBatch(props: { job: string; rows: BatchRow[]; isNew: boolean }): JSX.Element {
  const { job, rows, isNew } = props;
  // Names decide which batch is last. Among names such as 20260301, the batch 2026-03-02 would come first.
  const isDated = rows.some(
    ({ batch, state }) => state === 'succeeded' && /^\d{4}-\d\d-\d\d$/.test(batch),
  );
  const today = isNew || isDated ? new Date().toISOString().slice(0, 10) : undefined;
  const [name, setName] = useState('');
  const open = (): void => {
    goTo({ job, batch: name.trim().replace(/\/$/, '') || today });
  };
  return (
    <form class="row" onSubmit={submitting(open)}>
      <input
        aria-label="Batch to add files to"
        placeholder={today ?? 'Batch name'}
        required={today === undefined}
        value={name}
        onInput={({ currentTarget }) => {
          setName(currentTarget.value);
        }}
      />
      <button class="primary">Add files</button>
    </form>
  );
}

function About({ job }: { job: JobInfo }): JSX.Element {
  const { name, description, reads, writes, patterns = [] } = job;
  return (
    <>
      {description && <p>{description}</p>}
      {reads.length + patterns.length > 0 && <span class="note">Reads</span>}
      {patterns.map((pattern) => (
        <code key={pattern}>{pattern}</code>
      ))}
      {reads.map((each) => (
        <TableLink key={`${each.job}.${each.table}`} {...each} />
      ))}
      {writes.length > 0 && <span class="note">Writes</span>}
      {writes.map((table) => (
        <TableLink key={table} job={name} table={table} />
      ))}
    </>
  );
}

function Batches({ job, rows }: { job: string; rows: BatchRow[] }): JSX.Element {
  if (rows.length === 0) return <p class="soft">No batch fits.</p>;
  return (
    <table class="batches">
      <thead>
        <tr>
          <th>Batch</th>
          <th>State</th>
          <th class="number">Rows</th>
          <th class="number">Set aside</th>
          <th class="number">Time</th>
          <th class="number">Updated</th>
        </tr>
      </thead>
      <tbody>
        {rows.map(({ batch, state, updatedAt, detail, figures, unusual, succeededAt }) => (
          <tr key={batch}>
            <td class="name">
              <BatchLink job={job} batch={batch} />
              {(detail ?? unusual) && (
                <small class={unusual && 'unusual'}>{detail ?? unusual}</small>
              )}
              {succeededAt !== undefined && state !== 'succeeded' && state !== 'running' && (
                <small class="live">Its earlier results are still live.</small>
              )}
            </td>
            <td>
              <Badge state={state} />
            </td>
            <Count unit="rows" text={figures && formatNumber(figures.rows)} />
            <Count unit="set aside" text={figures && formatNumber(figures.rejects)} />
            <Count unit="" text={figures && formatDuration(figures.milliseconds)} />
            <td class="number soft">
              <When time={updatedAt} />
            </td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}

/** On a phone the table has no headings, and each figure shows its unit. */
function Count({ text, unit }: { text?: string; unit: string }): JSX.Element {
  return (
    <td class={text === undefined ? 'number none' : 'number'} data-unit={unit}>
      {text ?? '–'}
    </td>
  );
}
