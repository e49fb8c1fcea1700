import { withResult } from './compute';
import { conclude, hold, isConflict, type RunContext } from './context';

const OUTGROWN: Record<string, string> = {
  OUT_OF_DISK: 'The function ran out of disk.',
  OUT_OF_MEMORY: 'The function ran out of memory.',
};

/**
 * Runs a batch in this function, and publishes it. Given `handOver`, a batch that outgrows the
 * function goes there, with the lease still held, and does not fail.
 */
export async function runInFunction(
  context: RunContext,
  handOver?: (reason: string) => Promise<void>,
): Promise<void> {
  const { request, stopwatch, invocation, capacity } = context;
  const { signal } = invocation;
  // A run that began late in the invocation deserves a retry, with the whole of the time.
  const hasItsTime = invocation.deadline - invocation.now() > (capacity?.timeoutSeconds ?? 0) * 500;
  await hold(context);
  stopwatch.lap('find');
  try {
    await withResult(request, { signal, stopwatch }, (result) => {
      const reason = result.ok ? undefined : OUTGROWN[result.error.code];
      return handOver && reason ? handOver(reason) : conclude(context, result);
    });
  } catch (error) {
    if (!handOver || !signal.aborted || !hasItsTime || isConflict(error)) throw error;
    await handOver('The function ran out of time.');
  }
}
