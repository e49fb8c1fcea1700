/** The `erase` command. `shared/runs/erase/` does the work, in a folder (`in-folder.ts`) or a bucket (`in-bucket.ts`). */
import { text } from 'node:stream/consumers';
import { BucketlineError, isBucketlineError, messageOf } from '../../shared/core/errors';
import { counted } from '../../shared/core/names';
import { hasTables, type Job } from '../../shared/job/job';
import { batchTitle, type ErasureReport } from '../../shared/runs/erase/context';
import { erasePerson } from '../../shared/runs/erase/erase';
import { findPerson, type Person } from '../../shared/runs/erase/person';
import { downstreamOf, surveyReaders } from '../../shared/runs/erase/readers';
import type { Site } from '../../shared/runs/erase/site';
import { interruptible, UsageError } from '../support/exit';
import { findJob } from '../support/find-job';
import { withProgress } from '../support/progress';
import type { TableFlags, WaitFlags } from '../support/remote-flags';
import { complain, print, printJson, type Span, tell } from '../support/terminal';
import { folderSite } from './in-folder';
import { otherJobsOf } from './other-jobs';

export interface EraseFlags extends TableFlags, WaitFlags {
  column: string[];
  value: string;
  matchCase?: boolean;
  jobs?: string[];
  out?: string[];
  yes?: boolean;
}

export async function erase(jobName: string, flags: EraseFlags): Promise<void> {
  if (flags.out !== undefined && flags.tables === undefined) {
    throw new UsageError(
      'Give --tables too. That folder keeps the list of erased people, and only the runs that are given it leave them out.',
    );
  }
  const job = await findJob(jobName);
  const otherJobs = otherJobsOf(jobName, flags.jobs);
  const value = flags.value === '-' ? await text(process.stdin) : flags.value;
  if (/[\r\n]/.test(value.trim()))
    throw new UsageError('The value has several lines. Erase one person at a time.');
  const { tables, out = [], timeout } = flags;
  const report = await interruptible(async (signal) => {
    const use = (site: Site): Promise<ErasureReport> =>
      eraseIn(site, job, { ...flags, value }, { otherJobs, signal });
    if (tables !== undefined) return use(folderSite(tables, out, signal));
    const { withBucket } = await import('../remote/bucket.js');
    const { readDeployment } = await import('../remote/deployment.js');
    const { bucketSite } = await import('./in-bucket.js');
    return withBucket(flags, async (bucket) =>
      use(bucketSite(bucket, await readDeployment(bucket), { seconds: timeout, signal })),
    );
  });
  if (tables !== undefined && !hasTables(job))
    report.warnings.push(
      `Only a run of ${job.name} that is given --tables ${tables} leaves the person out.`,
    );
  printReport(report, flags);
}

async function eraseIn(
  site: Site,
  job: Job,
  { column: columns, value, matchCase, yes }: EraseFlags,
  { otherJobs, signal }: { otherJobs: Job[]; signal: AbortSignal },
): Promise<ErasureReport> {
  const person = await findPerson(job, { columns, value, matchCase }, site.secrets).catch(
    (error: unknown) => {
      throw isBucketlineError(error) && error.code === 'USAGE'
        ? new UsageError(error.message)
        : error;
    },
  );
  if (!(await site.jobNames()).includes(job.name)) {
    throw new BucketlineError(
      'NO_RESULTS',
      `${job.name} has no results and no tables in ${site.locateInTables('')}, so nothing was erased. Check the job and the place.`,
    );
  }
  if (!yes) throw await explainConsequences(site, job, person, otherJobs);
  return withProgress(({ step }) => {
    const onProgress = (words: string): void => {
      step(person.hideIn(words));
    };
    return erasePerson(site, job, person, { otherJobs, signal, onProgress });
  }).catch((error: unknown) => {
    tell('The erasure is not finished. Run the same command again to finish it.');
    const message = person.hideIn(messageOf(error));
    if (error instanceof Error && message !== error.message) error.message = message;
    throw error;
  });
}

async function explainConsequences(
  site: Site,
  job: Job,
  person: Person,
  otherJobs: Job[],
): Promise<UsageError> {
  const readers = downstreamOf(job.name, await surveyReaders(site, [job, ...otherJobs]));
  const columns = person.identifiers.map(({ input, column }) => `${input}.${column}`).join(' or ');
  const others =
    readers.length > 0
      ? `, and from the jobs that read its tables: ${readers.map(({ name }) => name).join(', ')}`
      : '';
  return new UsageError(
    `This would remove every row that has this value in ${columns} from ${job.name}${others}.\n` +
      'The batches that hold such rows are run again, or their results are edited.\n' +
      "Earlier versions of the tables can no longer be read afterwards, and the old versions of these jobs' files are deleted.\n" +
      'That cannot be undone. Nothing has been changed. To go ahead, add --yes.',
  );
}

function printReport(report: ErasureReport, { json }: EraseFlags): void {
  const { tables, batches, inputs, warnings, remaining } = report;
  if (json) printJson({ complete: remaining.length === 0, ...report });
  else {
    const capital = (words: string): string => words.replace(/^the /, 'The ');
    print([
      ...batches.map(({ how, removed = 0, ...batch }): Span[] => [
        capital(batchTitle(batch)),
        how === 'rerun'
          ? ' was run again.'
          : `: ${counted(removed, 'row')} removed from its outputs.`,
      ]),
      ...tables.map(({ job, table, removed, version }): Span[] => [
        ['bold', `${job}.${table}`],
        `: ${removed > 0 ? `${counted(removed, 'stored row')} removed. ` : ''}Versions before ${version} can no longer be read.`,
      ]),
      ...(inputs.length > 0
        ? [['These input files still hold the person, and were not changed:']]
        : []),
      ...inputs.map(({ file, rows, batch }) => [
        `  ${file} (${counted(rows, 'row')}${batch && `, batch ${batch}`})`,
      ]),
    ]);
  }
  for (const warning of warnings) complain('warning', warning);
  if (remaining.length > 0) {
    const lines = remaining.map((line) => `- ${line}`);
    throw new BucketlineError(
      'ERASURE_INCOMPLETE',
      ['The person is not fully erased.', ...lines].join('\n'),
    );
  }
  const wasFound =
    inputs.length > 0 || [...tables, ...batches].some(({ removed = 0 }) => removed > 0);
  if (!wasFound)
    tell(
      'No row with that value was found. If the person was not erased before, check its spelling.',
    );
  const except = warnings.length > 0 ? ', apart from what the warnings name' : '';
  tell(['green', `Erased${except}.`], ' Later runs leave the person out.');
}
