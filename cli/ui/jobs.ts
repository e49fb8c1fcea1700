/** Finds a bucket's jobs: those given on the command line, those deployed on it, and those that left results in it. */
import { jobs as builtIn } from '../../functions/index';
import { BucketlineError } from '../../shared/core/errors';
import { quoted } from '../../shared/core/names';
import { createGate } from '../../shared/core/parallel';
import { FilePatterns, patternsOf } from '../../shared/job/file-patterns';
import { fileInputs, readsOnlyTables, type Job, sourcesOf } from '../../shared/job/job';
import { TABLES_ROOT, tablePrefix } from '../../shared/runs/keys';
import type { DestinationStatus } from '../../shared/schema/destinations';
import { withDestinations } from '../remote/destinations';
import type { JobInfo } from './api';
import { BatchIndex, type IndexContext, PARALLEL_READS } from './batches/batch-index';
import type { DeployedJob, Deployment } from '../remote/deployment';

const FOLDERS_KEPT_MS = 5000;
const DEPLOYMENT_KEPT_MS = 300_000;

export interface KnownJob extends DeployedJob {
  name: string;
  declared?: Job;
  /** The job's tables that have a folder in the bucket. */
  tables: string[];
  destinations?: DestinationStatus[];
  index: BatchIndex;
}

export class Jobs {
  private readonly indexes = new Map<string, BatchIndex>();
  /** Limits the parallel reads. All jobs share the limit, so that more jobs do not mean more connections. */
  private readonly gate = createGate(PARALLEL_READS);
  private readonly deployment: () => Promise<Deployment>;
  /** Returns every job, sorted by name. */
  readonly all: () => Promise<KnownJob[]>;

  constructor(
    private readonly context: Omit<IndexContext, 'gate'>,
    private readonly given: Job[],
    readDeployment: () => Promise<Deployment>,
  ) {
    this.deployment = cachedFor(DEPLOYMENT_KEPT_MS, context.now, readDeployment);
    this.all = cachedFor(FOLDERS_KEPT_MS, context.now, () => this.discover());
  }

  async named(name: string): Promise<KnownJob> {
    const job = (await this.all()).find((each) => each.name === name);
    if (job !== undefined) return job;
    throw new BucketlineError('NO_SUCH_JOB', `This bucket has no job ${quoted(name)}.`);
  }

  private async discover(): Promise<KnownJob[]> {
    const [withOutput, withTables, deployment] = await Promise.all([
      this.foldersIn('output/'),
      this.foldersIn(TABLES_ROOT),
      this.deployment(),
    ]);
    const given = this.given.map(({ name }) => name);
    const names = new Set([...given, ...deployment.keys(), ...withOutput, ...withTables]);
    return Promise.all(
      [...names].sort().map(async (name) => {
        const index =
          this.indexes.get(name) ?? new BatchIndex(name, { ...this.context, gate: this.gate });
        this.indexes.set(name, index);
        const deployed = deployment.get(name);
        const stored = withTables.includes(name) ? await this.tablesOf(name) : { tables: [] };
        return {
          ...deployed,
          ...stored,
          name,
          declared: this.declarationOf(name, deployed),
          index,
        };
      }),
    );
  }

  private async tablesOf(job: string): Promise<Pick<KnownJob, 'tables' | 'destinations'>> {
    const [tables, [found]] = await Promise.all([
      this.foldersIn(tablePrefix(job)),
      withDestinations(this.context.bucket, [{ job }]),
    ]);
    return { tables, destinations: found?.destinations };
  }

  /**
   * A built-in job must match by description too, if one is deployed, because a user's own job may have the same name.
   */
  private declarationOf(name: string, { description }: DeployedJob = {}): Job | undefined {
    return (
      this.given.find((job) => job.name === name) ??
      builtIn.find(
        (job) => job.name === name && (description ?? job.description) === job.description,
      )
    );
  }

  private async foldersIn(prefix: string): Promise<string[]> {
    const { folders } = await this.context.bucket.store.list(prefix);
    return folders
      .map((folder) => folder.slice(prefix.length, -1))
      .filter((name) => /^[a-z][a-z0-9_-]*$/.test(name));
  }
}

/** The patterns that a job was deployed with or, failing that, those of its definition. */
export function patternsOfJob({ patterns, declared }: KnownJob): FilePatterns | undefined {
  return patterns ? new FilePatterns(patterns) : declared && patternsOf(declared);
}

/** Without the job's definition, the tables that it reads are taken from its last successful run. */
export function describeJob(known: KnownJob): JobInfo {
  const { name, declared, tables, index } = known;
  const sources = declared ? sourcesOf(declared) : index.sources();
  const reads = new Map(sources.map(({ job, table }) => [`${job}.${table}`, { job, table }]));
  const { from, bucket } = patternsOfJob(known)?.settings ?? {};
  return {
    name,
    description: declared?.description ?? known.description ?? '',
    writes: [...new Set([...Object.keys(declared?.tables ?? {}), ...tables])],
    reads: [...reads.values()],
    takesFiles: !(declared ? readsOnlyTables(declared) : known.readsOnlyTables),
    inputs: declared && fileInputs(declared).map(([input]) => input),
    behind: known.destinations?.filter(({ behind }) => behind) ?? [],
    patterns:
      from &&
      [...new Set(Object.values(from))].map((key) => (bucket ? `s3://${bucket}/${key}` : key)),
  };
}

/** Caches the result of `ask` for `duration` milliseconds, and shares it between callers. A failure is not cached. */
function cachedFor<T>(
  duration: number,
  now: () => number,
  ask: () => Promise<T>,
): () => Promise<T> {
  let kept: Promise<T> | undefined;
  let until = 0;
  return () => {
    if (kept !== undefined && now() < until) return kept;
    until = Infinity;
    kept = ask();
    kept.then(
      () => (until = now() + duration),
      () => (until = 0),
    );
    return kept;
  };
}
