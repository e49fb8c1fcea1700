/** A step's own Spark text, as a query that fails unless it gives the columns that DuckDB's text gives. */
import type { SqlText } from '../../plan/relation-node';
import { valuePlaceholder } from '../../plan/sql-step';
import { type ColumnType, type Field, type Schema, typeName } from '../../schema/schema';
import { sqlType } from '../dialects/dialect';
import { spark as d } from '../dialects/spark';
import { valueSql } from '../sql-step';
import { failure } from '../translate/values';

const WHOLE = String.raw`(tiny|small|big)?int|decimal\(\d+,0\)`;

/** As Spark's `typeof` names them. A DECIMAL is no double: it would have other digits than DuckDB's. */
const ACCEPTED: Record<ColumnType, string> = {
  text: 'string',
  integer: WHOLE,
  numeric: `${WHOLE}|decimal.*`,
  decimal: 'double',
  boolean: 'boolean',
  date: 'date',
  timestamp: 'timestamp(_ntz)?',
};

/** Its columns are `c0`, `c1` and so on, which is what `order` names. */
export function heldToColumns(own: SqlText, schema: Schema, order?: string): string {
  const names = schema.map(({ name }) => d.id(name)).join(', ');
  // Spark fails if the aliases are too few, which is how a column too many is found.
  const aliases = ['own', 'all'].flatMap((prefix) => schema.map((_, at) => `${prefix}${at}`));
  const rows = `(SELECT ${names}, * FROM (${withSparkValues(own)}\n)) AS s(${aliases.join(', ')})`;
  const list = schema.map((field, at) => `${held(`own${at}`, field)} AS c${at}`).join(', ');
  return `SELECT ${list} FROM ${rows}${order === undefined ? '' : ` ORDER BY ${order}`}`;
}

function held(column: string, field: Field): string {
  const cast = `CAST(${column} AS ${sqlType(d, field)})`;
  const fits = [`typeof(${column}) RLIKE ${d.text(`^(void|${ACCEPTED[field.type]})$`)}`];
  if (field.type === 'numeric') fits.push(`${column} <=> round(${column}, ${field.scale})`);
  const cause = `the Spark text of a step does not give "${field.name}" as ${typeName(field)}, as its DuckDB text does. Cast it there`;
  return `CASE WHEN ${fits.join(' AND ')} THEN ${cast} ELSE ${failure(cause)} END`;
}

/** A list stands in square brackets, which Spark lacks, unless it follows IN and has something in it. */
function withSparkValues({ text, values }: SqlText): string {
  const byName = new Map(values.map((value, at) => [`$${valuePlaceholder(at)}`, value]));
  return text.replace(/(\bin\s*)?\[(\$\w+)\]|\$\w+/gi, (all, after?: string, list?: string) => {
    const value = byName.get(list ?? all);
    if (value === undefined) return all;
    if (list === undefined) return valueSql(d, value);
    return after === undefined
      ? `array(${valueSql(d, value)})`
      : `${after}(SELECT NULL WHERE false)`;
  });
}
