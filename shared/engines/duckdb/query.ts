import { BucketlineError, type Warning } from '../../core/errors';
import { limitRepeatedWarnings } from '../../readers/accounts';
import { asTextSql } from '../../sql/as-text';
import { inputRelation } from '../../sql/compile-relation';
import type { TextRows } from '../../schema/results';
import { namesOf, type Schema } from '../../schema/schema';
import { sqlType } from '../../sql/dialects/dialect';
import type { Findings, Task } from '../engine';
import type { PartitionFile } from '../table-engine';
import { asBadInput, compute } from './compute';
import { duckdb as d } from '../../sql/dialects/duckdb';
import { macroSql } from './macros';
import { allowSql } from './paths';
import { Session, StatementError } from './session';
import { emptyTablesSql, type NamedTable, scansOfQuery } from './tables/query-scans';
import { scanSql } from './tables/scan';

/**
 * Runs a user's query over the job's checked inputs and its outputs. Each is available by its own name, and also in
 * the schema `input` or `output`. If an input and an output share a name, the unqualified name means the output.
 */
export async function queryBatch(
  task: Task,
  sql: string,
): Promise<{ columns: string[]; rows: TextRows; warnings: Warning[] }> {
  const findings: Findings = { files: [], rejects: [], warnings: [] };
  const session = new Session(task.scratch, task.signal);
  try {
    const { outputs } = await compute(session, task, findings, { keepRows: true });
    const views = [
      ...Object.keys(task.job.inputs).map((name) => ({
        schema: 'input',
        name,
        rows: `FROM ${d.id(inputRelation(name))}`,
      })),
      ...outputs.map(({ name, list, sql: rows, order }) => ({
        schema: 'output',
        name,
        rows: `SELECT ${list} FROM (${rows}) ORDER BY ${order}`,
      })),
    ].flatMap(({ schema, name, rows }) =>
      [schema, 'main'].map((each) => `CREATE OR REPLACE VIEW ${each}.${d.id(name)} AS ${rows}`),
    );
    await session.rows(
      [
        'CREATE SCHEMA input; CREATE SCHEMA output',
        ...views,
        ...task.job.functions.map(macroSql),
        'SET preserve_insertion_order = true',
        // The query must not be able to open the files, which still have their sensitive columns.
        'SET enable_external_access = false; SET lock_configuration = true',
      ].join(';\n'),
    );
    return { ...(await ask(session, sql)), warnings: limitRepeatedWarnings(findings.warnings) };
  } catch (error) {
    throw asBadInput(task, error);
  } finally {
    await session.close();
  }
}

/**
 * Finds what a user's query reads of each table, and throws if the query is invalid. Afterwards, the session can
 * open only the files in `folder`.
 */
export async function planQuery(
  session: Session,
  tables: readonly NamedTable[],
  sql: string,
  folder: string,
): ReturnType<typeof scansOfQuery> {
  await session.rows(
    [
      `SET TimeZone = 'UTC'`,
      ...emptyTablesSql(tables),
      allowSql('directories', [folder]),
      'SET enable_external_access = false',
    ].join(';\n'),
  );
  await session.rows(`DESCRIBE FROM query(${d.text(sql)})`).catch((error: unknown) => {
    throw asInvalidQuery(error);
  });
  return scansOfQuery(session, tables, sql);
}

export interface QueriedTable extends NamedTable {
  files: PartitionFile[];
  /** The columns that the local files hold, if not all. A query that reads another fails with `NOT_FETCHED`. */
  fetched?: Schema;
}

export const NOT_FETCHED = 'This column was not fetched';

/** Runs a user's query over Delta tables, each named `<job>.<table>`. The query can read no other file. */
export async function queryTables(
  tables: QueriedTable[],
  sql: string,
  { scratch, signal }: Pick<Task, 'scratch' | 'signal'>,
): Promise<{ columns: string[]; rows: TextRows }> {
  const paths = tables.flatMap(({ files }) => files.map(({ path }) => path));
  const session = new Session(scratch, signal);
  try {
    await session.rows(
      [
        `SET TimeZone = 'UTC'; SET preserve_insertion_order = true`,
        ...tables.flatMap(({ job, name, ...table }) => [
          `CREATE SCHEMA IF NOT EXISTS memory.${d.id(job)}`,
          `CREATE VIEW memory.${d.id(job)}.${d.id(name)} AS ${rowsSql(table)}`,
        ]),
        allowSql('paths', paths),
        'SET enable_external_access = false; SET lock_configuration = true',
      ].join(';\n'),
    );
    return await ask(session, sql);
  } finally {
    await session.close();
  }
}

function rowsSql({ schema, files, fetched = schema }: Omit<QueriedTable, 'job' | 'name'>): string {
  const columns = schema.map((field) =>
    namesOf(fetched).includes(field.name)
      ? d.id(field.name)
      : `CAST(error(${d.text(NOT_FETCHED)}) AS ${sqlType(d, field)}) AS ${d.id(field.name)}`,
  );
  return `SELECT ${columns.join(', ')} FROM ${scanSql(files, fetched)}`;
}

async function ask(session: Session, sql: string): Promise<{ columns: string[]; rows: TextRows }> {
  try {
    await session.rows(`CREATE TABLE _answer AS FROM query(${d.text(sql)})`);
    const schema = await session.rows('SELECT column_name, column_type FROM (DESCRIBE _answer)');
    const cells = schema.map(([name, type]) =>
      asTextSql(d, d.id(name ?? ''), { type: type === 'DOUBLE' ? 'decimal' : 'integer' }),
    );
    const rows = await session.rows(`SELECT ${cells.join(', ')} FROM _answer`);
    return { columns: schema.map(([name]) => name ?? ''), rows };
  } catch (error) {
    throw asInvalidQuery(error);
  }
}

function asInvalidQuery(error: unknown): unknown {
  if (!(error instanceof StatementError)) return error;
  const cause = error.detail().replace(/\s*LINE \d+:[^]*/, '');
  return new BucketlineError('INVALID_QUERY', `The query cannot be run. ${cause}`);
}
