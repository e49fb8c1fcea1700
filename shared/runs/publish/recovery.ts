/** Recovery from an interrupted run: by the run itself if it can, or else by the next. */
import { renderReport } from '../../report/report';
import type { Status } from '../../schema/documents';
import { withFence } from '../lease/fence';
import { outputPrefix, REPORT_FILE } from '../keys';
import type { Lease } from '../lease/lease';
import { OutputWriter } from './output-writer';
import { emptySummary } from './publish';
import { earlierResults, isIntact, readPublished } from './published';
import { rollBack } from './rollback';
import { type BatchContext, lakeOf } from '../context';
import type { LakePlace } from '../tables/lake';
import { undoLoading } from '../tables/load';

type About = Pick<BatchContext, 'job' | 'batch'>;
type Cause = NonNullable<Status['error']>;

export const CUT_SHORT: Cause = {
  code: 'INTERRUPTED',
  message: 'The run was cut short while it published its results.',
};

/** Rolls back what the run with the status `last` had begun to publish, if anything. */
export async function undoPublication(
  about: About,
  writer: OutputWriter,
  last: Status,
  lake?: LakePlace,
): Promise<void> {
  const { publishing, loading } = last;
  if (publishing && loading && lake && writer.published.manifest?.run !== loading.run) {
    await undoLoading(lake, about.job.name, loading, writer.fence);
  }
  if (publishing) await rollBack(writer, last.written ?? []);
  // The report may be that of the results which have just been taken back.
  if (!isIntact(writer.published)) await reportFailure(about, writer, last, CUT_SHORT);
}

/** The same in a bucket. It takes the lease, and keeps it. */
export async function recover(context: BatchContext, lease: Lease, last: Status): Promise<void> {
  const running: Status = { ...last, state: 'running', error: null, retryable: undefined };
  await withWriter(context, lease, running, (writer) =>
    undoPublication(context, writer, last, lakeOf(context)),
  );
  await lease.hold({ ...running, publishing: undefined, loading: undefined });
}

/**
 * Frees the lease after a transient fault, leaving the outputs whole and the status and report true,
 * as far as the store allows. It throws nothing: the fault that led here is the one worth throwing.
 */
export async function giveUp(context: BatchContext, lease: Lease): Promise<void> {
  const whileHeld = async (step: (last: Status) => Promise<unknown>): Promise<void> => {
    if (lease.held && lease.status) await step(lease.status).catch(() => undefined);
  };
  await whileHeld(async (last) => last.publishing && recover(context, lease, last));

  // The batch is waiting for Spark or for deletions to stop, and the next invocation resumes that.
  if (lease.status?.spark ?? lease.status?.quietAt) {
    return whileHeld((last) => lease.write({ ...last, lease: undefined }));
  }

  const error = causeOf(context);
  const { requestId } = context.invocation;
  await whileHeld((last) =>
    withWriter(context, lease, last, (writer) => reportFailure(context, writer, last, error)),
  );
  await whileHeld((last) => {
    const ended = { requestId, expiresAt: new Date(context.invocation.now()).toISOString() };
    return lease.write({ ...last, state: 'failed', error, retryable: true, lease: ended });
  });
}

function causeOf({ invocation: { signal, requestId } }: BatchContext): Cause {
  if (signal.aborted) {
    const message =
      "The run was stopped as it neared the function's deadline. Lambda tries twice more. " +
      'If it keeps timing out, split the batch, or give the function more memory or time.';
    return { code: 'TIMED_OUT', message };
  }
  const message =
    'The run met a fault that is not in its input. Lambda tries twice more. ' +
    `The function's log has the cause, under the request id ${requestId}.`;
  return { code: 'INTERRUPTED', message };
}

function withWriter(
  { job, batch, store }: BatchContext,
  lease: Lease,
  status: Status,
  work: (writer: OutputWriter) => Promise<void>,
): Promise<void> {
  return withFence(lease, status, async (fence) => {
    const published = await readPublished(job, store, outputPrefix(job.name, batch), status);
    await work(new OutputWriter(published, fence));
  });
}

/** Replaces the report with one of a run that failed for this cause. */
export async function reportFailure(
  { job, batch }: About,
  writer: OutputWriter,
  last: Status,
  error: Cause,
): Promise<void> {
  const { published } = writer;
  const summary = emptySummary(job, batch, { ...last, state: 'failed', error });
  const page = renderReport(summary, earlierResults(published));
  await writer.write(published.prefix + REPORT_FILE, page);
}
