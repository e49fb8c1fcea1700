/** Decides which jobs to deploy and with which options. This is unrelated to the query plan in shared/plan. */
import type { IBucket } from 'aws-cdk-lib/aws-s3';
import * as z from 'zod';
import { BucketlineError, isBucketlineError } from '../shared/core/errors';
import { planForSparkSync } from '../shared/engines/duckdb/sql-steps/plan-sync';
import { sparkObstacle } from '../shared/engines/spark/support';
import { destinationId, destinationsOf } from '../shared/job/destinations';
import { type PatternSettings, patternsOf, RESULT_FOLDERS } from '../shared/job/file-patterns';
import type { Job } from '../shared/job/job';
import { prefixOf } from '../shared/job/pattern';
import { resolveSettings } from '../shared/job/settings';
import { refuseCircles } from './job-graph';
import { builtInJobNames, findJobSources, refuseRepeatedJobs, type JobSource } from './job-source';
import {
  FUNCTION_DEFAULTS,
  SPARK_DEFAULTS,
  type BucketlineProps,
  type FunctionOptions,
  type SparkSettings,
} from './props';

/** A job to deploy, with every option checked and filled in. */
export type JobPlan = JobSource &
  typeof FUNCTION_DEFAULTS &
  Pick<
    FunctionOptions,
    'maxConcurrency' | 'sourceBucket' | 'destinationBucket' | 'lockSettings' | 'vpc'
  > & {
    spark: SparkSettings | false;
    /** Absent if no input has `from`. */
    patterns?: PatternSettings;
  };

/** The most jobs tested against AWS's limits. The closest limit is 100 EventBridge rules, in some regions. */
const MAX_JOBS = 100;

/** Lambda allows 4 KB of environment variables, and the other variables need part of that. */
const MAX_SETTINGS_BYTES = 3000;

const sparkSchema = z
  .strictObject({
    workerType: z.enum(['G.1X', 'G.2X', 'G.4X', 'G.8X']),
    workers: z.int().min(2).max(299),
    timeoutMinutes: z.int().min(1).max(1440),
    concurrentRuns: z.int().min(1).max(100),
    runsPerDay: z.int().min(1).max(1000),
    thresholdMb: z.number().min(0),
  })
  .partial();

const optionsSchema = z
  .strictObject({
    memoryMb: z.int().min(128).max(10_240),
    diskMb: z.int().min(512).max(10_240),
    timeoutSeconds: z.int().min(1).max(900),
    architecture: z.enum(['x86_64', 'arm64']),
    maxConcurrency: z.int().min(1),
    settings: z.looseObject({}),
    lockSettings: z.boolean(),
    sourceBucket: z.custom(isBucket, "must be a bucket, or a bucket's name such as supplier-drop"),
    destinationBucket: z.custom(isBucket, "must be a bucket, or a bucket's name such as reports"),
    vpc: z.strictObject({
      subnetIds: z.array(z.string()).min(1).max(16),
      securityGroupIds: z.array(z.string()).min(1).max(5),
    }),
    // Avoid `z.union` here, because its error would not say which key is wrong.
    spark: z.preprocess((value) => (value === false ? {} : value), sparkSchema.optional()),
  })
  .partial();

/** Finds the jobs and checks their options, so that a mistake stops `cdk synth` and not a run. */
export function planJobs(
  props: Pick<
    BucketlineProps,
    'jobs' | 'defaults' | 'sourceBucket' | 'destinationBucket' | 'lockSettings'
  >,
): JobPlan[] {
  const { sourceBucket, destinationBucket, lockSettings } = props;
  const defaults = {
    ...checkOptions('The deployment', { sourceBucket, destinationBucket, lockSettings }),
    ...checkOptions('defaults', props.defaults ?? {}),
  };
  if (defaults.settings?.params ?? defaults.settings?.inputs) {
    throw refusal('defaults.settings cannot hold params or inputs. Set them on their own job.');
  }
  const entries = props.jobs ?? builtInJobNames();
  refuseTooMany(entries.length);
  const plans = entries.flatMap((entry) => {
    const { job: nameOrPath, ...given } = typeof entry === 'string' ? { job: entry } : entry;
    const sources = findJobSources(nameOrPath);
    if (given.sourceBucket !== undefined && !sources.some(({ job }) => patternsOf(job)))
      throw refusal(
        `${nameOrPath} has a sourceBucket, but no input has from. Add a pattern, or remove the option.`,
      );
    return sources.map((source): JobPlan => {
      const own = checkOptions(`The job ${source.job.name}`, given);
      const settings = { ...defaults.settings, ...own.settings };
      const spark = sparkOf(defaults, own);
      const options = { ...source, ...FUNCTION_DEFAULTS, ...defaults, ...own, settings, spark };
      const plan = { ...options, patterns: patternSettingsOf(options) };
      checkSettings(plan);
      return plan;
    });
  });
  refuseTooMany(plans.length);
  if (plans.length === 0) throw refusal('jobs is empty. Name a job, or leave the list out.');
  refuseRepeatedJobs(plans);
  refuseCircles(plans.map(({ job }) => job));
  refuseSharedDestinations(plans.map(({ job }) => job));
  return plans;
}

/** A name may also be a CDK token, which stands for a name that is known only at deployment. */
function isBucket(value: unknown): boolean {
  if (typeof value !== 'string') return typeof (value as IBucket | null)?.bucketName === 'string';
  return /^[a-z0-9][a-z0-9.-]{1,61}[a-z0-9]$|\$\{Token\[/.test(value);
}

function patternSettingsOf({ job, sourceBucket }: JobPlan): PatternSettings | undefined {
  const patterns = patternsOf(job);
  if (patterns === undefined) return undefined;
  const bucket = typeof sourceBucket === 'object' ? sourceBucket.bucketName : sourceBucket;
  return { ...patterns.settings, bucket };
}

export function destinationBucketName({ destinationBucket: bucket }: JobPlan): string | undefined {
  return typeof bucket === 'object' ? bucket.bucketName : bucket;
}

/** Event rules and grants go by prefix. In the bucket that holds the results, none may cover those. */
export function refusePatternsOverResults({ job, patterns }: JobPlan, ownBucket: string): void {
  if ((patterns?.bucket ?? ownBucket) !== ownBucket) return;
  if (job.sourceBucketOnly)
    throw refusal(`${job.name} has sourceBucketOnly. Name its files' bucket in sourceBucket.`);
  for (const { input, from, pattern } of patternsOf(job)?.inputs ?? []) {
    if (!RESULT_FOLDERS.some((folder) => folder.startsWith(prefixOf(pattern)))) continue;
    throw refusal(
      `The input ${input} of ${job.name} reads ${from}, so every result that is written to the bucket would ` +
        'invoke the job. Start the pattern with a folder, or keep the files in a sourceBucket.',
    );
  }
}

/** Throws if two jobs copy to the same table of the same database. */
function refuseSharedDestinations(jobs: readonly Job[]): void {
  const writers = new Map<string, string>();
  for (const job of jobs) {
    for (const { destination } of destinationsOf(job)) {
      const other = writers.get(destinationId(destination));
      if (other !== undefined) {
        throw new BucketlineError(
          'INVALID_SETTINGS',
          `The jobs ${other} and ${job.name} both copy to ${destination.table}, which can hold only one copy. Give one of them another table.`,
        );
      }
      writers.set(destinationId(destination), job.name);
    }
  }
}

function refuseTooMany(count: number): void {
  if (count <= MAX_JOBS) return;
  throw refusal(
    `jobs has ${count} entries, and one deployment holds at most ${MAX_JOBS} within ` +
      "AWS's limits. Deploy the rest in another stack, with a bucket of its own.",
  );
}

function checkOptions(place: string, options: FunctionOptions): FunctionOptions {
  const { error } = optionsSchema.safeParse(options);
  if (error) throw refusal(`${place} has options that cannot be used.\n${z.prettifyError(error)}`);
  return defined(options);
}

/** A job may turn Spark on or off for itself, whatever the defaults say. */
function sparkOf(defaults: FunctionOptions, own: FunctionOptions): JobPlan['spark'] {
  if ((own.spark ?? defaults.spark) === false) return false;
  const layers = [defaults.spark, own.spark].map((layer) => (layer ? defined(layer) : {}));
  return Object.assign({ ...SPARK_DEFAULTS }, ...layers) as SparkSettings;
}

function defined<T extends object>(options: T): T {
  return Object.fromEntries(
    Object.entries(options).filter(([, value]) => value !== undefined),
  ) as T;
}

function checkSettings({ job, settings, spark, patterns }: JobPlan): void {
  const source = `The deployment of ${job.name}`;
  if (settings.engine === 'spark' && spark === false) {
    throw refusal(`${source} sets engine to "spark", but turns spark off. Change one of them.`);
  }
  // A parameter with no default may be left for each batch's job.json to give.
  const params = Object.fromEntries(
    Object.entries(job.params).map(([name, schema]) => [name, z.optional(schema)]),
  );
  resolveSettings({ ...job, params }, [{ source, values: settings }]);
  const variables = JSON.stringify(settings) + (patterns ? JSON.stringify(patterns) : '');
  if (Buffer.byteLength(variables) > MAX_SETTINGS_BYTES) {
    throw refusal(
      `${source} has over ${MAX_SETTINGS_BYTES} bytes of settings${patterns ? ' and patterns' : ''}, too many for a function's ` +
        "environment. Move some to the job's own defaults, or to job.json.",
    );
  }
}

/** Returns a warning if Spark is enabled for a job, but cannot run it. Throws instead if `engine` is `spark`. */
export function sparkWarning({ job, settings, spark }: JobPlan): string | undefined {
  if (spark === false) return undefined;
  let obstacle: string | undefined;
  let engine: string | undefined;
  try {
    const resolved = resolveSettings(job, [{ source: job.name, values: settings }]);
    ({ engine } = resolved);
    obstacle = sparkObstacle(planForSparkSync(job, resolved));
  } catch (error) {
    // The queries may need a parameter that only a batch gives.
    if (!isBucketlineError(error)) throw error;
  }
  if (obstacle === undefined || engine === 'duckdb') return undefined;
  const cause = `Spark cannot run the job ${job.name}. ${obstacle}`;
  if (engine === 'spark') throw refusal(`${cause} Set engine to "auto" or "duckdb".`);
  return `${cause} A batch that is too large for its function will fail. Set spark to false to accept that.`;
}

function refusal(message: string): BucketlineError {
  return new BucketlineError('INVALID_SETTINGS', message);
}
