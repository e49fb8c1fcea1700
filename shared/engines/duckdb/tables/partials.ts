/** Computes, stores and merges the partial results of one table's files, in a run's database. */
import { FILE, NEW_FILES } from '../../../plan/rewrites/split-by-file';
import type { Schema } from '../../../schema/schema';
import { inputRelation } from '../../../sql/compile-relation';
import { duckdb as d } from '../../../sql/dialects/duckdb';
import type { PartialsSql } from '../../../sql/partials-by-file';
import type { PartitionFile } from '../../table-engine';
import { literalPath } from '../paths';
import type { Session } from '../session';
import { scanSql, SOURCE } from './scan';

const PER_FILE = '_per_file';

/** The paths of a group of files' partial results: one set for each file, and the same merged across the files. */
export interface PartialPaths {
  perFile: string;
  merged: string;
}

export class PartialsEngine {
  private hasTable = false;

  constructor(
    private readonly session: Session,
    private readonly input: string,
    /** The table's columns that the partial results read. */
    private readonly schema: Schema,
    private readonly sql: PartialsSql,
  ) {}

  /**
   * Computes the partial results of `files`, adds those of the files `earlier.ids` from the `perFile` files at
   * `earlier.paths`, and writes them all to `target`.
   */
  async write(
    files: readonly (PartitionFile & { id: string })[],
    earlier: { paths: string[]; ids: string[] },
    target: PartialPaths,
  ): Promise<void> {
    await this.compute(files);
    const kept = `${FILE.name} IN (SELECT unnest(${idList(earlier.ids)}))`;
    await this.run([
      ...insertSql(PER_FILE, earlier.paths, kept),
      this.copySql(`FROM ${PER_FILE}`, target.perFile),
      this.copySql(this.sql.merged(PER_FILE), target.merged),
    ]);
  }

  /** Merges these `merged` files, and creates the inputs that the rest of the plan reads. */
  async provide(paths: string[]): Promise<void> {
    // The stored files hold sums as text, so the columns' types come from the query that computes them.
    if (!this.hasTable) await this.compute([]);
    const table = d.id(`_merged${inputRelation(this.input)}`);
    await this.run([
      `CREATE TABLE ${table} AS FROM ${PER_FILE} LIMIT 0`,
      `DROP TABLE ${PER_FILE}`,
      ...insertSql(table, paths),
      ...this.sql
        .results(table)
        .map(({ input, sql }) => `CREATE VIEW ${d.id(inputRelation(input))} AS ${sql}`),
    ]);
  }

  private async compute(files: readonly (PartitionFile & { id: string })[]): Promise<void> {
    const { stores, perFile } = this.sql;
    const view = d.id(inputRelation(NEW_FILES));
    const id = d.element(idList(files.map((file) => file.id)), `${FILE.name} + 1`);
    await this.run([
      `CREATE VIEW ${view} AS SELECT * RENAME (${SOURCE} AS ${FILE.name}) FROM ${scanSql(files, this.schema)}`,
      ...stores.map(({ name, sql }) => `CREATE TABLE ${d.id(name)} AS ${sql}`),
      `CREATE OR REPLACE TABLE ${PER_FILE} AS SELECT * REPLACE (${id} AS ${FILE.name}) FROM (${perFile})`,
      ...stores.map(({ name }) => `DROP TABLE ${d.id(name)}`),
      `DROP VIEW ${view}`,
    ]);
    this.hasTable = true;
  }

  private copySql(rows: string, path: string): string {
    const texts = this.sql.sums.map((name) => `CAST(${name} AS VARCHAR) AS ${name}`);
    const list = texts.length > 0 ? `* REPLACE (${texts.join(', ')})` : '*';
    return `COPY (SELECT ${list} FROM (${rows})) TO ${d.text(path)} (FORMAT parquet, COMPRESSION zstd)`;
  }

  private run(statements: string[]): Promise<unknown> {
    return this.session.rows(statements.join(';\n'));
  }
}

/** One string is much faster to parse than thousands of constants. An id has no space. */
function idList(ids: string[]): string {
  return `string_split(${d.text(ids.join(' '))}, ' ')`;
}

function insertSql(table: string, paths: string[], where = 'true'): string[] {
  if (paths.length === 0) return [];
  const list = d.list(paths.map((path) => d.text(literalPath(path))));
  return [
    `INSERT INTO ${table} BY NAME FROM read_parquet(${list}, hive_partitioning = false) WHERE ${where}`,
  ];
}

/** A text that changes whenever these columns of a loaded input hold other rows, in whatever order. */
export async function digestOfInput(
  session: Session,
  input: string,
  columns: readonly string[],
): Promise<string> {
  const row = `CAST(to_json(${d.struct(columns.map((name) => d.id(name)))}) AS VARCHAR)`;
  const [found] = await session.rows(
    `SELECT count(*), CAST(sum(md5_number_lower(${row})) AS VARCHAR) FROM ${d.id(inputRelation(input))}`,
  );
  return String(found);
}
