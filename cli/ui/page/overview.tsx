import type { JSX } from 'preact';
import { counted } from '../../../shared/core/names';
import { formatNumber } from '../../../shared/report/wording';
import type { BatchRow, JobInfo, Overview, Tally } from '../api';
import { linkTo } from './address';
import { Behind } from './destinations';
import { Frame } from './frame';
import { BatchLink, LastSuccess, Reading, TableLink, When } from './parts';
import { api, useFetched } from './requests';

type Job = Overview['jobs'][number];

const SHOWN_FAILURES = 5;

export function OverviewPage(): JSX.Element {
  const { data, problem } = useFetched<Overview>(api('overview'), { isLive: true });
  const jobs = data?.jobs ?? [];
  const total = (name: keyof Tally['counts']): number =>
    jobs.reduce((sum, { counts }) => sum + counts[name], 0);
  const figures = [
    { name: 'Batches', value: formatNumber(total('all')) },
    {
      name: 'Failed',
      value: formatNumber(total('failed')),
      tone: total('failed') > 0 && ('alarm' as const),
    },
    { name: 'Running', value: formatNumber(total('running')) },
    { name: 'Waiting', value: formatNumber(total('waiting')) },
  ];
  return (
    <Frame
      title="Jobs"
      about={data && `s3://${data.bucket}`}
      figures={data && figures}
      problem={problem ?? jobs.find((job) => job.problem)?.problem}
      isLoading={!data}
    >
      {data?.jobs.length === 0 && (
        <section class="empty">
          <h2>No jobs yet</h2>
          <p class="soft">None is deployed on this bucket, and none has left results in it.</p>
        </section>
      )}
      <Failures jobs={jobs} failed={total('failed')} held={total('held')} />
      <Behind jobs={jobs} />
      <div class="jobs">
        {jobs.map((job) => (
          <JobCard key={job.name} job={job} />
        ))}
      </div>
      <Flow jobs={jobs} />
    </Frame>
  );
}

function Failures({
  jobs,
  failed,
  held,
}: {
  jobs: Job[];
  failed: number;
  held: number;
}): JSX.Element | null {
  const total = failed + held;
  if (total === 0) return null;
  const latest = jobs
    .flatMap(({ name, failures }) => failures.map((row) => ({ job: name, ...row })))
    .sort((a, b) => b.updatedAt - a.updatedAt)
    .slice(0, SHOWN_FAILURES);
  return (
    <section class={failed > 0 ? 'notice failed' : 'notice waiting'}>
      <h2>
        {failed > 0 &&
          `${counted(failed, 'batch has', 'batches have')} failed${held > 0 ? ', and ' : ''}`}
        {held > 0 && `${counted(held, 'batch is', 'batches are')} held`}
        {total > latest.length && <span>the latest {latest.length}</span>}
      </h2>
      <ul class="items">
        {latest.map(({ job, batch, updatedAt, detail }) => (
          <li key={`${job}/${batch}`}>
            <span>
              {job} / <BatchLink job={job} batch={batch} />
            </span>
            <When time={updatedAt} />
            <small>{detail}</small>
          </li>
        ))}
      </ul>
    </section>
  );
}

function JobCard({ job }: { job: Job }): JSX.Element {
  const { name, description, counts, latest, loading } = job;
  const notable = (['failed', 'held', 'running', 'waiting', 'unusual'] as const).filter(
    (each) => counts[each] > 0,
  );
  return (
    <section class="job">
      <div class="row">
        <h2>
          <a href={linkTo({ job: name })}>{name}</a>
        </h2>
        {notable.map((filter) => (
          <a key={filter} class={`state ${filter}`} href={linkTo({ job: name, filter })}>
            {formatNumber(counts[filter])} {filter}
          </a>
        ))}
      </div>
      <p class="soft note">{description}</p>
      <Bars rows={latest} />
      <Reading loading={loading} />
      {!loading && (
        <p class="soft note">
          {counts.all > 0 ? (
            <>
              {counted(counts.all, 'batch', 'batches')}.{' '}
              <LastSuccess succeededAt={job.succeededAt} />
            </>
          ) : (
            'No batches yet'
          )}
        </p>
      )}
    </section>
  );
}

/** A bar chart of the latest batches' row counts. Screen readers skip it, since the text around it says what it shows. */
function Bars({ rows }: { rows: BatchRow[] }): JSX.Element {
  const most = Math.max(1, ...rows.map(({ figures }) => figures?.rows ?? 0));
  return (
    <div class="bars" aria-hidden="true">
      {rows.map(({ batch, state, figures, unusual }) => (
        <i
          key={batch}
          class={unusual ? 'unusual' : state}
          style={{ height: `${figures ? (100 * figures.rows) / most : 100}%` }}
        />
      ))}
    </div>
  );
}

/** One line for each table: the job that writes it, and those that read it. */
function Flow({ jobs }: { jobs: JobInfo[] }): JSX.Element | null {
  const all = jobs.flatMap(({ name, writes, reads }) => [
    ...writes.map((table) => ({ job: name, table })),
    ...reads,
  ]);
  const tables = [...new Map(all.map((each) => [`${each.job}.${each.table}`, each]))];
  if (tables.length === 0) return null;
  const order = upstreamFirst(jobs);
  const chip = (job: string): JSX.Element => (
    <a key={job} class="chip" href={linkTo({ job })}>
      {job}
    </a>
  );
  return (
    <section>
      <h2>
        Tables <span>and the jobs that write and read them</span>
      </h2>
      <ul class="flow">
        {tables
          .sort(([, a], [, b]) => order.indexOf(a.job) - order.indexOf(b.job))
          .map(([title, { job, table }]) => {
            const readers = jobs.filter(({ reads }) =>
              reads.some((each) => each.job === job && each.table === table),
            );
            return (
              <li key={title}>
                {chip(job)}
                <span class="arrow">writes</span>
                <TableLink job={job} table={table} />
                {readers.length > 0 && <span class="arrow">feeds</span>}
                {readers.length > 0 && (
                  <span class="readers">{readers.map(({ name }) => chip(name))}</span>
                )}
              </li>
            );
          })}
      </ul>
    </section>
  );
}

function upstreamFirst(jobs: JobInfo[]): string[] {
  const [seen, order] = [new Set<string>(), new Array<string>()];
  const visit = (name: string): void => {
    if (seen.has(name)) return;
    seen.add(name);
    for (const { job } of jobs.find((each) => each.name === name)?.reads ?? []) visit(job);
    order.push(name);
  };
  for (const { name } of jobs) visit(name);
  return order;
}
