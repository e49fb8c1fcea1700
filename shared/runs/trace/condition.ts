/** Checks the SQL condition that chooses the rows to trace, by the rules of a SQL step. */
import { createHash } from 'node:crypto';
import { tmpdir } from 'node:os';
import { BucketlineError } from '../../core/errors';
import { Session } from '../../engines/duckdb/session';
import type { StatementSequence } from '../../engines/duckdb/sql-steps/statement-sequence';
import { vet } from '../../engines/duckdb/sql-steps/vet';
import { sqlStep } from '../../plan/relation';
import { POSITION } from '../../plan/sql-step';
import { duckdb as d } from '../../sql/dialects/duckdb';

/** No number is this long as text, so only text and the like are hashed. */
const LONGEST_LITERAL = 400;

/** Throws INVALID_QUERY unless `where` is one expression that reads no file, no setting and no clock. */
export async function vetCondition(where: string): Promise<void> {
  const session = new Session(tmpdir(), undefined, 0);
  const vetted = (text: string): Promise<unknown> =>
    runSequence(session, vet(sqlStep({ text, values: [], where: new Error() }, [POSITION], [])));
  try {
    // Only a whole expression fits both forms. Text that closes the parenthesis, for example, does not fit the second.
    await vetted(`SELECT ${conditionSql(where)}`);
    await vetted(`SELECT CASE WHEN\n${where}\nTHEN 1 END`);
  } catch (error) {
    if (!(error instanceof TypeError)) throw error;
    const [, used] = /^A SQL step cannot use (.*?)\.(?: |$)/.exec(error.message) ?? [];
    if (used !== undefined) throw invalidCondition(`It cannot use ${used}.`);
    const cause = error.message.startsWith('Parser Error') ? `${error.message}. ` : '';
    throw invalidCondition(`${cause}Give what would follow WHERE, such as "region = 'North'".`);
  } finally {
    await session.close();
  }
}

/** The line breaks keep a comment in the condition from hiding the closing parenthesis. */
const conditionSql = (where: string): string => `(\n${where}\n)`;

/** A query of the rows of `from` that meet a vetted condition. A subquery of the condition can read them as `name`. */
export function whereSql(name: string, from: string, where: string): string {
  return `WITH ${d.id(name)} AS (FROM ${from}) SELECT * FROM ${d.id(name)} WHERE ${conditionSql(where)}`;
}

/** The condition that chooses the rows which have these cells. */
export function conditionFor(row: Record<string, string | null>): string {
  return allOf(Object.entries(row).map(([name, cell]) => equalsCell(d.id(name), cell)));
}

export const allOf = (tests: string[]): string => tests.join(' AND ') || 'true';

/** Tests a SQL value against a cell as text. A long cell is compared by its hash, so that the condition fits in a URL. */
export function equalsCell(value: string, cell: string | null): string {
  if (cell === null) return `${value} IS NULL`;
  if (cell.length <= LONGEST_LITERAL) return `${value} = ${d.text(cell)}`;
  return `sha256(CAST(${value} AS VARCHAR)) = '${createHash('sha256').update(cell).digest('hex')}'`;
}

/** Explains DuckDB's error in running a condition. The rows that it ran on have no sensitive cell. */
export function conditionFailure(detail: string, columns: readonly string[]): BucketlineError {
  const [cause = ''] = detail.replace('The query cannot be run. ', '').split('\n', 1);
  const advice = cause.includes('Referenced column')
    ? ` The columns are ${columns.join(', ')}. Text goes in single quotes, as in 'North'.`
    : '';
  return invalidCondition(cause.replace(/[.!]*$/, '.') + advice);
}

function invalidCondition(cause: string): BucketlineError {
  return new BucketlineError('INVALID_QUERY', `The condition cannot be run. ${cause}`);
}

export async function runSequence<T>(session: Session, sequence: StatementSequence<T>): Promise<T> {
  let turn = sequence.next();
  while (!turn.done) turn = sequence.next(await session.rows(turn.value));
  return turn.value;
}
