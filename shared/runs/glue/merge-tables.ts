/** On Glue, after the job has run: merges the batch's rows into its tables as they are now. The function commits. */
import type { MergeRequest, MergeResult } from '../../engines/table-engine';
import type { Job } from '../../job/job';
import type { OutputResult } from '../../schema/results';
import type { TableLayout } from '../../schema/tables';
import { planColumnChanges } from '../../tables/column-changes';
import { isFormat1 } from '../../tables/delta/metadata';
import { withLayout } from '../../tables/evolve';
import { TableFolder } from '../../tables/folder';
import { basisOf, currentFiles, mergeRequest, pathsOf } from '../../tables/merges';
import { readState } from '../../tables/state';
import { definitionOf, filesOfOutput } from '../tables/load';
import { type TableLocation, withTableStore } from '../tables/location';
import type { GluePlan, SparkMerges } from './plan';

export function mergeTables(
  job: Job,
  { batch, workUri, bucketUri }: GluePlan,
  outputs: OutputResult[],
  place: TableLocation,
  merge: (
    layout: TableLayout,
    request: MergeRequest,
    work: { uri: string; bytes: number },
  ) => Promise<MergeResult>,
): Promise<SparkMerges> {
  return withTableStore(place, async (tableStore) => {
    const merges: SparkMerges = {};
    for (const [at, output] of outputs.entries()) {
      if (!job.tables?.[output.name]?.key?.length) continue;
      const folder = new TableFolder(tableStore, job.name, output.name);
      const stored = await readState(folder);
      // The files of format 1 are not yet where Spark would look for them.
      if (stored && isFormat1(stored.snapshot)) continue;
      // The function changes the stored columns first. If the merge is too large for it, the batch comes back here.
      if (stored && planColumnChanges(folder, stored, definitionOf(job, output))) continue;
      const state = withLayout(folder, stored, definitionOf(job, output));
      const incoming = filesOfOutput(output);
      const request = await mergeRequest(folder, state, { batch, incoming }, (files) =>
        Promise.resolve(
          files.map((file) => ({
            path: bucketUri + folder.keyOf(file),
            partition: file.partitionValues,
          })),
        ),
      );
      const own = `${workUri}/output/${at}/`.slice(bucketUri.length);
      const { objects } = await place.store.list(own, { recursive: true });
      const sizes = [
        ...objects.map(({ bytes }) => bytes),
        ...currentFiles(state).map(({ size }) => size),
      ];
      const result = await merge(state.layout, request, {
        uri: `${workUri}/output/merged-${at}`,
        bytes: sizes.reduce((total, size) => total + size, 0),
      });
      merges[output.name] = {
        ...result,
        replaced: pathsOf(state, result.replaced),
        basis: basisOf(state),
      };
    }
    return merges;
  });
}
