/** Narrows a trace through a SQL step, by finding the columns that the step only copies from its tables. */
import type { Session } from '../../engines/duckdb/session';
import { parse } from '../../engines/duckdb/sql-steps/vet';
import type { RelationOf } from '../../plan/relation';
import { tablePlaceholder } from '../../plan/sql-step';
import type { CopiedColumns } from '../../plan/trace/origins';
import { type Field, type Schema, typeName } from '../../schema/schema';
import { runSequence } from './condition';

/** The parts of DuckDB's syntax tree that are looked at here. */
interface Select {
  type: string;
  cte_map: { map: unknown[] };
  group_sets: unknown[];
  select_list: Item[];
  from_table: From;
}

interface Item {
  class: string;
  alias: string;
  column_names?: string[];
}

interface From {
  type: string;
  alias: string;
  table_name?: string;
  column_name_alias?: string[];
  join_type?: string;
  ref_type?: string;
  left?: From;
  right?: From;
}

const PLAIN_JOIN = /^(?:INNER|LEFT|RIGHT|FULL|OUTER) (?:REGULAR|CROSS|NATURAL)$/;

/**
 * In `select region, sum(amount) from ${orders} group by region`, only the orders of a region are behind its row. That
 * reasoning holds for one SELECT over plain joins, with no window function, WITH or ROLLUP, and for a table that the
 * step names once. For any other table no column is given, so all of its rows are listed.
 */
export async function copiedColumns(
  session: Session,
  step: RelationOf<'sql'>,
): Promise<CopiedColumns> {
  const parsed = await runSequence(session, parse(step.text));
  const select = parsed.statements?.[0]?.node as Select | undefined;
  const isPlain =
    select?.type === 'SELECT_NODE' &&
    select.cte_map.map.length === 0 &&
    select.group_sets.length <= 1 &&
    !JSON.stringify(select).includes('"class":"WINDOW"');
  const tables = isPlain ? tablesIn(select.from_table) : undefined;
  if (select === undefined || tables === undefined) return [];

  return step.inputs.map(({ schema }, at) => {
    const name = tablePlaceholder(at);
    const table = tables.find(({ table_name }) => table_name === name);
    if (table === undefined || step.text.split(new RegExp(`${name}\\b`)).length > 2) return [];
    return select.select_list
      .flatMap((item, nth) =>
        nth === 0 && tables.length === 1 && isPlainStar(item)
          ? schema.map((field): [string, string] => [field.name, field.name])
          : copiedBy(item, table),
      )
      .flatMap(([alias, source]): [string, string][] => {
        const [own, copied] = [fieldNamed(step.schema, alias), fieldNamed(schema, source)];
        return own && copied && typeName(own) === typeName(copied) ? [[own.name, copied.name]] : [];
      });
  });
}

/** The tables of a FROM clause, or undefined if it has anything but tables and plain joins. */
function tablesIn(from: From | undefined): From[] | undefined {
  if (from?.type === 'BASE_TABLE') return from.column_name_alias?.length ? undefined : [from];
  if (from?.type !== 'JOIN' || !PLAIN_JOIN.test(`${from.join_type} ${from.ref_type}`))
    return undefined;
  const [left, right] = [tablesIn(from.left), tablesIn(from.right)];
  return left && right && [...left, ...right];
}

/** A name without a table can be in two tables only if they are joined by it, and it then has one value in both. */
function copiedBy({ alias, column_names: names = [] }: Item, table: From): [string, string][] {
  const [name, qualifier = table.alias, more] = names.toReversed();
  const isOfTable = more === undefined && qualifier.toLowerCase() === table.alias.toLowerCase();
  return name !== undefined && isOfTable ? [[alias || name, name]] : [];
}

/** Whether the item is `*`, with no EXCLUDE, REPLACE, RENAME or COLUMNS. */
function isPlainStar(item: Item): boolean {
  const changes = (value: unknown): boolean =>
    Array.isArray(value) ? value.length > 0 : typeof value === 'object' ? !!value : value === true;
  return item.class === 'STAR' && !Object.values(item).some(changes);
}

function fieldNamed(schema: Schema, name: string): Field | undefined {
  return schema.find((field) => field.name.toLowerCase() === name.toLowerCase());
}
