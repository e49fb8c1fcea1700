/** Checks a file that a link has sent, by itself: whatever the batch's other files hold, and before they arrive. */
import { isBucketlineError, toDiagnostic } from '../../core/errors';
import { requireComplete } from '../../job/complete';
import { judgeRejects } from '../../readers/accounts';
import { assignFiles, type BatchFile } from '../batch/batch';
import { isControlFile } from '../batch/membership';
import { type ReadyRequest, requestRun, type RunRequest } from '../batch/run-request';
import { exceededLimit } from '../capacity';
import { prepareTask } from '../compute';
import { type RunContext, tableLocationOf } from '../context';
import type { AloneFindings } from './read-alone';
import { withoutRows } from './sent-files';

interface Alone {
  request: ReadyRequest;
  /** The file's input has other files too. */
  isPart: boolean;
}

/** A request for a batch of this file alone. Undefined if the settings are wrong, or the file is too large for the function. */
export async function requestAlone(
  context: RunContext<RunRequest>,
  file: BatchFile,
): Promise<Alone | undefined> {
  const { job, layers, machine, capacity } = context;
  const { batch } = context.request;
  const files = batch.files.filter(({ key, path }) => key === file.key || isControlFile(job, path));
  const alone = { ...batch, files, sharedFiles: [], isPartial: true };
  const request = await requestRun(job, alone, layers, machine, tableLocationOf(context));
  if (request.kind !== 'ready' || request.data.length === 0) return undefined;
  if (capacity && exceededLimit(request.data, capacity)) return undefined;
  const isPart = assignFiles(request.job, batch.files, batch).data.some(
    ({ key, input }) => key !== file.key && request.data.some((own) => own.input === input),
  );
  return { request, isPart };
}

/** Undefined if the function had no room for the check. The run may still have it, on Spark. */
export async function checkFile(
  { invocation: { signal } }: RunContext<RunRequest>,
  { request, isPart }: Alone,
  sent: { input: string; file: BatchFile },
): Promise<AloneFindings | undefined> {
  let found: AloneFindings = { files: [], rejects: [], warnings: [], broken: [] };
  try {
    await request.machine.withScratch(async (scratch) => {
      const { task, warnings } = await prepareTask({ ...request, sources: [] }, scratch, {
        signal,
      });
      found = await request.machine.readAlone(task, isPart);
      found.warnings.unshift(...warnings);
    });
    if (found.error === undefined) requireFewRejects(request, found);
    found.error ??= withoutRows(sent, found.files, request.settings);
  } catch (error) {
    if (!isBucketlineError(error)) throw error;
    found.error = toDiagnostic(error);
  }
  return ['OUT_OF_DISK', 'OUT_OF_MEMORY'].includes(found.error?.code ?? '') ? undefined : found;
}

/** Throws as a run would, if too many rows were rejected. */
function requireFewRejects(
  { job, settings }: ReadyRequest,
  { files, rejects }: AloneFindings,
): void {
  for (const input of new Set(files.map((each) => each.input))) {
    const own = files.filter((each) => each.input === input);
    judgeRejects(input, own, rejects, settings.maxRejectRatio);
  }
  // Only the run knows how many rows a table gets, so only the rule about rejects is applied.
  for (const name of Object.keys(job.tables ?? {}))
    requireComplete(job, settings, { name, rows: 1 }, files);
}
