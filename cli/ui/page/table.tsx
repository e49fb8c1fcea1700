import type { JSX } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { counted } from '../../../shared/core/names';
import { formatBytes, formatNumber } from '../../../shared/report/wording';
import type { Problem, TableName } from '../api';
import type { Answer, TableView } from '../tables-api';
import { Destinations } from './destinations';
import { Frame } from './frame';
import { Alert, BatchLink, Button, Scroll, submitting, When } from './parts';
import { api, post, problemOf, useFetched } from './requests';

export function TablePage({ job, table }: TableName): JSX.Element {
  const { data, problem } = useFetched<TableView>(api('table', { job, table }), { isLive: true });
  const isEmpty = !data && problem?.code === 'NO_SUCH_TABLE';
  const figures = data && [
    { name: 'Rows', value: formatNumber(data.rows) },
    { name: 'Batches', value: formatNumber(data.batches) },
    { name: 'Size', value: formatBytes(data.bytes) },
    { name: 'Version', value: formatNumber(data.version) },
  ];
  return (
    <Frame
      title={`${job}.${table}`}
      job={job}
      about={data && `A table: ${data.rules}`}
      figures={figures}
      problem={isEmpty ? undefined : problem}
      isLoading={!data && !isEmpty}
    >
      {isEmpty && (
        <section class="empty">
          <h2>No commits yet</h2>
          <p class="soft">A table begins with its job's first successful batch.</p>
        </section>
      )}
      {data && (
        <>
          <Destinations statuses={data.destinations} />
          <SqlBox first={`SELECT count(*) FROM ${data.title}`} />
          <Preview name={{ job, table }} version={data.version} />
          <section class="half">
            <h2>Columns</h2>
            <ul class="items">
              {data.columns.map(({ name, type, isKey }) => (
                <li key={name}>
                  <span>
                    <b>{name}</b> {isKey && <span class="state">key</span>}
                  </span>
                  <span class="soft">{type}</span>
                </li>
              ))}
            </ul>
          </section>
          <Commits job={job} commits={data.commits} />
        </>
      )}
    </Frame>
  );
}

function SqlBox({ first }: { first: string }): JSX.Element {
  const [sql, setSql] = useState(first);
  const [result, setResult] = useState<{ answer?: Answer; problem?: Problem; note?: string }>({});
  const [isRunning, setRunning] = useState(false);
  // The server stops a query when its request is dropped.
  const controller = useRef<AbortController | undefined>(undefined);
  useEffect(() => () => controller.current?.abort(), []);

  const run = (): void => {
    controller.current?.abort();
    const { signal } = (controller.current = new AbortController());
    setRunning(true);
    void post<Answer>(api('query'), { sql }, signal)
      .then(
        (answer) => ({
          answer,
          note: `${answer.isCut ? 'The first ' : ''}${counted(answer.rows.length, 'row')}`,
        }),
        (error: unknown) => ({ problem: problemOf(error) }),
      )
      .then((ended) => {
        if (signal.aborted) return;
        setResult(ended);
        setRunning(false);
      });
  };
  const cancel = (): void => {
    controller.current?.abort();
    setResult({ note: 'Cancelled' });
    setRunning(false);
  };
  return (
    <section>
      <form onSubmit={submitting(run)}>
        <h2>
          <label for="sql">SQL</label> <span>DuckDB's, over any table</span>
        </h2>
        <textarea
          id="sql"
          rows={3}
          spellcheck={false}
          autocapitalize="off"
          value={sql}
          onInput={({ currentTarget }) => {
            setSql(currentTarget.value);
          }}
          onKeyDown={({ key, ctrlKey, metaKey }) => {
            if (key === 'Enter' && (ctrlKey || metaKey)) run();
          }}
        />
        <div class="row">
          <button class="primary">Run</button>
          <Button isIdle={!isRunning} onPress={cancel}>
            Cancel
          </Button>
          <span class="soft note" role="status">
            {isRunning ? 'Running…' : (result.note ?? 'Ctrl+Enter runs it')}
          </span>
        </div>
      </form>
      <Alert problem={result.problem} />
      {result.answer && <Grid label="Result" answer={result.answer} />}
    </section>
  );
}

function Preview({ name, version }: { name: TableName; version: number }): JSX.Element {
  const { data, problem } = useFetched<Answer>(api('preview', name), { version });
  return (
    <section>
      <h2>Preview {data && <span>{counted(data.rows.length, 'row')}</span>}</h2>
      <Alert problem={problem} />
      {data ? <Grid label="Preview" answer={data} /> : !problem && <p class="soft">Loading…</p>}
    </section>
  );
}

function Grid({
  label,
  answer: { columns, rows },
}: {
  label: string;
  answer: Answer;
}): JSX.Element {
  const isNumber = (cell?: string | null): boolean =>
    /^-?\d+(\.\d+)?(e[+-]?\d+)?$/.test(cell ?? '0');
  const classes = columns.map((_, at) =>
    rows.every((row) => isNumber(row[at])) ? 'number' : undefined,
  );
  return (
    <Scroll label={label}>
      <table class="grid">
        <thead>
          <tr>
            {columns.map((name, at) => (
              <th key={at} class={classes[at]}>
                {name}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row, line) => (
            <tr key={line}>
              {row.map((cell, at) => (
                <td key={at} class={classes[at]}>
                  {cell === '' ? null : (cell ?? <i class="soft">null</i>)}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </Scroll>
  );
}

function Commits({ job, commits }: { job: string; commits: TableView['commits'] }): JSX.Element {
  return (
    <section class="half">
      <h2>
        Commits <span>the latest first</span>
      </h2>
      <Scroll label="Commits">
        <ul class="items">
          {commits.map(({ version, time, action, batch, changes }) => (
            <li key={version}>
              <span>
                <b>{version}</b> {action}{' '}
                {batch !== undefined && <BatchLink job={job} batch={batch} />}
              </span>
              <When time={time} />
              {changes && <small>{changes}</small>}
            </li>
          ))}
        </ul>
      </Scroll>
    </section>
  );
}
