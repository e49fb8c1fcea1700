/**
 * Brings a PostgreSQL table to the newest version of its Delta table. The rows and the note of their version change
 * in one transaction, under a lock in the database. So the note is always true, whatever crashes or races.
 */
import { isBucketlineError } from '../../core/errors';
import { counted, quoted } from '../../core/names';
import type { PostgresDestination, SentRows } from '../../schema/destinations';
import { fieldOf, namesOf, type Schema } from '../../schema/schema';
import { BATCH_COLUMN, type TableLayout } from '../../schema/tables';
import { duckdb as d } from '../../sql/dialects/duckdb';
import { type Attempt, type Copied, readNewest, refused } from '../attempt';
import { type ChangeReader, type Changes, primaryKeyOf, type Rows } from '../changes';
import { findVersion, type TableVersion } from '../versions';
import { addressOf } from './address';
import { Connection } from './connection';
import { columnsSql, quote, quoteAll, Target, type VersionNote } from './target';

/**
 * A target of up to this many rows is counted before each copy, to find rows that someone else added or deleted.
 * A larger one is not, because a copy should cost as much as its change and not as much as the table.
 */
const MAX_COUNTED_ROWS = 1_000_000;

const REWRITE_ADVICE = 'It was left as it is. To replace its rows, run "bucketline sync --full".';

interface Transaction {
  connection: Connection;
  target: Target;
  reader: ChangeReader;
  layout: TableLayout;
}

export async function copyToPostgres(
  { secret, table }: PostgresDestination,
  attempt: Attempt,
): Promise<Copied> {
  const { folder, reader, recordFile, secrets, full, timeoutMs } = attempt;
  const value = await secrets.read(secret);
  if (value === undefined)
    throw refused(`There is no secret ${secret}. ${secrets.howToSet(secret)}`);
  const limits = { timeoutMs, signal: folder.tableStore.signal };

  return Connection.with(addressOf(secret, value), limits, async (connection) => {
    const target = new Target(connection, table);
    await target.begin();
    // Read the table only now, under the lock, so that a slow writer cannot take the target back to an older version.
    const newest = await readNewest(attempt);
    const { layout } = newest;
    const existing = await target.inspect(newest);
    const held = existing && (await readHeld(target, newest, attempt));
    const from = full ? undefined : await findVersion(folder, held, newest);
    // If a column has been dropped from the target, adding it again would leave its old rows null.
    const hasColumns = from?.layout.schema.every(({ name }) => existing?.types.has(name));
    const changes = hasColumns ? await reader.between(from, newest) : undefined;

    const transaction = { connection, target, reader, layout };
    await target.addColumns(existing, layout);
    // If none of the target's rows stays, as in a snapshot table, it is faster not to send them for deletion.
    const isRewrite = changes === undefined || changes.deleted.count === held?.rows;
    await connection.allowTimeFor(
      isRewrite || !existing?.primaryKey.length
        ? newest.rows + (held?.rows ?? 0)
        : changes.written.count + changes.deleted.count,
    );
    // In an empty table, building the index after the rows are in is faster than filling it row by row.
    if (held) await target.addIndex(existing, layout);
    const sent = await (isRewrite
      ? rewrite(transaction, reader.allRows(newest), { isEmpty: !held })
      : applyChanges(transaction, changes));
    if (!held) await target.addIndex(existing, layout);
    await target.writeNote(folder.title, newest, recordFile.record.owner);
    await connection.query('COMMIT');
    return { version: newest, sent };
  });
}

/** Returns the version that the target holds, or undefined if it is empty. Throws if its rows are not ours. */
async function readHeld(
  target: Target,
  newest: TableVersion,
  { recordFile, full }: Attempt,
): Promise<VersionNote | undefined> {
  const note = await target.readNote();
  const isCounted = note !== undefined && note.rows <= MAX_COUNTED_ROWS;
  const rows = await target.count(isCounted ? note.rows + 1 : 1);
  if (rows === 0) return undefined;
  if (note === undefined) {
    throw refused(
      'It has rows that Bucketline did not write, and was left as it is. Empty it, or name another table.',
    );
  }
  if (full) return note;
  if (note.owner !== recordFile.record.owner && note.tableId !== newest.id.tableId)
    throw refused(`It holds a copy from another job, bucket or folder. ${REWRITE_ADVICE}`);
  if (note.isReplaced)
    throw refused(`Someone has replaced it, or restored it from a backup. ${REWRITE_ADVICE}`);
  if (isCounted && rows !== note.rows) throw changedByOthers();
  return note;
}

function changedByOthers(): Error {
  return refused(`Someone else has added, changed or deleted rows in it. ${REWRITE_ADVICE}`);
}

async function applyChanges(
  transaction: Transaction,
  { written, deleted }: Changes,
): Promise<SentRows> {
  const { connection, target, layout } = transaction;
  const key = primaryKeyOf(layout);
  if (deleted.count > 0) {
    const columns =
      key.length === 0 ? layout.schema : key.map((name) => fieldOf(layout.schema, name));
    const staged = await stage(transaction, '_bucketline_deleted', columns, deleted);
    const { count } = await connection.query(
      key.length === 0
        ? deleteCopiesSql(target.sql, staged, namesOf(columns))
        : `DELETE FROM ${target.sql} t USING ${staged} s WHERE ${sameKeySql(key)}`,
    );
    if (count !== deleted.count) throw changedByOthers();
  }
  if (key.length === 0) await copyRows(transaction, target.sql, layout.schema, written);
  else if (written.count > 0) {
    const staged = await stage(transaction, '_bucketline_written', layout.schema, written);
    await upsert(transaction, staged, written);
  }
  return { written: written.count, deleted: deleted.count };
}

/** Makes these the target's only rows. */
async function rewrite(
  transaction: Transaction,
  rows: Rows,
  { isEmpty }: { isEmpty: boolean },
): Promise<SentRows> {
  const { connection, target, layout } = transaction;
  const key = primaryKeyOf(layout);
  if (isEmpty || key.length === 0) {
    // TRUNCATE would block readers, and show an empty table to those whose snapshot is older.
    // A table in a publication refuses any DELETE until it has its primary key.
    const deleted = isEmpty ? 0 : (await connection.query(`DELETE FROM ${target.sql}`)).count;
    await copyRows(transaction, target.sql, layout.schema, rows);
    return { written: rows.count, deleted };
  }
  const staged = await stage(transaction, '_bucketline_written', layout.schema, rows);
  // Delete first, because a row that goes may hold a value that a new row needs in a unique index.
  const { count } = await connection.query(
    `DELETE FROM ${target.sql} t WHERE NOT EXISTS (SELECT FROM ${staged} s WHERE ${sameKeySql(key)})`,
  );
  await upsert(transaction, staged, rows);
  return { written: rows.count, deleted: count };
}

/**
 * Inserts the staged rows, or updates those whose keys exist. Deleting and inserting them would break foreign keys to
 * them, or cascade to other tables.
 */
async function upsert(transaction: Transaction, staged: string, rows: Rows): Promise<void> {
  const { connection, target, layout } = transaction;
  const [key, names] = [primaryKeyOf(layout), namesOf(layout.schema)];
  // A key is left out, because a trigger or an identity column may forbid setting it. A floating-point key is not,
  // because -0.0 matches 0.0.
  const updates = layout.schema
    .filter(({ name, type }) => !key.includes(name) || type === 'decimal')
    .map(({ name }) => `${quote(name)} = excluded.${quote(name)}`);
  const { count } = await connection.query(
    `INSERT INTO ${target.sql} (${quoteAll(names)}) OVERRIDING SYSTEM VALUE SELECT ${quoteAll(names)} FROM ${staged} ` +
      `ON CONFLICT (${quoteAll(key)}) DO UPDATE SET ${updates.join(', ')}`,
  );
  requireAllStored(count, rows);
}

function sameKeySql(key: readonly string[]): string {
  return `(${ofAlias('t', key)}) = (${ofAlias('s', key)})`;
}

function ofAlias(alias: string, names: readonly string[]): string {
  return names.map((name) => `${alias}.${quote(name)}`).join(', ');
}

/**
 * Deletes one row of the target for each staged row. A table with no key can have duplicates, of which only some may
 * have to go. Rows are compared as text, so that nulls are equal and PostgreSQL can still use a hash join.
 */
function deleteCopiesSql(target: string, staged: string, names: string[]): string {
  const batch = quote(BATCH_COLUMN);
  const asText = (alias: string): string => `ROW(${ofAlias(alias, names)})::text`;
  return `WITH wanted AS (SELECT ${asText('s')} AS whole, count(*) AS copies FROM ${staged} s GROUP BY 1),
    found AS (
      SELECT t.tableoid AS part, t.ctid AS place, w.copies, row_number() OVER (PARTITION BY w.whole) AS nth
      FROM ${target} t JOIN wanted w ON w.whole = ${asText('t')}
      WHERE t.${batch} = ANY (ARRAY(SELECT DISTINCT ${batch} FROM ${staged}))
    )
    DELETE FROM ${target} t USING found f WHERE t.ctid = f.place AND t.tableoid = f.part AND f.nth <= f.copies`;
}

/** Copies rows to a new temporary table, and returns its name. */
async function stage(
  transaction: Transaction,
  name: string,
  columns: Schema,
  rows: Rows,
): Promise<string> {
  const { connection } = transaction;
  const table = `pg_temp.${name}`;
  await connection.query(`CREATE TEMPORARY TABLE ${table} (${columnsSql(columns)}) ON COMMIT DROP`);
  await copyRows(transaction, table, columns, rows);
  // Without statistics, PostgreSQL might scan the whole target to find a few rows.
  await connection.query(`ANALYZE ${table}`);
  return table;
}

async function copyRows(
  { connection, reader }: Transaction,
  table: string,
  columns: Schema,
  rows: Rows,
): Promise<void> {
  const list = columns.map(({ name }) => d.id(name)).join(', ');
  // A line that has only `\.` would end the COPY, unless it is quoted. Only a single column can make such a line.
  const options = `FORMAT csv, HEADER false${columns.length === 1 ? ', FORCE_QUOTE *' : ''}`;
  const sql = `COPY ${table} (${quoteAll(namesOf(columns))}) FROM STDIN (FORMAT csv)`;
  let copied = 0;
  try {
    await reader.export(rows, { columns: list, options }, async (bytes) => {
      copied += await connection.copy(sql, bytes);
    });
  } catch (error) {
    if (isBucketlineError(error) && error.code === 'DESTINATION_REFUSED')
      await refuseNul(reader, columns, rows);
    throw error;
  }
  requireAllStored(copied, rows);
}

function requireAllStored(stored: number, { count }: Rows): void {
  if (stored === count) return;
  throw refused(
    `It stored only ${stored} of ${counted(count, 'row')}, and was left as it is. Remove any trigger that skips rows.`,
  );
}

/** Throws if a text has a NUL character, which PostgreSQL cannot store. Removing it would change the value. */
async function refuseNul(reader: ChangeReader, columns: Schema, { parts }: Rows): Promise<void> {
  for (const part of parts) {
    for (const { name } of columns.filter(({ type }) => type === 'text')) {
      const [found] = await reader.session.rows(
        `SELECT ${d.id(BATCH_COLUMN)} FROM ${await part()} WHERE contains(${d.id(name)}, chr(0)) LIMIT 1`,
      );
      if (found === undefined) continue;
      throw refused(
        `The column "${name}" has a NUL character in the batch ${quoted(found[0] ?? '')}, and PostgreSQL cannot store that. Correct the batch, or remove the character in the table's query.`,
      );
    }
  }
}
