/** Finds the jobs that read tables which a person's rows have reached. */
import { mapParallel } from '../../core/parallel';
import { type Job, sourcesOf } from '../../job/job';
import { recordsOf, type Site } from './site';

export interface Reader {
  name: string;
  declared?: Job;
  /** The tables that the job reads or has read, each as `<job>.<table>`. */
  reads: Set<string>;
  /** The parameters of one of its runs, without which it may not be possible to plan the job. */
  params?: unknown;
  /** True if every manifest of the job is from a release that could not erase. */
  hasOnlyOldRuns?: boolean;
}

/** Reads every job's manifests, because a job's file may be missing, or may no longer name a table that it once read. */
export async function surveyReaders(site: Site, known: Job[]): Promise<Reader[]> {
  const readers = [];
  for (const name of await site.jobNames()) {
    const declared = known.find((job) => job.name === name);
    const read = async (): Promise<Awaited<ReturnType<typeof recordsOf>>[]> =>
      mapParallel(await site.batchesOf(name), 16, recordsOf);
    let records = await read();
    // Only a manifest says which tables a job reads, so wait for a job's first run.
    if (!declared && !records.some(({ manifest }) => manifest)) {
      await site.awaitRuns(name);
      records = await read();
    }
    const manifests = records.flatMap(({ manifest }) => manifest ?? []);
    const sources = [
      ...manifests.flatMap((each) => each.sources ?? []),
      ...(declared ? sourcesOf(declared) : []),
    ];
    const reads = new Set(sources.map(({ job, table }) => `${job}.${table}`));
    const hasOnlyOldRuns = manifests.length > 0 && manifests.every(({ settings }) => !settings);
    readers.push({ name, declared, reads, params: manifests.at(-1)?.params, hasOnlyOldRuns });
  }
  return readers;
}

export function readsFrom({ reads }: Reader, job: string): boolean {
  return [...reads].some((title) => title.startsWith(`${job}.`));
}

/** The jobs that read a job's tables, directly or through other jobs. Each comes after the jobs that it reads. */
export function downstreamOf(origin: string, readers: Reader[]): Reader[] {
  const [ordered, seen]: [Reader[], Set<string>] = [[], new Set([origin])];
  const visit = (job: string): void => {
    for (const reader of readers) {
      if (seen.has(reader.name) || !readsFrom(reader, job)) continue;
      seen.add(reader.name);
      visit(reader.name);
      ordered.unshift(reader);
    }
  };
  visit(origin);
  return ordered;
}
