/** Reads a batch for a trace: the columns that one result uses, and the file and line of each row. */
import { mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { isBucketlineError } from '../../core/errors';
import { DuckDbInput } from '../../engines/duckdb/input';
import { registerJsFunctions } from '../../engines/duckdb/js-functions';
import { InputLoader } from '../../engines/duckdb/load';
import { memoryMib } from '../../engines/duckdb/memory';
import { Session } from '../../engines/duckdb/session';
import { confinement } from '../../engines/duckdb/sql-steps/bind';
import { planWithSteps } from '../../engines/duckdb/sql-steps/plan';
import { TableLoader } from '../../engines/duckdb/tables/load';
import type { Findings, Task } from '../../engines/engine';
import { type Column, fileName, lineNumber } from '../../job/columns';
import type { Input } from '../../job/job';
import type { JobPlan } from '../../job/plan-job';
import { scansOf } from '../../plan/lineage';
import type { PlanOutput } from '../../plan/plan';
import type { RelationOf } from '../../plan/relation';
import { pruneColumns } from '../../plan/rewrites/prune-columns';
import { REJECT } from '../../plan/trace/rejected';
import { pacingFor, Pool } from '../../readers/segments/pool';
import type { Reject, TextRows } from '../../schema/results';
import { INTERNAL, namesOf, type Schema } from '../../schema/schema';
import { inputRelation } from '../../sql/compile-relation';
import { duckdb as d } from '../../sql/dialects/duckdb';
import { TraceDatabase } from './database';

/** The columns that are added to each input of files. The job's plan does not know of them. */
export const PLACE = [
  { name: `${INTERNAL}file`, type: 'text' },
  { name: `${INTERNAL}line`, type: 'integer' },
] as const;

export interface LoadedBatch {
  /** The query of the result, without the job's checks and without the columns that it does not use. */
  output: PlanOutput;
  /** For each input of files that the result reads: its rejected rows, of which at most 10,000 are `listed`. */
  rejects: Map<string, { listed: Reject[]; count: number }>;
}

/** An input whose files are open. Reading it adds to `findings`. */
interface OpenedInput {
  input: string;
  loader: InputLoader<Pool> | TableLoader;
  findings: Findings;
}

/** Reads the headers of these inputs, and plans the job with no optimisation. They all report to `shared`, if given. */
export async function openInputs(
  session: Session,
  task: Task,
  inputs: string[],
  shared?: Findings,
): Promise<{ loaders: OpenedInput[]; plan: JobPlan }> {
  const { job, settings, batch, onProgress } = task;
  const loaders = inputs.map((input) => {
    const [declared, files] = [job.inputs[input] as Input, task.tables?.[input]];
    const findings = shared ?? noFindings();
    const loader = files
      ? new TableLoader(session, input, declared, files)
      : placedLoader(session, task, findings, input, declared);
    return { input, loader, findings };
  });
  onProgress?.('opening the files');
  for (const { loader } of loaders) await loader.open();
  const plan = await planWithSteps(job, settings, {
    absent: Object.fromEntries(loaders.map(({ input, loader }) => [input, loader.absent])),
    others: Object.fromEntries(
      loaders.map(({ input, loader }) => [input, 'others' in loader ? loader.others : []]),
    ),
    rewrites: false,
    batch,
  });
  await registerJsFunctions(session, job, plan.jsFunctions);
  return { loaders, plan };
}

/** Afterwards the session can open no file but those that its views read, so a user's SQL may run in it. */
export async function confine(session: Session, task: Task, loaders: OpenedInput[]): Promise<void> {
  const paths = loaders.flatMap(({ loader }) => loader.paths);
  await session.rows(`${confinement(task.job, [], paths)}; SET lock_configuration = true`);
}

/** Loads what one result needs, and confines the session. */
export async function loadBatch(session: Session, task: Task, name: string): Promise<LoadedBatch> {
  const { job, onProgress } = task;
  const { loaders, plan } = await openInputs(session, task, Object.keys(job.inputs));
  const outputs = plan.outputs.filter((each) => each.name === name);
  const [output] = pruneColumns({ checks: [], outputs }).outputs;
  if (output === undefined) throw new RangeError(`The job ${job.name} has no result ${name}.`);

  const rejects: LoadedBatch['rejects'] = new Map();
  const scans = new Map(scansOf(output.rows).map((scan) => [scan.input, scan.schema]));
  for (const { input, loader, findings } of loaders) {
    const schema = scans.get(input);
    if (schema === undefined) continue;
    onProgress?.(`reading ${input}`);
    await readPlaced(loader, schema, task);
    const count = findings.files.reduce((total, { rowsRejected }) => total + rowsRejected, 0);
    if (count > 0) rejects.set(input, { listed: findings.rejects, count });
  }
  await confine(session, task, loaders);
  return { output, rejects };
}

/**
 * The reader keeps no cells of a rejected row. So this reads an input's files again with one column as plain text,
 * which accepts the rows whose only fault is in that column. It returns, for each such row among `rejects`, the cells
 * of the scan's columns and then its `id`. The bad cell is null.
 */
export async function readRejectedRows(
  task: Task,
  { input, schema }: RelationOf<'scan'>,
  column: string,
  rejects: { file: string; line: number; id: number }[],
): Promise<TextRows> {
  const { columns, ...declared } = task.job.inputs[input] as Input;
  const { aliases, optional, secret } = (columns[column] ?? {}) as Partial<Column>;
  const lenient = { ...columns, [column]: { type: 'text', aliases, optional, secret } as const };
  const names = new Set(rejects.map(({ file }) => file));
  const again = {
    ...task,
    files: task.files.filter(({ name }) => names.has(name)),
    settings: { ...task.settings, maxRejectRatio: 1 },
    scratch: mkdtempSync(join(task.scratch, 'rejected-')),
  };
  // The undeclared columns may have other names in these files alone, so they are left out, and read as null.
  const readable = schema.filter(({ name }) => name !== column && Object.hasOwn(columns, name));
  const session = new Session(again.scratch, task.signal);
  try {
    const loader = placedLoader(session, again, noFindings(), input, {
      ...declared,
      columns: lenient,
    });
    await loader.open();
    await readPlaced(loader, readable, again);
    const database = new TraceDatabase(session);
    const places = rejects.map(({ file, line, id }) => [file, String(line), String(id)]);
    const wanted = await database.storeText([...PLACE, REJECT], places);
    const { table } = await database.store(
      `FROM ${d.id(inputRelation(input))} JOIN ${wanted} USING (${namesOf(PLACE).join(', ')})`,
    );
    const rows = await database.readText(table, [REJECT, ...readable]);
    return rows.map(([id = null, ...cells]) => [
      ...schema.map((field) => cells[readable.indexOf(field)] ?? null),
      id,
    ]);
  } catch (error) {
    task.signal?.throwIfAborted();
    // The extra rows may leave a question open, such as the order of dates. They then count as having no known key.
    if (isBucketlineError(error)) return [];
    throw error;
  } finally {
    await session.close();
  }
}

const noFindings = (): Findings => ({ files: [], rejects: [], warnings: [] });

function placedLoader(
  session: Session,
  task: Task,
  findings: Findings,
  input: string,
  declared: Input,
): InputLoader<Pool> {
  const [file, line] = PLACE;
  const columns = { ...declared.columns, [file.name]: fileName(), [line.name]: lineNumber() };
  const engine = new DuckDbInput(session, task);
  return new InputLoader<Pool>(engine, task, findings, input, { ...declared, columns });
}

/** Reads these columns of an input, and the file and line of each row. */
export async function readPlaced(
  loader: InputLoader<Pool> | TableLoader,
  schema: Schema,
  { signal }: Task,
): Promise<void> {
  const pool = new Pool(pacingFor(loader.textBytes, memoryMib()), signal);
  try {
    const provide = await loader.read(namesOf([...schema, ...PLACE]), pool);
    await provide();
  } finally {
    await pool.close();
  }
}
