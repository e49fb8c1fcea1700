/** A SQL step as DuckDB runs it. */
import type { Relation, RelationOf, SqlValue } from '../plan/relation';
import { declaredColumns, POSITION, tablePlaceholder, valuePlaceholder } from '../plan/sql-step';
import { compileExpression } from './compile-expression';
import { type Dialect, sqlType } from './dialects/dialect';
import { selectList } from './grouping';

/** What a statement raises where a step gives infinity or NaN, which no column holds. */
export const NOT_FINITE = 'NOT_FINITE';

export function compileSqlStep(
  d: Dialect,
  step: RelationOf<'sql'>,
  selectOf: (input: Relation) => string,
): string {
  if (step.result === undefined) throw new Error('A SQL step was compiled without its binding.');
  const { names, isOrdered } = step.result;
  const columns = declaredColumns(step).map(({ name, ...type }) => {
    const value = `CAST(c${names.indexOf(name)} AS ${sqlType(d, type)})`;
    const finite = `CASE WHEN NOT isfinite(${value}) THEN ${d.raise(`${NOT_FINITE} ${name}`)} ELSE ${value} END`;
    return { name, sql: ['decimal', 'date', 'timestamp'].includes(type.type) ? finite : value };
  });
  const position = {
    name: POSITION.name,
    sql: isOrdered ? 'row_number() OVER ()' : 'CAST(0 AS BIGINT)',
  };
  // A copy of a stored table would only keep the step's filters from reaching it.
  const tables = step.inputs.map((input, at) => {
    const hint = input.kind === 'scan' || input.kind === 'cache' ? 'NOT MATERIALIZED ' : '';
    return `${tablePlaceholder(at)} AS ${hint}(${selectOf(input)})`;
  });
  return (
    `${tables.length > 0 ? `WITH ${tables.join(', ')} ` : ''}SELECT ${selectList(d, [...columns, position])} ` +
    `FROM (${withValues(d, step.text, step.values)}\n) AS s(${names.map((_, at) => `c${at}`).join(', ')})`
  );
}

/** The parser has found each placeholder where a value can stand, and so in no string or comment. */
export function withValues(d: Dialect, text: string, values: readonly SqlValue[]): string {
  const literals = new Map(
    values.map((value, at) => [`$${valuePlaceholder(at)}`, valueSql(d, value)]),
  );
  return text.replace(/\$\w+/g, (word) => literals.get(word) ?? word);
}

/** As the author would have written it, so that a text can be a date, and a number be added to one. */
function valueSql(d: Dialect, value: SqlValue): string {
  if (!('kind' in value)) return value.map((each) => valueSql(d, each)).join(', ');
  if (value.kind === 'literal' && value.value === null) return 'NULL';
  const sql = compileExpression(d, value);
  const isSmall =
    value.kind === 'literal' && value.type === 'integer' && Math.abs(Number(value.value)) < 2 ** 31;
  return isSmall ? `CAST(${sql} AS INTEGER)` : sql;
}
