/** The `retract` command: takes a batch's rows out of its job's tables, in a folder or in a bucket. */
import { randomUUID } from 'node:crypto';
import { BucketlineError } from '../../shared/core/errors';
import { quoted } from '../../shared/core/names';
import { mapParallel } from '../../shared/core/parallel';
import { describeChanges } from '../../shared/report/wording';
import { type TableLocation, withTableStore } from '../../shared/runs/tables/location';
import { maintainTables } from '../../shared/runs/tables/load';
import { type LockedTables, withPendingChange } from '../../shared/runtime/local-recovery';
import { awaitsRetraction, retractBatch } from '../../shared/tables/batches';
import { listCommits, listTables } from '../../shared/tables/catalog';
import { TableFolder } from '../../shared/tables/folder';
import { readState } from '../../shared/tables/state';
import { findBatch, type RemoteBatch, requireDeployedJob } from '../remote/batch';
import { withBucket } from '../remote/bucket';
import { awaitRun } from '../remote/follow';
import { writeRetraction } from '../remote/rerun';
import { withProgress } from '../support/progress';
import type { TableFlags, WaitFlags } from '../support/remote-flags';
import { failureOf } from '../support/results';
import { print, printJson } from '../support/terminal';
import { withLockedTables, withTableLocation } from './place';
import { awaitCopyOfRetraction, syncAfterRetraction } from './sync';

export type RetractFlags = TableFlags & WaitFlags & { batch: string };

export async function retract(jobName: string, flags: RetractFlags): Promise<void> {
  const target = await findBatch(jobName, flags.batch);
  const { job, batch } = target;
  const retractBy = async (
    place: TableLocation,
    takeOut: (names: string[]) => Promise<void>,
  ): Promise<void> => {
    const names = await tablesWith(place, target);
    await takeOut(names);
    const commits = await withTableStore(place, (tableStore) =>
      mapParallel(names, 4, async (name) => {
        const recent = await listCommits(new TableFolder(tableStore, job, name), 100);
        const commit = recent.findLast((each) => each.batch === batch && each.action === 'retract');
        return { name, added: 0, changed: 0, removed: 0, ...commit };
      }),
    );
    if (flags.json) printJson(commits);
    else
      print(
        commits.map((commit) => [
          ['bold', `${job}.${commit.name}`],
          `: version ${commit.version}, ${describeChanges(commit)}`,
        ]),
      );
  };
  await (flags.tables === undefined
    ? withTableLocation(flags, async (place) => {
        await retractBy(place, () => askFunction(target, flags, place));
        await awaitCopyOfRetraction(place, job, flags);
      })
    : withLockedTables(flags.tables, (tables) =>
        retractBy(tables, (names) => retractHere(tables, target, names)),
      ));
}

/** Returns the names of the tables that hold the batch. Throws if no table does. */
function tablesWith(place: TableLocation, { job, batch }: RemoteBatch): Promise<string[]> {
  return withTableStore(place, async (tableStore) => {
    const names = await mapParallel(await listTables(tableStore, job), 4, async (folder) => {
      const state = await readState(folder);
      return state && awaitsRetraction(state, batch) ? [folder.name] : [];
    });
    if (names.flat().length > 0) return names.flat();
    throw new BucketlineError(
      'NO_SUCH_BATCH',
      `No table of ${job} holds a batch ${quoted(batch)}. "bucketline tables <job>.<table>" lists a table's commits.`,
    );
  });
}

async function retractHere(
  place: LockedTables,
  { job, batch, declared }: RemoteBatch,
  names: string[],
): Promise<void> {
  const run = randomUUID();
  const committed = await withPendingChange(place, { job, batch, run }, () =>
    withTableStore(place, (tableStore) =>
      retractBatch(
        { batch, run },
        names.map((name) => new TableFolder(tableStore, job, name)),
      ),
    ),
  );
  await syncAfterRetraction(place, job, declared);
  await maintainTables(place, committed);
}

/**
 * Asks the job's Lambda function to retract the batch, and waits for the result.
 * In a bucket only that function commits, so that a retraction and a run never overlap.
 */
function askFunction(
  target: RemoteBatch,
  flags: RetractFlags,
  { signal }: TableLocation,
): Promise<void> {
  return withBucket(flags, async (bucket) => {
    await requireDeployedJob(bucket, target);
    const marker = await writeRetraction(bucket, target);
    const { status } = await withProgress(({ step }) =>
      awaitRun(bucket, target, [marker], { seconds: flags.timeout, signal, step }),
    );
    if (status.state === 'failed') throw failureOf(target.job, status);
  });
}
