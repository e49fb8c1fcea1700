/** Traces rows of a table or an output for the console, with the code of `bucketline trace`. */
import * as z from 'zod';
import { BucketlineError } from '../../shared/core/errors';
import { quoted } from '../../shared/core/names';
import type { createGate } from '../../shared/core/parallel';
import type { Job } from '../../shared/job/job';
import { reasonFor } from '../../shared/report/sections';
import { isUnsafeBatch } from '../../shared/runs/batch/membership';
import type { PastBatch } from '../../shared/runs/replay/past-batch';
import { conditionFor } from '../../shared/runs/trace/condition';
import type { Cells, Trace } from '../../shared/runs/trace/result';
import { kindOfResult, requireManifest, trace } from '../../shared/runs/trace/trace';
import type { Bucket } from '../remote/bucket';
import { batchOpener } from '../support/past-in-bucket';
import { badRequest } from './http/route';
import type { Jobs } from './jobs';
import { shortenedCell, type Tables } from './tables';
import type { TraceProgress, TraceView } from './tables-api';

const SHOWN_ROWS = 200;

export const traceRequest = z.object({
  /** Made up by the page, which asks for the trace's progress by it. */
  id: z.string(),
  job: z.string(),
  /** The name of an output or a table. Only an output has a `batch`. */
  name: z.string(),
  batch: z
    .string()
    .refine((batch) => !isUnsafeBatch(batch))
    .default(''),
  /** Empty to list the rows of an output, and trace none. */
  where: z.string().trim(),
});

type Request = z.infer<typeof traceRequest>;

export class Traces {
  /** What each running trace is doing, by its id. */
  private readonly steps = new Map<string, string>();

  constructor(
    private readonly bucket: Bucket,
    private readonly jobs: Jobs,
    private readonly tables: Tables,
    private readonly gate: ReturnType<typeof createGate>,
  ) {}

  progress(id: string): TraceProgress {
    return { step: this.steps.get(id) };
  }

  async run(request: Request, signal: AbortSignal): Promise<TraceView> {
    const { id, name, where } = request;
    const { declared: job } = await this.jobs.named(request.job);
    if (job === undefined) {
      throw new BucketlineError(
        'NO_JOB_FILE',
        `A trace needs the queries of ${request.job}, and the console was not given its job file. Start the console again with that file, as in "bucketline ui ./${request.job}.ts".`,
      );
    }
    const kind = kindOfResult(job, name);
    if (kind === 'table' && where === '')
      throw badRequest('Give a condition that chooses rows of the table, such as "id = 7".');
    const deployment = new Map((await this.jobs.all()).map((each) => [each.name, each]));
    const openAny = batchOpener(this.bucket, deployment, signal);
    const open = async (each: Job, batch: string): Promise<PastBatch> =>
      requireManifest(await openAny(each, batch));
    const batches =
      kind === 'output'
        ? [requireOutput(await openAny(job, request.batch), name)]
        : await this.lastLoaded(job, name, openAny, signal);

    const onProgress = (step: string): void => void this.steps.set(id, step);
    const tables = this.tables.place(signal);
    onProgress('Waiting for other queries to end');
    try {
      const traced = await this.gate(() => {
        onProgress('Starting');
        const choice = where === '' ? { where: 'true', listsOnly: true } : { where };
        return trace({
          job,
          name,
          ...choice,
          batches,
          tables,
          open,
          limit: SHOWN_ROWS,
          signal,
          onProgress,
        });
      });
      return viewOf(traced);
    } finally {
      this.steps.delete(id);
    }
  }

  /** The batch that was loaded last is the one most likely to have a rejected update of a row. */
  private async lastLoaded(
    job: Job,
    table: string,
    open: (job: Job, batch: string) => Promise<PastBatch>,
    signal: AbortSignal,
  ): Promise<PastBatch[]> {
    const { commits } = await this.tables.view({ job: job.name, table }, signal);
    const last = commits.find(({ batch }) => batch !== undefined);
    if (last?.batch === undefined || last.action !== 'load') return [];
    const past = await open(job, last.batch);
    // The trace opens any other batch itself if it needs it, and then reports what is wrong with it.
    return past.manifest ? [past] : [];
  }
}

function requireOutput(past: PastBatch, output: string): PastBatch {
  if (past.manifest?.outputs.some(({ name }) => name === output)) return past;
  throw new BucketlineError(
    'NO_SUCH_RESULT',
    `The batch ${quoted(past.name)} of ${past.job.name} has not published the output ${output}, so there is nothing to trace.`,
  );
}

function viewOf({ chosen, rows, rejected, ...rest }: Trace): TraceView {
  const shorten = (cells: Cells): Cells =>
    Object.fromEntries(Object.entries(cells).map(([name, cell]) => [name, shortenedCell(cell)]));
  const listed = rejected.slice(0, SHOWN_ROWS);
  return {
    ...rest,
    chosen: chosen.map(({ cells }) => ({
      cells: shorten(cells),
      where: conditionFor(cells),
    })),
    rows: rows.map((row) => ({ ...row, cells: shorten(row.cells) })),
    rejected: listed.map((row) => ({ ...row, reason: reasonFor(row.code, row.description) })),
    rejectedCount: rejected.length,
  };
}
