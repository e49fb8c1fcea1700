import { join } from 'node:path';
import { Option, type Command } from 'commander';
import { BucketlineError, isBucketlineError } from '../shared/core/errors';
import { counted } from '../shared/core/names';
import { patternsOf } from '../shared/job/file-patterns';
import { type Job, readsOnlyTables } from '../shared/job/job';
import type { Settings } from '../shared/job/settings';
import type { Manifest, RunSummary } from '../shared/schema/documents';
import { rootOf, surveyRoot } from '../shared/runs/batch/local-root';
import { readBatchState } from '../shared/runtime/local-recovery';
import { runJob, type RunJobOptions } from '../shared/runtime/run-job';
import { FolderStore } from '../shared/storage/folder-store';
import { interruptible, UsageError } from './support/exit';
import { findJob, jobArgument } from './support/find-job';
import { examples } from './support/help';
import { type Log, withLog } from './support/log-file';
import { tellNearMisses } from './support/near-misses';
import { tellNotice } from './support/notice';
import { withProgress } from './support/progress';
import { parseBatch, tablesOption } from './support/remote-flags';
import {
  failureOf,
  logSummary,
  printCommits,
  printOutput,
  tellBreaches,
  tellDeliveries,
  tellSuccess,
  tellWarnings,
  tellWarningsBefore,
} from './support/results';
import { setOption, settingsFromFlags } from './support/set-flag';
import { complain, printJson, tell } from './support/terminal';

interface RunFlags {
  out?: string;
  tables?: string;
  batch?: string;
  set?: string[];
  engine?: Settings['engine'];
  master?: string;
  accept?: boolean;
  logFile?: string;
  json?: boolean;
}

export function addRunCommand(program: Command): void {
  program
    .command('run')
    .description('Run a job on files of this machine')
    .argument('<job>', jobArgument)
    .argument(
      '[paths...]',
      "a folder that holds the batch, or its files; with from patterns, the bucket's root",
    )
    .option('--out <dir>', 'the folder for the results, the manifest and the report')
    .addOption(tablesOption())
    .option(
      '--batch <name>',
      "the batch's name: in tables, the report and batchName() columns; with from patterns, the one to run",
      parseBatch,
    )
    .addOption(setOption())
    .addOption(new Option('--engine <name>', 'the engine to run on').choices(['duckdb', 'spark']))
    .addOption(
      new Option('--master <url>', 'the Spark master to run on (default: local[*])').implies({
        engine: 'spark',
      }),
    )
    .option('--accept', 'publish a batch that is held as unusual')
    .option('--log-file <path>', 'also log to this file, which rotates at 1 MiB')
    .option('--json', 'print the manifest alone')
    .addHelpText(
      'after',
      examples(
        'bucketline run birds data/birds --out output/birds',
        'bucketline run clients data/clients --out output/france --set params.countries=France',
        'bucketline run ./orders.ts jan.csv feb.csv --out output/orders --set format=parquet',
        'bucketline run trees data/trees --out output/trees --engine spark',
        'bucketline run ./shop.ts#orders day-1.csv --tables tables --batch day-1',
        'bucketline run ./supplier.ts bucket-copy --tables tables',
      ),
    )
    .action(run);
}

export async function run(jobName: string, inputs: string[], flags: RunFlags): Promise<void> {
  const { engine, master, batch, tables } = flags;
  if (master !== undefined && engine !== 'spark') {
    throw new UsageError('--master is for Spark. Leave it out, or give --engine spark.');
  }
  const job = await findJob(jobName);
  if (inputs.length === 0 && !readsOnlyTables(job)) {
    throw new UsageError(`${job.name} reads files. Give their paths, or their folder's.`);
  }
  const root = rootOf(job, inputs);
  const own = root === undefined ? (batch ?? '') : '';
  const out = flags.out ?? (tables && join(tables, '_output', job.name, own));
  if (!out) throw new UsageError('Give the folder for the results, with --out.');
  const settings = { ...settingsFromFlags(job, flags.set), ...(engine && { engine }) };
  const options = { inputs, out, settings, master, batch, tables, accept: flags.accept };
  await withLog(flags.logFile, async (log) => {
    log('INFO', `Running ${job.name} on ${inputs.join(', ')}`);
    if (root === undefined) return runOne(job, options, log, flags);
    const { batches, nearMisses } = await surveyRoot(job, root, { out, tables, batch });
    const shared = { ...options, destination: out };
    if (batch !== undefined) return runOne(job, { ...shared, out: join(out, batch) }, log, flags);
    tellNearMisses(nearMisses);
    return runEach(job, batches, shared, log, flags);
  });
}

async function runOne(
  job: Job,
  options: RunJobOptions,
  log: Log,
  { json }: RunFlags,
): Promise<void> {
  const { out } = options;
  const { summary, manifest } = await runToSuccess(job, options, log);
  if (json) {
    printJson(manifest);
    return;
  }
  for (const output of summary.outputs) printOutput(output, join(out, output.name));
  printCommits(manifest);
  tellDeliveries(manifest, (key) => join(options.destination ?? out, key));
  tellBreaches(summary.breaches);
  tellWarnings(summary.warnings);
  tellSuccess(manifest, (file) => join(out, file));
}

/** Runs the batches in order, each into its own folder. One that fails does not stop the rest. */
async function runEach(
  job: Job,
  batches: string[],
  options: RunJobOptions,
  log: Log,
  { json }: RunFlags,
): Promise<void> {
  const manifests: Manifest[] = [];
  const failed: string[] = [];
  for (const [at, batch] of batches.entries()) {
    const count = `[${at + 1}/${batches.length}] `;
    try {
      const out = join(options.out, batch);
      // Of many batches, --accept lets through only those whose figures an earlier run has shown.
      const accept =
        options.accept && (await readBatchState(new FolderStore(out)))?.kind === 'held';
      const run = await runToSuccess(job, { ...options, batch, out, accept }, log);
      manifests.push(run.manifest);
      tell(['dim', count], `${batch} `, ['green', 'succeeded']);
      tellBreaches(run.summary.breaches);
      tellWarnings(run.summary.warnings);
    } catch (error) {
      // Without a folder for its tables, every batch would fail in the same way.
      if (!isBucketlineError(error) || error.code === 'NO_TABLES_FOLDER') throw error;
      failed.push(batch);
      tell(
        ['dim', count],
        `${batch} `,
        error.code === 'BATCH_HELD' ? ['yellow', 'held'] : ['red', 'failed'],
      );
      complain('error', error.message, error.code);
    }
  }
  if (json) printJson(manifests);
  if (failed.length > 0) {
    throw new BucketlineError(
      'BACKFILL_INCOMPLETE',
      `${failed.length} of ${batches.length} did not succeed, starting with ${failed[0]}. To run one again, give --batch.`,
    );
  }
  tell(
    ['green', `${counted(batches.length, 'batch', 'batches')} succeeded.`],
    ` The results are in ${options.out}`,
  );
}

async function runToSuccess(
  job: Job,
  options: RunJobOptions,
  log: Log,
): Promise<{ summary: RunSummary; manifest: Manifest }> {
  const summary = await interruptible((signal) =>
    withProgress(({ step }) => {
      const onProgress = (text: string): void => {
        step(text);
        log('INFO', text);
      };
      const onNotice = (text: string): void => {
        tellNotice(text);
        log('INFO', text);
      };
      return runJob(job, { ...options, signal, onProgress, onNotice });
    }),
  );
  logSummary(log, summary);
  const manifest = requireSuccess(job, summary, options.out);
  log('INFO', `Succeeded. The results are in ${options.out}`);
  return { summary, manifest };
}

function requireSuccess(job: Job, summary: RunSummary, out: string): Manifest {
  const { status, manifest, warnings, rejects } = summary;
  if (status.state === 'succeeded' && manifest !== undefined) return manifest;
  tellBreaches(summary.breaches);
  const failure = failureOf(job.name, status, patternsOf(job));
  tellWarningsBefore(failure, warnings);
  if (rejects.length > 0) tell(`Rows set aside: ${join(out, '_rejects.csv')}`);
  if (status.state === 'failed') tell(`Report: ${join(out, '_report.html')}`);
  throw failure;
}
