import type { Logger } from '@aws-lambda-powertools/logger';
import { Metrics, MetricUnit } from '@aws-lambda-powertools/metrics';
import type { BatchObserver } from '../runs/dispatch';
import { outputPrefix, STATUS_FILE } from '../runs/keys';
import type { DestinationStatus } from '../schema/destinations';
import { redact } from './redact';
import { announceRun } from './run-event';

const REASONS = {
  busy: 'Another invocation holds the batch, and will look at it again',
  unchanged: 'The batch has not changed',
  waiting: 'The batch is waiting',
  queued: 'The batch is queued for Spark',
  started: 'The batch has been started on Spark',
};

/** Logs a batch's outcome and sends metrics to CloudWatch. Neither ever contains the value of a cell. */
export function observeBatch(
  logger: Logger,
  about: { job: string; batch: string; requestId: string },
): BatchObserver {
  return {
    passed(reason, status) {
      const { state, missing, spark } = status ?? {};
      const handover = spark && { reason: spark.reason, glueRunId: spark.runId };
      logger.info(REASONS[reason], { ...about, state, missing, ...handover });
      if (reason === 'started') emit(about.job, { SparkRuns: 1 });
    },
    ran({ status, inputs, warnings, manifest }, milliseconds) {
      const rows = inputs.reduce((sum, { rowsRead }) => sum + rowsRead, 0);
      const rejects = inputs.reduce((sum, { rowsRejected }) => sum + rowsRejected, 0);
      const codes = warnings.map(({ code }) => code);
      const facts = { ...about, state: status.state, rows, rejects, warnings: [...new Set(codes)] };
      if (status.error) {
        // The real message may quote a cell or a header, so the log only points to the status file.
        const message = `See ${outputPrefix(about.job, about.batch)}${STATUS_FILE}.`;
        logger.error('The run failed', { ...facts, error: { code: status.error.code, message } });
      } else {
        logger.info('The run succeeded', { ...facts, timings: manifest?.timings });
      }
      const counts = {
        Runs: 1,
        Successes: status.error ? 0 : 1,
        Failures: status.error ? 1 : 0,
        Rows: rows,
        Rejects: rejects,
      };
      emit(about.job, counts, milliseconds);
    },
    finished: announceRun,
    followUpFailed(what, error) {
      const message = {
        event: "The run's event was not sent",
        upkeep: 'The upkeep of a table is left to its next commit',
        history: "The batch's figures were not added to the job's history",
      }[what];
      logger.warn(message, { ...about, error: redact(error) });
    },
    refused() {
      const message =
        'Its name is too long, or a folder in it is empty, "." or "..". Upload it under another name.';
      logger.error('The batch was refused', { ...about, error: { code: 'UNSAFE_KEY', message } });
      emit(about.job, { Failures: 1 });
    },
    faulted(error) {
      logger.error('The run was interrupted, and is left to a retry', {
        ...about,
        error: redact(error),
      });
    },
  };
}

/** Logs each destination whose last copy failed, and sends their number to CloudWatch. */
export function observeDestinations(
  logger: Logger,
  about: { job: string; requestId: string },
): (statuses: DestinationStatus[]) => void {
  return (statuses) => {
    const failed = statuses.filter(({ problem }) => problem);
    for (const destination of failed)
      logger.warn('A destination is behind', { ...about, destination });
    emit(about.job, { DestinationsBehind: failed.length });
  };
}

/** Creates a new `Metrics` on each call, because runs in the same process must not share a buffer. */
function emit(job: string, counts: Record<string, number>, milliseconds?: number): void {
  const metrics = new Metrics({
    namespace: process.env.BUCKETLINE_METRICS_NAMESPACE ?? 'Bucketline',
    serviceName: 'bucketline',
    defaultDimensions: { job, stack: process.env.BUCKETLINE_STACK ?? 'local' },
  });
  for (const [name, count] of Object.entries(counts)) {
    metrics.addMetric(name, MetricUnit.Count, count);
  }
  if (milliseconds !== undefined) {
    metrics.addMetric('Duration', MetricUnit.Milliseconds, milliseconds);
  }
  metrics.publishStoredMetrics();
}
