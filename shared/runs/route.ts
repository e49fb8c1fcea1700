import { excessOf } from './capacity';
import type { Status } from '../schema/documents';
import { answers, fingerprintOf, type Identity, type ReadyPlan } from './batch/run-request';
import { runHere } from './run-in-function';
import type { ClusterRun } from './glue/cluster';
import { statusOf } from './status';
import type { Turn } from './context';

/**
 * Has a batch's work done, here or by Spark. `sparkRun` is what Glue last said of the hand-over
 * that the status names. False if there is nothing to do but wait for Spark.
 */
export async function routeWork(turn: Turn, sparkRun?: ClusterRun): Promise<boolean> {
  const { plan, lease, capacity, loadSpark } = turn;
  if (plan.kind === 'refused') return runHere(turn).then(() => true);

  const { engine } = plan.settings;
  const excess = engine === 'auto' && capacity ? excessOf(plan.data, capacity) : undefined;
  const reason = engine === 'spark' ? 'The settings ask for the Spark engine.' : excess;
  if (loadSpark === undefined || engine === 'duckdb') {
    const error = reason && refusalWithoutSpark(engine, reason);
    await runHere(error ? { ...turn, plan: { ...plan, kind: 'refused', error } } : turn);
    return true;
  }

  const ready = { ...turn, plan };
  const handOver = async (why: string): Promise<void> => {
    const { queue } = await import('./glue/handover.js');
    await queue(ready, why, identityOnSpark(plan));
  };
  const last = lease.status?.spark;
  if (last !== undefined && answers(last, identityOnSpark(plan))) {
    const { follow } = await import('./glue/follow.js');
    return follow(ready, await loadSpark(), last, sparkRun);
  }
  if (reason !== undefined) await handOver(reason);
  else if (!lease.held && killedItsRetry(plan, lease.status)) {
    await handOver('The function was killed, most likely for lack of memory.');
  } else await runHere(turn, handOver);
  return true;
}

function refusalWithoutSpark(engine: string, reason: string): { code: string; message: string } {
  const off = `${reason} Spark is turned off in this deployment.`;
  if (engine === 'spark') {
    return { code: 'ENGINE_UNAVAILABLE', message: `${off} Turn it on, or set engine to "auto".` };
  }
  const advice =
    'Turn it on, split the batch, give the function more, or set engine to "duckdb" to try anyway.';
  return { code: 'BATCH_TOO_LARGE', message: `${off} ${advice}` };
}

/**
 * Spark reads keys, not versions. A file that was replaced and then put back has its old ETag, but
 * Spark may have read what lay there in between, so the times of the uploads count as well.
 */
function identityOnSpark({ digest, data, rerun }: ReadyPlan): Identity {
  return { fingerprint: fingerprintOf([digest, data.map((file) => file.modifiedAt)]), rerun };
}

/** One death may be chance. Lambda's last attempt should not meet a third on the same files. */
function killedItsRetry(plan: ReadyPlan, last: Status | undefined): boolean {
  if (last?.state !== 'running' || !last.lease?.retried || last.spark || last.quietAt) return false;
  return JSON.stringify(last.files) === JSON.stringify(statusOf(plan, 'running').files);
}
