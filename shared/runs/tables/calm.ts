/** A job that runs after each commit to its tables lets a burst of commits pass first. */
import { hold, lakeOf, type RunContext } from '../context';
import { readSources } from './sources';

const QUIET_MS = 3_000;

/** A job whose last run is older than this starts at once, and none waits longer. */
const PATIENCE_MS = 60_000;

/** True if it has waited: the tables must be read again. Meanwhile the events of further commits end at once. */
export async function awaitCalm(context: RunContext): Promise<boolean> {
  const { job, request, lease, invocation } = context;
  const [last, start] = [lease.status, invocation.now()];
  if (request.kind !== 'ready' || request.sourceState === undefined || last === undefined)
    return false;
  if (last.state === 'running' || start - Date.parse(last.updatedAt) > PATIENCE_MS) return false;

  await hold(context);
  const until = start + Math.min(PATIENCE_MS, (invocation.deadline - start) / 4);
  for (let seen = request.sourceState; invocation.now() + QUIET_MS <= until;) {
    await invocation.sleep(QUIET_MS, invocation.signal);
    invocation.signal.throwIfAborted();
    // What is wrong with a table is for the run to say.
    const { state } = await readSources(job, lakeOf(context)).catch(() => ({ state: seen }));
    if (state === seen) break;
    seen = state;
  }
  return true;
}
