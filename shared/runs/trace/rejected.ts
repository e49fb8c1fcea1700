/** Finds the rejected rows that had the same key as the traced rows, and so might have been among them. */
import { StatementError } from '../../engines/duckdb/session';
import type { Task } from '../../engines/engine';
import { column } from '../../plan/expression';
import { scansOf } from '../../plan/lineage';
import { type Relation, scan } from '../../plan/relation';
import { REJECT, rejectedRowsAt } from '../../plan/trace/rejected';
import type { Reject, TextRows } from '../../schema/results';
import { inputRelation } from '../../sql/compile-relation';
import { duckdb as d } from '../../sql/dialects/duckdb';
import { type Choice, storeNamedRows } from './choice';
import { whereSql } from './condition';
import { isQueryFailure, type Selection, type TraceDatabase } from './database';
import { type LoadedBatch, readRejectedRows } from './load';
import type { Walk } from './walk';

export type InputReject = Reject & { input: string };

/** The files are read once more for each column in which rows were rejected, for at most this many columns an input. */
const MOST_BAD_COLUMNS = 8;

export async function rejectsWithSameKey(
  database: TraceDatabase,
  task: Task,
  { output, rejects, choice, walk }: LoadedBatch & { choice: Choice; walk: Walk },
): Promise<InputReject[]> {
  const { all, scans } = await storeRejectedRows(database, task, { output, rejects });
  const rejectedAt = rejectedRowsAt(({ id }) => scans.get(id));
  const found = new Set<number>();
  /** Runs a query whose last column is REJECT. If it fails on a rejected row's values, those rows are not matched. */
  const collect = async (query: () => Promise<string>, isUsers = false): Promise<void> => {
    try {
      for (const row of await database.session.rows(await query())) found.add(Number(row.at(-1)));
    } catch (error) {
      if (!isQueryFailure(error) && !(isUsers && error instanceof StatementError)) throw error;
    }
  };
  const collectSelected = async (node: Relation, selection: Selection): Promise<void> => {
    const rows = rejectedAt(node);
    if (rows) await collect(() => database.selected(rows, [selection], [column(REJECT)]));
  };

  for (const { rows, selection } of walk.keys) await collectSelected(rows, selection);
  const [results, { where, keys }] = [rejectedAt(output.rows), choice];
  if (results && keys) {
    const { table, schema } = await storeNamedRows(database, output.schema, keys);
    await collectSelected(output.rows, await database.selectionOf(table, schema));
  }
  if (results && where !== undefined) {
    await collect(async () => {
      const { table } = await database.store(await database.sql(results));
      return `SELECT DISTINCT ${REJECT.name} FROM (${whereSql(output.name, d.id(table), where)})`;
    }, true);
  }
  return all.filter((_, at) => found.has(at));
}

/** Stores the cells of the rejected rows, with their places in `all`. Returns a scan of them for each scan's id. */
async function storeRejectedRows(
  database: TraceDatabase,
  task: Task,
  { output, rejects }: LoadedBatch,
): Promise<{ all: InputReject[]; scans: Map<string, Relation> }> {
  const all: InputReject[] = [];
  const scans = new Map<string, Relation>();
  for (const node of scansOf(output.rows)) {
    const listed = rejects.get(node.input)?.listed ?? [];
    const first = all.length;
    all.push(...listed.map((reject) => ({ input: node.input, ...reject })));
    // A reject with no column is a fault of the whole row, such as too many cells. Its cells cannot be trusted.
    const columns = [...new Set(listed.flatMap((reject) => reject.column ?? []))];
    const rows: TextRows = [];
    for (const bad of columns.slice(0, MOST_BAD_COLUMNS)) {
      task.onProgress?.(`reading the rows of ${node.input} that were rejected for ${bad}`);
      const wanted = listed.flatMap(({ file, line, column: own }, at) =>
        own === bad ? { file, line, id: first + at } : [],
      );
      rows.push(...(await readRejectedRows(task, node, bad, wanted)));
    }
    if (rows.length === 0) continue;
    // No input can have this name, because it has a space.
    const [input, schema] = [`rejected ${node.input}`, [...node.schema, REJECT]];
    await database.storeText(schema, rows, inputRelation(input));
    scans.set(node.id, scan({ ...node, input, schema }));
  }
  return { all, scans };
}
