/** Parses statuses and manifests, and extracts the few fields that the console keeps. */
import * as z from 'zod';
import { interpretStatus, parseDocument } from '../../../shared/runs/status';
import type { Manifest, Status } from '../../../shared/schema/documents';
import { unusualWarnings } from '../../../shared/schema/figures';
import type { BatchRow, Figures, State, TableName } from '../api';

// Others can write to an output folder, so validate each document. One bad document must not break the whole list.
const coded = z.object({ code: z.string(), message: z.string() });
const figure = z.object({ value: z.number(), usual: z.number() });
const withRows = z.object({ rows: z.number() });

const statusShape = z.object({
  state: z.enum(['waiting', 'running', 'succeeded', 'failed']),
  updatedAt: z.string().refine((time) => !Number.isNaN(Date.parse(time))),
  missing: z.array(z.string()),
  error: coded
    .extend({ facts: z.object({ figures: z.array(figure).optional() }).optional() })
    .nullable(),
  held: z.object({ files: z.string() }).optional(),
  warnings: z.array(coded).optional(),
  files: z.array(z.object({ key: z.string(), version: z.string() })),
  lease: z.object({}).optional(),
  spark: z.object({}).optional(),
});

const manifestShape = z.object({
  inputs: z.array(z.object({ rowsRead: z.number(), rowsRejected: z.number() })),
  outputs: z.array(
    withRows.extend({
      name: z.string(),
      files: z.array(z.object({ key: z.string(), bytes: z.number() })),
    }),
  ),
  sources: z.array(withRows.extend({ job: z.string(), table: z.string() })).optional(),
  tables: z.array(withRows.extend({ name: z.string() })).optional(),
  warnings: z.array(coded).optional(),
  timings: z.object({ total: z.number().optional() }),
});

export function parseStatus(body: Buffer | undefined): Status | undefined {
  const document = parseDocument(body, 'files');
  return statusShape.safeParse(document).success ? (document as Status) : undefined;
}

export function parseManifest(body: Buffer | undefined): Manifest | undefined {
  const document = parseDocument(body, 'outputs');
  return manifestShape.safeParse(document).success ? (document as Manifest) : undefined;
}

export interface RunFacts {
  figures: Figures;
  sources: TableName[];
  unusual?: string;
  /** The first warning of a join's unmatched keys. Their rows are not counted as rejects. */
  unmatched?: string;
  /** When the manifest was written. It is looked up only if the status is not from that run. */
  publishedAt?: number;
}

const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);

/** The figures are the same as those at the top of the run's report. */
export function factsOf(manifest: Manifest): RunFacts {
  const { inputs, outputs, sources = [], tables = [], timings } = manifest;
  const { warnings = [] } = manifest as Partial<Manifest>;
  const rowsOf = (parts: { rows: number }[]): number => sum(parts.map(({ rows }) => rows));
  return {
    figures: {
      rows: sum(inputs.map(({ rowsRead }) => rowsRead)) + rowsOf(sources),
      rejects: sum(inputs.map(({ rowsRejected }) => rowsRejected)),
      written: rowsOf(outputs) + rowsOf(tables),
      milliseconds: timings.total ?? 0,
    },
    sources: sources.map(({ job, table }) => ({ job, table })),
    unusual: unusualWarnings(warnings)[0]?.message,
    unmatched: warnings.find(({ code }) => code === 'UNMATCHED_KEYS')?.message,
  };
}

export function rowOf(batch: string, stored: Status, now: number, run?: RunFacts): BatchRow {
  const status = interpretStatus(stored, now);
  const state: State = status.retracted ? 'retracted' : status.state;
  const updatedAt = Date.parse(status.updatedAt);
  const succeededAt = state === 'succeeded' ? updatedAt : run?.publishedAt;
  const row = { batch, state, updatedAt, succeededAt };
  if (status.held) {
    const unusual = unusualWarnings(status.warnings)[0]?.message;
    return { ...row, state: 'held', detail: unusual };
  }
  const { figures, unusual, unmatched } = (state === 'succeeded' && run) || {};
  return {
    ...row,
    detail: unusual ? undefined : (unmatched ?? detailOf(status)),
    figures,
    unusual,
  };
}

function detailOf({
  state,
  error,
  missing,
  retracted,
  quietAt,
  spark,
}: Status): string | undefined {
  if (retracted) return 'Its rows are in none of the tables.';
  if (state === 'waiting') return `Needs ${missing.join(', ') || 'to be marked as ready'}.`;
  if (state !== 'running') return error?.message;
  if (quietAt) return 'A file was removed. The run starts 20 seconds after the last removal.';
  return spark && 'Handed over to Spark.';
}
