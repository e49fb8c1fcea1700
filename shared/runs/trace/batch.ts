/** Traces some result rows within one batch, as far as its files and the tables that it reads. */
import { asBadInput } from '../../engines/duckdb/compute';
import { Session } from '../../engines/duckdb/session';
import type { Task } from '../../engines/engine';
import { schemaOfInput } from '../../job/plan-job';
import { scansOf } from '../../plan/lineage';
import { literal } from '../../plan/literal';
import { memoise } from '../../plan/node';
import type { PlanOutput } from '../../plan/plan';
import { filter, type Relation, scan, withInputs } from '../../plan/relation';
import { namesOf, type Schema } from '../../schema/schema';
import { inputRelation } from '../../sql/compile-relation';
import { duckdb as d } from '../../sql/dialects/duckdb';
import { type Choice, choose, type Chosen, type NamedRows } from './choice';
import { isQueryFailure, TraceDatabase } from './database';
import { loadBatch, PLACE } from './load';
import { type InputReject, rejectsWithSameKey } from './rejected';
import { type Walk, walkBack } from './walk';

/** The most rows of a table that are followed to the batches that wrote them. They are held in memory. */
export const MOST_FOLLOWED_ROWS = 1_000_000;

/** The first rows of a set of `count` rows. */
export type SomeRows = NamedRows & { count: number };

export interface BatchTrace {
  chosen: SomeRows;
  /** How many of the table's rows the batch does not give any more. */
  missing: number;
  /**
   * For an input of files, each row has its file, its line, and then the cells that were used. For a table, it has
   * every column.
   */
  inputs: (SomeRows & { input: string })[];
  /** The names of all the inputs that the result reads, even those in which no row was reached. */
  reads: string[];
  /** `wider` is for a trace through a SQL step. `partial` rows do not give the chosen rows by themselves. */
  fit: 'exact' | 'wider' | 'partial';
  rejected: InputReject[];
  /** How many rows were rejected in the inputs that the result reads, whatever their keys. */
  rejectedCount: number;
}

const NOTHING_TRACED: Omit<BatchTrace, 'chosen'> = {
  missing: 0,
  inputs: [],
  reads: [],
  fit: 'exact',
  rejected: [],
  rejectedCount: 0,
};

/** `limit` is the most rows to return of the result, and of each input of files. */
export async function traceBatch(
  task: Task,
  name: string,
  choice: Choice,
  limit: number,
): Promise<BatchTrace> {
  const session = new Session(task.scratch, task.signal);
  try {
    const { output, rejects } = await loadBatch(session, task, name);
    const database = new TraceDatabase(session);
    task.onProgress?.(`computing ${name}`);
    database.shareStepsOf(output.rows);
    const chosen = await choose(database, output, choice);
    const order = `ORDER BY ${output.order.map(({ name: key, direction }) => `t.${d.id(key)} ${direction}`).join(', ')}`;
    const listed = {
      columns: namesOf(output.schema),
      rows: await database.readText(chosen.table, output.schema, `${order} LIMIT ${limit}`),
      count: chosen.count,
    };
    if (choice.listsOnly) return { ...NOTHING_TRACED, chosen: listed };
    const selection = await database.selectionOf(chosen.table, output.rows.schema);
    const walk = await walkBack(database, output.rows, chosen.count > 0 ? [selection] : [], {
      hasRejects: rejects.size > 0,
      onProgress: task.onProgress,
    });
    const inputs = [];
    for (const reached of walk.scans.toReversed())
      inputs.push(await listRows(database, task, reached, limit));

    task.onProgress?.('checking that these rows give the result');
    const isExact =
      chosen.count === 0 ||
      (!walk.passedSqlStep && (await givesAgain(database, output, chosen, walk)));
    return {
      chosen: listed,
      missing: chosen.missing,
      inputs: inputs.filter(({ count }) => count > 0),
      reads: scansOf(output.rows).map(({ input }) => input),
      fit: isExact ? 'exact' : walk.passedSqlStep ? 'wider' : 'partial',
      rejected: await rejectsWithSameKey(database, task, { output, rejects, choice, walk }),
      rejectedCount: [...rejects.values()].reduce((total, { count }) => total + count, 0),
    };
  } catch (error) {
    throw asBadInput(task, error);
  } finally {
    await session.close();
  }
}

/** No input can have this name, because it has a space. */
const listedInput = (input: string): string => `listed ${input}`;

/** Stores the rows that the walk reached in an input, and returns the first of them. */
async function listRows(
  database: TraceDatabase,
  { job, tables }: Task,
  { scan: node, selections }: Walk['scans'][number],
  limit: number,
): Promise<BatchTrace['inputs'][number]> {
  const { input } = node;
  const isTable = tables?.[input] !== undefined;
  const schema: Schema = isTable
    ? schemaOfInput(job.inputs[input] ?? { columns: {} })
    : [...PLACE, ...node.schema];
  const { table, rows: count } = await database.store(
    await database.selectedRows(scan({ ...node, schema }), selections),
    inputRelation(listedInput(input)),
  );
  const clauses = isTable
    ? `LIMIT ${MOST_FOLLOWED_ROWS}`
    : `ORDER BY ${PLACE.map(({ name }) => `t.${name}`).join(', ')} LIMIT ${limit}`;
  const rows = await database.readText(table, schema, clauses);
  return { input, columns: namesOf(schema), rows, count };
}

/**
 * Runs the query on the listed rows alone, and compares. The walk cannot promise that they are enough: for example, a
 * listed row may form a group of its own in another branch of the plan, once the rest of that group is gone.
 */
async function givesAgain(
  database: TraceDatabase,
  output: PlanOutput,
  chosen: Chosen,
  { scans }: Walk,
): Promise<boolean> {
  const onListed: (node: Relation) => Relation = memoise((node) => {
    if (node.kind !== 'scan') return withInputs(node, node.inputs.map(onListed));
    const isListed = scans.some((each) => each.scan.id === node.id);
    return isListed
      ? scan({ ...node, input: listedInput(node.input) })
      : filter(node, literal(false, 'boolean'));
  });
  const rows = onListed(output.rows);
  const list = output.schema.map(({ name }) => d.id(name)).join(', ');
  try {
    database.shareStepsOf(rows);
    const again = await database.store(await database.sql(rows));
    const [a, b] = [chosen.table, (await database.store(chosen.pick(again.table))).table].map(
      (table) => `SELECT ${list} FROM ${d.id(table)}`,
    );
    const differences = `(${a} EXCEPT ALL ${b}) UNION ALL (${b} EXCEPT ALL ${a}) LIMIT 1`;
    return (await database.session.rows(differences)).length === 0;
  } catch (error) {
    // Fewer rows can make a query fail, as when a function is given an empty total.
    if (isQueryFailure(error)) return false;
    throw error;
  }
}
