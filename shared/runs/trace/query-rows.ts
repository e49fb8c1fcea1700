/**
 * Finds which rows of a table are behind each row of a user's query, as a condition that `trace` takes. This is
 * possible for one SELECT over one table, whose result shows what tells its rows apart.
 */
import { tmpdir } from 'node:os';
import { isBucketlineError } from '../../core/errors';
import { Session } from '../../engines/duckdb/session';
import { nodesIn, parse } from '../../engines/duckdb/sql-steps/vet';
import type { TextRows } from '../../schema/results';
import { duckdb as d } from '../../sql/dialects/duckdb';
import { allOf, equalsCell, runSequence, vetCondition } from './condition';

export type QueryOrigin =
  | { job: string; table: string; conditionOf: (row: TextRows[number]) => string }
  /** Why the rows cannot be traced, as a sentence. It is absent for SHOW and DESCRIBE, whose rows are not data. */
  | { obstacle?: string };

/** The parts of DuckDB's syntax tree that are looked at here. */
interface Expression {
  class: string;
  alias: string;
  column_names?: string[];
}

interface Select {
  cte_map: { map: unknown[] };
  select_list: Expression[];
  from_table?: {
    type: string;
    schema_name?: string;
    table_name?: string;
    column_name_alias?: unknown[];
  };
  where_clause: Expression | null;
  group_expressions: Expression[];
  group_sets: unknown[];
  aggregate_handling: string;
  modifiers: {
    type: string;
    orders?: { expression: Expression }[];
    distinct_on_targets?: unknown[];
  }[];
}

/** A column of the result. `sql` computes it from the table's columns. */
interface Selected {
  sql: string;
  alias: string;
  isAggregate: boolean;
}

const NODE = '$.statements[0].node';

/** `sql` must be a query that has run. `columnsOf` returns the names of a stored table's columns, in order. */
export async function originOfQuery(
  sql: string,
  columnsOf: (job: string, table: string) => Promise<string[] | undefined>,
): Promise<QueryOrigin> {
  const session = new Session(tmpdir(), undefined, 0);
  try {
    const { statements } = await runSequence(session, parse(sql));
    const select = statements?.[0]?.node as Select | undefined;
    if (select?.from_table?.type === 'SHOW_REF') return {};
    const job = select?.from_table?.schema_name?.toLowerCase() ?? '';
    const table = select?.from_table?.table_name?.toLowerCase() ?? '';
    const readsOneTable =
      select?.from_table?.type === 'BASE_TABLE' && select.cte_map.map.length === 0;
    const columns = readsOneTable ? await columnsOf(job, table) : undefined;
    if (select === undefined || columns === undefined)
      return {
        obstacle: 'Only a SELECT from one table can be traced, with no join, UNION or WITH.',
      };
    const feature = untraceableFeature(select, columns);
    if (feature !== undefined) return { obstacle: `The query uses ${feature}.` };
    const query = new ParsedQuery(session, sql, select, columns);
    const selected = await query.selected();
    const obstacle = await query.hiddenTerm(selected);
    if (obstacle !== undefined) return { obstacle };
    const filter = select.where_clause ? [await query.sqlAt('where_clause')] : [];
    const conditionOf = (row: TextRows[number]): string =>
      allOf([
        ...filter,
        ...selected.flatMap((each, at) =>
          each.isAggregate ? [] : equalsCell(each.sql, row[at] ?? null),
        ),
      ]);
    return (await isRepeatable(conditionOf([])))
      ? { job, table, conditionOf }
      : { obstacle: 'The query depends on the clock, on random numbers or on a setting.' };
  } finally {
    await session.close();
  }
}

/** Whether `trace` would take the condition. It refuses one that can choose other rows each time. */
function isRepeatable(condition: string): Promise<boolean> {
  return vetCondition(condition).then(
    () => true,
    (error: unknown) => {
      if (isBucketlineError(error) && error.code === 'INVALID_QUERY') return false;
      throw error;
    },
  );
}

/** Names a part of the query after which a result row's cells no longer say which rows it came from. */
function untraceableFeature(select: Select, columns: string[]): string | undefined {
  const aliases = select.select_list
    .map(({ alias }) => alias.toLowerCase())
    .filter((alias) => !columns.some((name) => name.toLowerCase() === alias));
  const nodes = [...nodesIn(select)];
  const changesStar = (node: object): boolean =>
    Object.entries(node).some(([key, value]) =>
      key.endsWith('_list')
        ? JSON.stringify(value) !== '[]'
        : ['columns', 'expr'].includes(key) && value,
    );
  const features = {
    'a subquery': nodes.some((node) => node.class === 'SUBQUERY'),
    'a window function': nodes.some((node) => node.class === 'WINDOW'),
    unnest: nodes.some((node) => /^(?:unnest|unlist)$/i.test(node.function_name ?? '')),
    'a sample': nodes.some((node) => node.sample),
    'a form of * other than the plain one, such as EXCLUDE or REPLACE': [
      ...nodesIn(select.select_list),
    ].some(
      (node) =>
        node.class === 'STAR' &&
        (changesStar(node) || !select.select_list.some((item) => item === node)),
    ),
    'one of its own aliases in WHERE or in the select list': [
      ...nodesIn([select.select_list, select.where_clause]),
    ].some((node) => node.column_names?.some((name) => aliases.includes(name.toLowerCase()))),
    'DISTINCT ON': select.modifiers.some((each) => each.distinct_on_targets?.length),
    'ROLLUP, CUBE or GROUPING SETS': select.group_sets.length > 1,
    "other names for the table's columns": !!select.from_table?.column_name_alias?.length,
  };
  return Object.entries(features).find(([, isUsed]) => isUsed)?.[0];
}

class ParsedQuery {
  constructor(
    private readonly session: Session,
    private readonly sql: string,
    private readonly select: Select,
    private readonly columns: string[],
  ) {}

  async selected(): Promise<Selected[]> {
    const aggregates = await aggregateFunctions(this.session);
    const all: Selected[] = [];
    for (const [at, item] of this.select.select_list.entries()) {
      if (item.class === 'STAR') {
        all.push(
          ...this.columns.map((name) => ({ sql: d.id(name), alias: '', isAggregate: false })),
        );
        continue;
      }
      all.push({
        sql: this.columnOf(item) ?? (await this.sqlAt(`select_list[${at}]`)),
        alias: item.alias.toLowerCase(),
        isAggregate: [...nodesIn(item)].some((node) =>
          aggregates.has(node.function_name?.toLowerCase() ?? ''),
        ),
      });
    }
    return all;
  }

  /** Says so if the rows are grouped, or picked by a LIMIT, by a value that the result does not show. */
  async hiddenTerm(selected: Selected[]): Promise<string | undefined> {
    const { group_expressions: groups, modifiers, select_list, aggregate_handling } = this.select;
    const isShown = async (term: Expression, path: string): Promise<boolean> => {
      // A constant is a position in the select list. A name is a column of the table first, and only then an alias.
      if (term.class === 'CONSTANT' || term.class === 'STAR') return true;
      const sql = this.columnOf(term);
      const alias = sql === undefined ? term.column_names?.at(-1)?.toLowerCase() : undefined;
      const wanted = sql ?? (await this.sqlAt(path));
      return selected.some((each) => each.sql === wanted || each.alias === alias);
    };
    for (const [at, term] of groups.entries())
      if (!(await isShown(term, `group_expressions[${at}]`)))
        return 'The query groups by a value that it does not select.';
    const showsWholeRowsOrGroups =
      groups.length > 0 ||
      aggregate_handling === 'FORCE_AGGREGATES' ||
      selected.some(({ isAggregate }) => isAggregate) ||
      select_list.some((item) => item.class === 'STAR') ||
      modifiers.some(({ type }) => type === 'DISTINCT_MODIFIER');
    if (showsWholeRowsOrGroups || !modifiers.some(({ type }) => type.startsWith('LIMIT')))
      return undefined;
    for (const [nth, { orders = [] }] of modifiers.entries()) {
      for (const [at, { expression }] of orders.entries()) {
        if (!(await isShown(expression, `modifiers[${nth}].orders[${at}].expression`)))
          return 'The query has a LIMIT, and sorts by a value that it does not select.';
      }
    }
    return undefined;
  }

  /**
   * Writes the expression at a path of the syntax tree as SQL, without a table's name before its columns. The tree
   * stays JSON text throughout, because parsing it would round its large integers.
   */
  async sqlAt(path: string): Promise<string> {
    const [[json] = []] = await this.session.rows(
      `SELECT json_extract(json_serialize_sql(${d.text(this.sql)}), '${NODE}.${path}')`,
    );
    const unqualified = (json ?? '').replace(
      /(?<!\\)("column_names":\[)(?:"(?:[^"\\]|\\.)*",)+/g,
      '$1',
    );
    const [[template] = []] = await this.session.rows(`SELECT json_serialize_sql('SELECT 1')`);
    const tree = (template ?? '').replace(
      '"where_clause":null',
      () => `"where_clause":${unqualified}`,
    );
    const [[text] = []] = await this.session.rows(`SELECT json_deserialize_sql(${d.text(tree)})`);
    return (text ?? '').replace('SELECT 1 WHERE ', '');
  }

  /** The quoted name of the table's column, if the expression is just that. */
  private columnOf({ column_names }: Expression): string | undefined {
    const written = column_names?.at(-1)?.toLowerCase();
    const name = this.columns.find((each) => each.toLowerCase() === written);
    return name === undefined ? undefined : d.id(name);
  }
}

let knownAggregates: Set<string> | undefined;

/** DuckDB's aggregate functions, and the macros that call one, such as `geomean`. */
async function aggregateFunctions(session: Session): Promise<Set<string>> {
  if (knownAggregates) return knownAggregates;
  const rows = await session.rows(
    `SELECT function_name, macro_definition FROM duckdb_functions() WHERE function_type IN ('aggregate', 'macro')`,
  );
  const found = new Set(rows.flatMap(([name, macro]) => (macro === null ? (name ?? []) : [])));
  for (let size = -1; size < found.size;) {
    size = found.size;
    for (const [name, macro] of rows) {
      const calls = macro?.includes('SELECT') ? [] : macro?.match(/\w+(?="?\()/g);
      if (name && calls?.some((call) => found.has(call))) found.add(name);
    }
  }
  return (knownAggregates = found);
}
