/** DuckDB's logical operators as Spark SQL. */
import { spark as d } from '../dialects/spark';
import { orderSql } from './aggregates';
import {
  type BoundExpression,
  type BoundOperator,
  refuse,
  required,
  requireOnly,
} from './bound-plan';
import { aggregate, distinct, window } from './grouping';
import { join } from './joins';
import { QueryBuilder, type Rows } from './query-builder';
import { filtered, isOnSpine, type Outer, READ_TWICE } from './subqueries';

const JOIN = 'join_type mark_index conditions mark_types';
const SET = 'table_index column_count setop_all allow_out_of_order';

/** Each operator that is translated, with the fields that it may have. */
export const RELATIONS: Record<string, string | undefined> = {
  LOGICAL_GET:
    'table_index returned_types names name has_serialize function_data column_indexes extra_info ordinality_idx catalog_name schema_name',
  LOGICAL_DUMMY_SCAN: 'table_index',
  LOGICAL_EXPRESSION_GET: 'table_index expr_types expressions',
  LOGICAL_PROJECTION: 'table_index expressions',
  LOGICAL_FILTER: 'expressions projection_map',
  LOGICAL_AGGREGATE_AND_GROUP_BY:
    'expressions group_index aggregate_index groupings_index groups grouping_sets grouping_functions distinct_validity',
  LOGICAL_WINDOW: 'window_index expressions',
  LOGICAL_DISTINCT: 'distinct_type distinct_targets order_by',
  LOGICAL_ORDER_BY: 'orders',
  LOGICAL_LIMIT: 'limit_val offset_val',
  LOGICAL_UNION: SET,
  LOGICAL_EXCEPT: SET,
  LOGICAL_INTERSECT: SET,
  LOGICAL_MATERIALIZED_CTE: 'table_index column_count ctename materialize',
  LOGICAL_CTE_REF: 'table_index cte_index chunk_types bound_columns',
  LOGICAL_CROSS_PRODUCT: '',
  LOGICAL_COMPARISON_JOIN: JOIN,
  LOGICAL_ANY_JOIN: 'join_type mark_index condition',
  LOGICAL_DELIM_JOIN: `${JOIN} duplicate_eliminated_columns`,
  LOGICAL_DELIM_GET: 'table_index chunk_types',
};

export class Translator {
  readonly query = new QueryBuilder();
  private readonly named = new Map<number, { rows: Rows; isRough: boolean; reads: number }>();

  rows(node: BoundOperator, outer?: Outer, isCounted = false): Rows {
    const { query } = this;
    this.admit(node);
    const { expressions = [], children = [] } = node;
    const child = (at = 0): Rows => this.rows(required(children[at]), outer);
    switch (node.type) {
      case 'LOGICAL_GET':
        return this.scan(node);
      case 'LOGICAL_DUMMY_SCAN':
        return { from: `(SELECT true AS ${query.name()})`, columns: ['true'] };
      case 'LOGICAL_EXPRESSION_GET':
        return this.values(node);
      case 'LOGICAL_PROJECTION': {
        const rows = child();
        const [columns, from] = query.extend(rows, ({ column }) =>
          expressions.map((each) => column(each)),
        );
        return { from, columns, order: rows.order };
      }
      case 'LOGICAL_FILTER': {
        const { from, columns } = filtered(this, required(children[0]), expressions, outer);
        const kept = node.projection_map?.map((at) => required(columns[at])) ?? [];
        return { from, columns: kept.length > 0 ? kept : columns };
      }
      case 'LOGICAL_AGGREGATE_AND_GROUP_BY': {
        const onlyCounts =
          !node.groups?.length &&
          expressions.every(({ name, filter }) => name === 'count_star' && !filter);
        return aggregate(query, node, this.rows(required(children[0]), outer, onlyCounts));
      }
      case 'LOGICAL_WINDOW':
        return window(query, node, child());
      case 'LOGICAL_DISTINCT':
        return distinct(query, node, child());
      case 'LOGICAL_ORDER_BY': {
        const rows = child();
        const [order, from] = query.extend(rows, ({ column }) =>
          orderSql(node.orders ?? [], column),
        );
        return { from, columns: rows.columns, order };
      }
      case 'LOGICAL_LIMIT':
        return limit(node, child(), isCounted);
      case 'LOGICAL_UNION':
      case 'LOGICAL_EXCEPT':
      case 'LOGICAL_INTERSECT': {
        const sides = children
          .map((_, at) => child(at))
          .map(({ columns, from }) => query.select(columns, from));
        const operator = ` ${node.type.replace('LOGICAL_', '')}${node.setop_all ? ' ALL' : ''} `;
        return {
          from: `(${sides.map(({ from }) => from).join(operator)})`,
          columns: required(sides[0]).columns,
        };
      }
      case 'LOGICAL_MATERIALIZED_CTE': {
        const before = query.roughResults;
        const rows = query.share(child());
        this.named.set(required(node.table_index), {
          rows,
          isRough: query.roughResults > before,
          reads: 0,
        });
        return child(1);
      }
      case 'LOGICAL_CTE_REF': {
        const cte = required(this.named.get(required(node.cte_index)));
        if (cte.isRough && ++cte.reads > 1) refuse(READ_TWICE);
        if (cte.isRough) query.roughResults++;
        return ofWidth(node, query.select(cte.rows.columns, cte.rows.from));
      }
      case 'LOGICAL_DELIM_GET':
        return ofWidth(node, required(outer)());
      default:
        if (isOnSpine(node)) return filtered(this, node, [], outer);
        if (node.type === 'LOGICAL_DELIM_JOIN') refuse('a subquery of this form');
        return join(query, node, [child(), child(1)]);
    }
  }

  admit(node: BoundOperator): void {
    if (node.type === 'LOGICAL_GET' && node.name !== 'seq_scan') refuse(`${node.name}()`);
    const words = node.type.replace('LOGICAL_', '').replaceAll('_', ' ');
    requireOnly(node, `type children ${RELATIONS[node.type] ?? refuse(words)}`);
    this.query.used.add(node.type);
  }

  private scan({
    function_data: data,
    names = [],
    column_indexes: read = [],
  }: BoundOperator): Rows {
    // Past the table's own columns comes one that stands for the row, where no other is read.
    const own = read.map(({ index }) => names[Number(index)]);
    const values = own.map((name) => (name === undefined ? 'true' : d.id(name)));
    return this.query.select(values, d.id(required(data?.table)), '', own);
  }

  private values({ expressions = [], children = [] }: BoundOperator): Rows {
    const { query } = this;
    if (children[0]?.type !== 'LOGICAL_DUMMY_SCAN') refuse('VALUES that refer to a table');
    const rows = (expressions as unknown as BoundExpression[][]).map((row) =>
      row.map((cell) =>
        cell.folded === undefined
          ? refuse('VALUES that are not plain constants')
          : query.sql(cell, { columns: [] }),
      ),
    );
    const columns = required(rows[0]).map(() => query.name());
    const list = rows.map((row) => `(${row.join(', ')})`).join(', ');
    return {
      from: `(SELECT * FROM VALUES ${list} AS ${query.name('rows')}(${columns.join(', ')}))`,
      columns,
    };
  }
}

function ofWidth({ chunk_types: types }: BoundOperator, rows: Rows): Rows {
  return rows.columns.length === types?.length ? rows : refuse('a subquery of this form');
}

/** `isCounted` says that it does not matter which rows are kept. */
function limit(
  { limit_val: most, offset_val: skip }: BoundOperator,
  rows: Rows,
  isCounted: boolean,
): Rows {
  if (most?.type === 'UNSET') refuse('OFFSET with no LIMIT');
  const [count, offset] = [most, skip].map((each) => {
    if (each?.type === 'UNSET') return 0;
    const number = each?.type === 'CONSTANT_VALUE' ? Number(each.constant_integer) : Infinity;
    return number < 1e9
      ? number
      : refuse('a LIMIT or an OFFSET that is not a constant below a billion');
  });
  if (rows.order === undefined && !isCounted) refuse('LIMIT with no ORDER BY');
  const tail = `${rows.order ? ` ORDER BY ${rows.order}` : ''} LIMIT ${count}${offset ? ` OFFSET ${offset}` : ''}`;
  return { ...rows, from: `(SELECT * FROM ${rows.from}${tail})` };
}
