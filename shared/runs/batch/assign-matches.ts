/** Gives the files that `from` patterns matched to their inputs, with the captures that fill columns. */
import { foldName } from '../../core/names';
import type { KeyMatch } from '../../job/file-patterns';
import type { Job } from '../../job/job';
import { partitionsOf } from '../../readers/hive';
import type { BatchFile, DataFile } from './batch-file';
import { inputOfPath, isDocument, isJson, isSidecar, readsDocument } from './membership';

/** A file that several inputs match is given to each of them. */
export function assignMatches(
  job: Job,
  files: BatchFile[],
): { data: DataFile[]; strays: BatchFile[] } {
  const [data, strays]: [DataFile[], BatchFile[]] = [[], []];
  for (const file of files) {
    const readers = matchesOf(job, file).filter((match) => isData(job, file.path, match));
    if (readers.length === 0) strays.push(file);
    for (const match of readers)
      data.push({
        ...file,
        input: match.input,
        partitions: capturedColumns(job, file.name, match),
      });
  }
  return { data, strays };
}

/** If several inputs match one zip archive, a member that is named after one of them goes to that one alone. */
function matchesOf(job: Job, { zipped, matches = [] }: BatchFile): KeyMatch[] {
  if (zipped === undefined) return matches;
  const all = zipped.archive.matches ?? [];
  const named = all.filter(({ input }) => input === inputOfPath(job, zipped.member.name));
  return named.length > 0 ? named : all;
}

/** A wildcard may match a `README.md` or a `manifest.json`. Such a file is data only if the pattern asks for its kind. */
function isData(job: Job, path: string, { input, from }: KeyMatch): boolean {
  if (isSidecar(job, path)) return isSidecar(job, from);
  return !isDocument(path) || isJson(path) || readsDocument(job, input, path) || isDocument(from);
}

/** The captures that name a column of the input, unless a folder such as `region=eu/` gives that column already. */
function capturedColumns(
  job: Job,
  name: string,
  { input, captures }: KeyMatch,
): DataFile['partitions'] {
  const headers = Object.entries(job.inputs[input]?.columns ?? {})
    .flatMap(([column, declared]) => [
      column,
      ...(('aliases' in declared && declared.aliases) || []),
    ])
    .map(foldName);
  const given = partitionsOf(name).map(([key]) => foldName(key));
  const values = Object.entries(captures).filter(
    ([capture]) => headers.includes(foldName(capture)) && !given.includes(foldName(capture)),
  );
  return Object.fromEntries(values);
}
