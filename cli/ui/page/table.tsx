import type { JSX } from 'preact';
import { counted } from '../../../shared/core/names';
import { formatBytes, formatNumber } from '../../../shared/report/wording';
import type { TableName } from '../api';
import type { Answer, TableView } from '../tables-api';
import { Destinations } from './destinations';
import { Frame } from './frame';
import { Grid } from './grid';
import { Alert, BatchLink, Scroll, When } from './parts';
import { QueryForm, useQuery } from './query-form';
import { api, post, useFetched } from './requests';

export function TablePage({ job, table, sql }: TableName & { sql?: string }): JSX.Element {
  const fetched = useFetched<TableView>(api('table', { job, table }), { isLive: true });
  const { problem } = fetched;
  const isEmpty = problem?.code === 'NO_COMMIT_YET';
  const isUnknown = problem?.code === 'NO_SUCH_TABLE';
  const isAbsent = isEmpty || isUnknown;
  const data = isAbsent ? undefined : fetched.data;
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
      problem={isAbsent ? undefined : problem}
      isLoading={!data && !isAbsent}
    >
      {isEmpty && (
        <section class="empty">
          <h2>No commits yet</h2>
          <p class="soft">A table begins with its job's first successful batch.</p>
        </section>
      )}
      {isUnknown && (
        <section class="empty">
          <h2>No such table</h2>
          <p class="soft">{problem.message}</p>
        </section>
      )}
      {data && (
        <>
          <Destinations statuses={data.destinations} />
          {/* Below the SQL box, the preview would look like the result of a query that failed. */}
          <Preview name={{ job, table }} version={data.version} />
          <SqlBox name={{ job, table }} sql={sql} first={`SELECT count(*) FROM ${data.title}`} />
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

function SqlBox({
  name,
  sql,
  first,
}: {
  name: TableName;
  sql?: string;
  first: string;
}): JSX.Element {
  const query = useQuery(sql, (text, signal) => post<Answer>(api('query'), { sql: text }, signal));
  const { answer } = query;
  return (
    <section>
      <QueryForm
        label="SQL"
        hint="DuckDB's, over any table"
        action="Run"
        text={sql ?? first}
        placeFor={(text) => ({ ...name, sql: text })}
        query={query}
        status={
          query.isRunning
            ? 'Running…'
            : answer && `${answer.isCut ? 'The first ' : ''}${counted(answer.rows.length, 'row')}`
        }
      />
      {answer && <AnswerGrid label="Result" answer={answer} />}
      {answer?.obstacle && (
        <p class="soft note">These rows cannot be traced to their files. {answer.obstacle}</p>
      )}
    </section>
  );
}

function Preview({ name, version }: { name: TableName; version: number }): JSX.Element {
  const fetched = useFetched<Answer>(api('preview', name), { version });
  const { problem } = fetched;
  const data = problem ? undefined : fetched.data;
  return (
    <section>
      <h2>Preview {data && <span>{counted(data.rows.length, 'row')} of the table</span>}</h2>
      <Alert problem={problem} />
      {data ? (
        <AnswerGrid label="Preview" answer={data} />
      ) : (
        !problem && <p class="soft">Loading…</p>
      )}
    </section>
  );
}

function AnswerGrid({ label, answer }: { label: string; answer: Answer }): JSX.Element {
  const { columns, rows, origin } = answer;
  const traces = origin?.conditions.map((where) => ({
    job: origin.job,
    trace: origin.table,
    where,
  }));
  return <Grid {...{ label, columns, rows, traces }} />;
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
