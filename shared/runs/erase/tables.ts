/** Removes a person's rows from a job's tables and from their stored batches. */
import { counted } from '../../core/names';
import { scanSql } from '../../engines/duckdb/tables/scan';
import { namesOf } from '../../schema/schema';
import { duckdb as d } from '../../sql/dialects/duckdb';
import { filesOf } from '../../tables/batch-rows';
import type { DataFile } from '../../tables/delta/actions';
import type { TableFolder } from '../../tables/folder';
import { rewriteTable } from '../../tables/rewrite';
import { readState, type TableState } from '../../tables/state';
import { type AffectedJob, type ErasureContext, flowTo } from './context';
import type { Flow } from './flow';

export interface TableOutcome {
  table: string;
  flow: Flow;
  /** The batches that have rows in the table. */
  batches: string[];
  removed: number;
}

/**
 * `before` is the table as it was before any batch was run again. Its files are still there, and show what the person
 * had in it. Returns undefined for a table that has no commit, or that the person cannot have reached.
 */
export async function eraseTable(
  context: ErasureContext,
  job: AffectedJob,
  folder: TableFolder,
  before: TableState | undefined,
): Promise<TableOutcome | undefined> {
  const flowOf = ({ layout }: TableState): Flow | undefined =>
    flowTo(job, folder.name, namesOf(layout.schema));
  await rewriteTable(folder, (state) => {
    const { columns = [] } = flowOf(state) ?? {};
    return columns.length > 0
      ? { operation: 'DELETE', without: context.person.sql(columns) }
      : undefined;
  });
  const after = await readState(folder);
  const flow = after && flowOf(after);
  if (after === undefined || flow === undefined) return undefined;
  const batches = [...after.ledger.batches].flatMap(([name, { own }]) => (own?.rows ? name : []));
  const identifying = (before && flowOf(before)?.columns) ?? [];
  const removed =
    before && identifying.length > 0
      ? await review(context, folder, { before, after }, identifying)
      : 0;
  return { table: folder.name, flow, batches, removed };
}

/**
 * Counts the rows that the stored batches have lost. It also warns of rows that stay under the same keys, as they do
 * if the person has changed their e-mail address.
 */
async function review(
  { session, person, report }: ErasureContext,
  folder: TableFolder,
  { before, after }: Record<'before' | 'after', TableState>,
  identifying: string[],
): Promise<number> {
  const { key, schema } = before.layout;
  const keyText = `to_json([${key.map((name) => `CAST(${d.id(name)} AS VARCHAR)`).join(', ')}])`;
  const ask = async (files: DataFile[], select: string, where: string): Promise<string[]> => {
    const from = scanSql(await folder.fetch(files), schema);
    const rows = await session.rows(`SELECT ${select} FROM ${from} WHERE ${where}`);
    await folder.forget(files);
    return rows.map(([cell]) => cell ?? '');
  };
  let keys: string[] = [];
  for (const [name, { own }] of before.ledger.batches) {
    if (own?.id === after.ledger.batches.get(name)?.own?.id) continue;
    keys = keys.concat(await ask(await filesOf(folder, own), keyText, person.sql(identifying)));
  }
  if (keys.length === 0 || key.every((name) => identifying.includes(name))) return keys.length;

  const isSameKey = `${keyText} IN (${[...new Set(keys)].map((each) => d.text(each)).join(', ')})`;
  let others = 0;
  for (const file of after.snapshot.files.values())
    others += Number(await ask([file], 'count(*)', isSameKey));
  if (others > 0) {
    report.warnings.push(
      `${folder.title} still has ${counted(others, 'row')} with the same ${key.join(' and ')} as a row that was removed, but with another ${identifying.join(' and ')}. If that is the same person, erase them by ${key.join(' and ')} too.`,
    );
  }
  return keys.length;
}
