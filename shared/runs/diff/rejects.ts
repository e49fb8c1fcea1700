/** Compares the rows that a replay rejects with those that the published run rejected. */
import type { BatchDifference } from '../../schema/differences';
import type { ManifestInput, Status } from '../../schema/documents';
import type { Reject } from '../../schema/results';
import type { Result } from '../compute';
import { REJECTS_FILE } from '../keys';
import { isInPlace, type Published } from '../publish/published';
import { parseRejects } from '../publish/rejects-csv';

const EXAMPLES = 3;

const totalOf = (inputs: ManifestInput[]): number =>
  inputs.reduce((total, { rowsRejected }) => total + rowsRejected, 0);

const placeOf = ({ file, line }: Reject): string => `${line} ${file}`;

/** Undefined if the same rows are rejected. */
export async function compareRejects(
  published: Published,
  status: Status | undefined,
  result: Result,
): Promise<BatchDifference['rejects']> {
  const { store, prefix, manifest } = published;
  // A later run that failed has replaced `_rejects.csv` with its own.
  const isListed =
    status?.state === 'succeeded' ||
    manifest?.attachments?.every((file) => isInPlace(published, file));
  const [before, after] = [totalOf(manifest?.inputs ?? []), totalOf(result.inputs)];
  const stored = before > 0 && isListed ? await store.read(prefix + REJECTS_FILE) : undefined;
  const earlier = stored ? parseRejects(stored.body) : [];
  // The file lists only the first rejects of a run. Without all of them, only the counts can be compared.
  const places = new Set(earlier.map(placeOf));
  const fresh =
    earlier.length < before ? [] : result.rejects.filter((each) => !places.has(placeOf(each)));
  const newly = Math.min(after, Math.max(after - before, fresh.length));
  if (before === after && newly === 0) return undefined;
  return { before, after, newly, examples: fresh.slice(0, EXAMPLES) };
}
