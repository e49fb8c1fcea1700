/** Compares two sets of rows. Destinations and `bucketline diff` share this. */
import { INTERNAL, type Schema } from '../../../schema/schema';
import { duckdb as d } from '../../../sql/dialects/duckdb';
import type { PartitionFile } from '../../table-engine';
import type { Session } from '../session';
import { scanSql } from './scan';

const COPIES = `${INTERNAL}copies`;

/** Like `compareRelations`, for two sets of a table's data files. `where` is a SQL condition that limits the rows. */
export function compareRows(
  session: Session,
  schema: Schema,
  { before, after }: Record<'before' | 'after', readonly PartitionFile[]>,
  where = 'true',
): Promise<void> {
  const rowsOf = (files: readonly PartitionFile[]): string =>
    `${scanSql(files, schema)} WHERE ${where}`;
  return compareRelations(session, schema, { before: rowsOf(before), after: rowsOf(after) });
}

/**
 * Creates the views `_removed` and `_added`: the rows that only `before` has, and those that only `after` has.
 * Duplicates count, so a row that is there three times before and once after is in `_removed` twice. A changed row
 * is in both views. Each side is what follows FROM in a query.
 */
export async function compareRelations(
  session: Session,
  schema: Schema,
  { before, after }: Record<'before' | 'after', string>,
): Promise<void> {
  // SQL takes -0.0 for 0.0, so floating-point columns are compared as text.
  const columns = (doublesAs: string): string =>
    schema
      .map(({ name, type }) =>
        type === 'decimal' ? `CAST(${d.id(name)} AS ${doublesAs}) AS ${d.id(name)}` : d.id(name),
      )
      .join(', ');
  const rowsOf = (from: string, copies: number): string =>
    `SELECT ${columns('VARCHAR')}, ${copies} AS ${COPIES} FROM ${from}`;
  const repeated = (sign: string): string =>
    `SELECT ${columns('DOUBLE')} FROM (SELECT *, unnest(range(${sign}${COPIES})) FROM _difference WHERE ${sign}${COPIES} > 0)`;
  const names = schema.map(({ name }) => d.id(name)).join(', ');
  await session.rows(
    `CREATE OR REPLACE TABLE _difference AS SELECT ${names}, CAST(sum(${COPIES}) AS BIGINT) AS ${COPIES} ` +
      `FROM (${rowsOf(before, -1)} UNION ALL ${rowsOf(after, 1)}) GROUP BY ${names} HAVING sum(${COPIES}) <> 0; ` +
      `CREATE OR REPLACE VIEW _removed AS ${repeated('-')}; CREATE OR REPLACE VIEW _added AS ${repeated('')}`,
  );
}
