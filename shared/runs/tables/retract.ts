/**
 * A `_RETRACT` object takes its batch's rows out of the job's tables, once. The batch then waits, until a
 * newer input file or `_RERUN` has it run again. A note or a new setting does not.
 */
import { randomUUID } from 'node:crypto';
import { isBucketlineError } from '../../core/errors';
import type { Status } from '../../schema/documents';
import { awaitsRetraction, retractBatch } from '../../tables/batches';
import { TableFolder } from '../../tables/folder';
import { readState } from '../../tables/state';
import { assignFiles } from '../batch/batch';
import { isArchive } from '../batch/membership';
import { fingerprintOf, type RunRequest } from '../batch/run-request';
import { lakeOf, type RunContext, runningStatus } from '../context';
import { MANIFEST_FILE, RERUN_FILE, RETRACT_FILE } from '../keys';
import { withFence } from '../lease/fence';
import { OutputWriter } from '../publish/output-writer';
import { serialise, statusOf } from '../status';
import { withLake } from './lake';
import { keepUpTables } from './load';

const RETRACTED = {
  code: 'RETRACTED',
  message:
    "The batch's rows were taken out of the job's tables. Upload one of its inputs, or run it again, to put them back.",
};

/** `changed` if it has retracted the batch now; else the status of a batch that stays retracted, if this one does. */
export async function retractIfAsked(
  context: RunContext<RunRequest>,
): Promise<'changed' | Status | undefined> {
  const { job, batch, request, lease } = context;
  const { retraction } = request;
  const names = Object.keys(job.tables ?? {});
  if (retraction === undefined || names.length === 0) return undefined;
  const { files } = request.batch;
  const fingerprint = fingerprintOf([retraction, files.map(({ key, etag }) => [key, etag])]);
  if (lease.status?.state === 'failed' && lease.status.fingerprint === fingerprint)
    return lease.status;

  try {
    const states = await withLake(lakeOf(context), (lake) =>
      Promise.all(names.map((name) => readState(new TableFolder(lake, job.name, name)))),
    );
    if (states.some((state) => state && awaitsRetraction(state, batch, retraction))) {
      await retract(context, names);
      return 'changed';
    }
    const askedAt = files.find(({ path }) => path === RETRACT_FILE)?.modifiedAt ?? 0;
    const causes = [
      ...assignFiles(job, files).data,
      ...files.filter(({ path }) => path === RERUN_FILE || isArchive(path)),
    ];
    const isBack =
      causes.some(({ modifiedAt }) => modifiedAt > askedAt) ||
      states.some((state) => state && awaitsRetraction(state, batch));
    const details = {
      retracted: true,
      warnings: [RETRACTED],
      written: lease.status?.written,
    } satisfies Partial<Status>;
    return isBack ? undefined : statusOf(request, 'waiting', details);
  } catch (error) {
    if (!isBucketlineError(error)) throw error;
    return statusOf(request, 'failed', {
      error: { code: error.code, message: error.message },
      fingerprint,
    });
  }
}

async function retract(context: RunContext<RunRequest>, names: string[]): Promise<void> {
  const { job, batch, request, lease, published, observer } = context;
  const place = lakeOf(context);
  const committed = await withFence(lease, runningStatus(context, {}), async (fence) => {
    const { manifest, prefix } = published;
    // First, so that no crash leaves a manifest by which the same files would count as loaded.
    if (manifest && !manifest.retracted) {
      const voided = serialise({ ...manifest, fingerprint: '', retracted: true });
      await new OutputWriter(published, fence).write(prefix + MANIFEST_FILE, voided);
    }
    const about = { batch, run: randomUUID(), retraction: request.retraction, fence };
    return withLake(place, (lake) =>
      retractBatch(
        about,
        names.map((name) => new TableFolder(lake, job.name, name)),
      ),
    );
  });
  await keepUpTables(place, committed).catch((error: unknown) =>
    observer.lapsed?.('upkeep', error),
  );
}
