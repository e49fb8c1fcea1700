/** Inspects, creates and alters the PostgreSQL table, and keeps the note of which version it holds. */
import { createHash } from 'node:crypto';
import { MAX_POSTGRES_NAME_BYTES } from '../../job/destinations';
import type { ColumnType, Field } from '../../schema/schema';
import { BATCH_COLUMN, type TableLayout } from '../../schema/tables';
import { refused } from '../attempt';
import { primaryKeyOf } from '../changes';
import type { TableVersion, VersionId } from '../versions';
import type { Connection } from './connection';

/** This table is in the target's schema, and has one row for each target there. */
const VERSIONS_TABLE = '_bucketline_versions';

const SYSTEM_COLUMNS = ['tableoid', 'xmin', 'cmin', 'xmax', 'cmax', 'ctid'];

/** Each is spelled as PostgreSQL's `format_type` spells it. */
const TYPES: Record<Exclude<ColumnType, 'numeric'>, string> = {
  text: 'text',
  integer: 'bigint',
  decimal: 'double precision',
  boolean: 'boolean',
  date: 'date',
  timestamp: 'timestamp with time zone',
};

/** A target's row in the table of versions. */
export interface VersionNote extends VersionId {
  owner: string;
  rows: number;
  /** True if the table that now has the target's name is not the one that was written to. */
  isReplaced: boolean;
}

/** What the catalog says of a table that exists. */
interface Existing {
  types: Map<string, string>;
  primaryKey: string[];
}

export const quote = (name: string): string => `"${name.replaceAll('"', '""')}"`;
export const quoteAll = (names: readonly string[]): string => names.map(quote).join(', ');

export function columnsSql(fields: readonly Field[]): string {
  return fields.map((field) => `${quote(field.name)} ${typeOf(field)}`).join(', ');
}

function typeOf({ type, precision, scale }: Field): string {
  return type === 'numeric' ? `numeric(${precision},${scale})` : TYPES[type];
}

export class Target {
  /** The table's name for SQL, quoted and with its schema. */
  readonly sql: string;
  private readonly schema: string;
  private readonly name: string;
  private readonly versionsSql: string;

  constructor(
    private readonly connection: Connection,
    table: string,
  ) {
    [this.schema = '', this.name = ''] = table.split('.');
    this.sql = `${quote(this.schema)}.${quote(this.name)}`;
    this.versionsSql = `${quote(this.schema)}.${VERSIONS_TABLE}`;
  }

  /** Begins a transaction, and waits until no other writer of this target has one. */
  async begin(): Promise<void> {
    const { connection } = this;
    await connection.begin();
    if (!(await this.exists('to_regclass', this.versionsSql))) {
      // Writers of other targets need this table too, so commit it now, and not at the end of a long copy.
      await this.lock(this.versionsSql);
      // `IF NOT EXISTS` alone would need the privilege to create schemas, even for a schema that exists.
      if (!(await this.exists('to_regnamespace', quote(this.schema))))
        await connection.query(`CREATE SCHEMA IF NOT EXISTS ${quote(this.schema)}`);
      // A `regclass` is dumped as a name, so it is still right after the whole database has been restored.
      await connection.query(
        `CREATE TABLE IF NOT EXISTS ${this.versionsSql} (target text PRIMARY KEY, source text NOT NULL, ` +
          'version bigint NOT NULL, row_count bigint NOT NULL, copied_at timestamptz NOT NULL, ' +
          'table_id text NOT NULL, files text NOT NULL, owner text NOT NULL, relation regclass NOT NULL); COMMIT',
      );
      await connection.begin();
    }
    await this.lock(this.sql);
  }

  async readNote(): Promise<VersionNote | undefined> {
    const { rows } = await this.connection.query<VersionNote>(
      'SELECT table_id AS "tableId", version::float8, files, owner, row_count::float8 AS rows, ' +
        `relation <> to_regclass($2) AS "isReplaced" FROM ${this.versionsSql} WHERE target = $1`,
      [this.name, this.sql],
    );
    return rows[0];
  }

  async writeNote(source: string, { id, rows }: TableVersion, owner: string): Promise<void> {
    const { connection, versionsSql, name } = this;
    await connection.query(`DELETE FROM ${versionsSql} WHERE target = $1`, [name]);
    await connection.query(
      `INSERT INTO ${versionsSql} VALUES ($1, $2, $3, $4, now(), $5, $6, $7, to_regclass($8))`,
      [name, source, id.version, rows, id.tableId, id.files, owner, this.sql],
    );
  }

  /** Undefined if the table does not exist. Throws if it cannot hold the rows of this layout. */
  async inspect({ layout, formerColumns }: TableVersion): Promise<Existing | undefined> {
    requireNames(layout);
    const { rows } = await this.connection.query<{
      kind: string;
      name: string | null;
      type: string;
      isKey: boolean | null;
    }>(
      'SELECT relkind AS kind, attname AS name, format_type(atttypid, atttypmod) AS type, attnum = ANY (conkey) AS "isKey" ' +
        'FROM pg_class c LEFT JOIN pg_attribute ON attrelid = c.oid AND attnum > 0 AND NOT attisdropped ' +
        "LEFT JOIN pg_constraint ON conrelid = c.oid AND contype = 'p' WHERE c.oid = to_regclass($1)",
      [this.sql],
    );
    if (rows[0] === undefined) return undefined;
    if (!['r', 'p'].includes(rows[0].kind))
      throw refused('That name belongs to a view or another object, and not to a table.');
    const existing = {
      types: new Map(rows.map(({ name, type }) => [name ?? '', type])),
      primaryKey: rows.flatMap(({ name, isKey }) => (isKey ? (name ?? []) : [])),
    };
    requireNoFormerColumns(this.sql, existing, formerColumns);
    requireFit(existing, layout);
    return existing;
  }

  /** Counts the rows, but stops at `most`. */
  async count(most: number): Promise<number> {
    const { rows } = await this.connection.query<{ count: string }>(
      `SELECT count(*) FROM (SELECT FROM ${this.sql} LIMIT $1) found`,
      [most],
    );
    return Number(rows[0]?.count);
  }

  /** Creates the table, or adds the columns that it lacks. */
  async addColumns(existing: Existing | undefined, { schema }: TableLayout): Promise<void> {
    const added = schema.filter(({ name }) => !existing?.types.has(name));
    if (added.length === 0) return;
    await this.connection.query(
      existing
        ? `ALTER TABLE ${this.sql} ${added.map((field) => `ADD ${columnsSql([field])}`).join(', ')}`
        : `CREATE TABLE ${this.sql} (${columnsSql(schema)})`,
    );
  }

  /** Adds the primary key if it is missing. An `append` table gets an index on `_batch` when it gets that column. */
  async addIndex(existing: Existing | undefined, layout: TableLayout): Promise<void> {
    const key = primaryKeyOf(layout);
    if (key.length > 0 && !existing?.primaryKey.length)
      await this.connection.query(`ALTER TABLE ${this.sql} ADD PRIMARY KEY (${quoteAll(key)})`);
    else if (!existing?.types.has(BATCH_COLUMN) && layout.mode === 'append')
      await this.connection.query(`CREATE INDEX ON ${this.sql} (${quote(BATCH_COLUMN)})`);
  }

  private async exists(lookUp: 'to_regclass' | 'to_regnamespace', name: string): Promise<boolean> {
    const sql = `SELECT WHERE ${lookUp}($1) IS NOT NULL`;
    return (await this.connection.query(sql, [name])).count > 0;
  }

  private async lock(name: string): Promise<void> {
    const id = createHash('sha256').update(`bucketline ${name}`).digest().readBigInt64BE();
    await this.connection.query('SELECT pg_advisory_xact_lock($1::bigint)', [String(id)]);
  }
}

function requireNames({ schema }: TableLayout): void {
  for (const { name } of schema) {
    const problem = SYSTEM_COLUMNS.includes(name)
      ? 'is that of a system column in PostgreSQL'
      : Buffer.byteLength(name) > MAX_POSTGRES_NAME_BYTES &&
        `is longer than the ${MAX_POSTGRES_NAME_BYTES} bytes that PostgreSQL allows`;
    if (problem)
      throw refused(`The column name "${name}" ${problem}. Rename it, and rebuild the table.`);
  }
}

/** A column that the table has renamed or dropped would keep its old values here. Views may use it, so its owner decides. */
function requireNoFormerColumns(
  table: string,
  { types }: Existing,
  formerColumns: TableVersion['formerColumns'],
): void {
  const statements = [...formerColumns].flatMap(([name, newName]) => {
    if (!types.has(name)) return [];
    return newName === null || types.has(newName)
      ? `ALTER TABLE ${table} DROP COLUMN ${quote(name)};`
      : `ALTER TABLE ${table} RENAME COLUMN ${quote(name)} TO ${quote(newName)};`;
  });
  if (statements.length === 0) return;
  throw refused(
    `It still has columns that the table has renamed or dropped, and was left as it is. Run this in the database, and then "bucketline sync": ${statements.join(' ')}`,
  );
}

function requireFit({ types, primaryKey }: Existing, layout: TableLayout): void {
  const advice = 'It was left as it is. Alter it, or drop it so that it is created again.';
  const problems = layout.schema.flatMap((field) => {
    const [found, wanted] = [types.get(field.name), typeOf(field)];
    if (found === undefined) {
      // Adding the column would leave its readers with the other one, which would stay null.
      const other = [...types.keys()].find(
        (name) => name.toLowerCase() === field.name.toLowerCase(),
      );
      if (other === undefined) return [];
      return `Its column "${other}" must be named "${field.name}", because names are case-sensitive.`;
    }
    if (found === wanted) return [];
    return `Its column "${field.name}" is ${found}, and must be ${wanted}.`;
  });
  const key = primaryKeyOf(layout);
  const haveKeys = key.length > 0 && primaryKey.length > 0;
  if (haveKeys && key.toSorted().join() !== primaryKey.toSorted().join())
    problems.push(`Its primary key must be (${key.join(', ')}).`);
  if (problems.length > 0) throw refused([...problems, advice].join(' '));
}
