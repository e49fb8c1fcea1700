/** Puts a Spark query together. Every column gets a name that no other has, so none needs its table's. */
import type { Source } from './aggregates';
import type { BoundExpression } from './bound-plan';
import { expressionSql } from './expressions';

export interface Rows {
  /** What stands after FROM. It may have more columns than these. */
  from: string;
  columns: string[];
  /** What follows ORDER BY, if the rows have an order. */
  order?: string;
}

export class QueryBuilder {
  /** The entries of the allowed list that the query has. */
  readonly used = new Set<string>();
  /** For the query's WITH. */
  readonly definitions: string[] = [];
  /** Rises with each result whose last digits depend on the order of rows. */
  roughResults = 0;
  private names = 0;

  /** `hint` is only for whoever reads the SQL. */
  name(hint = ''): string {
    return `${/^[a-z]\w{0,29}$/i.test(hint) ? hint : 'c'}_${++this.names}`;
  }

  sql(node: BoundExpression, { columns }: Pick<Rows, 'columns'>): string {
    return expressionSql(node, columns, this.used);
  }

  where(rows: Rows, conditions: readonly BoundExpression[]): Rows {
    if (conditions.length === 0) return rows;
    const all = conditions.map((each) => this.sql(each, rows)).join(' AND ');
    return { from: `(SELECT * FROM ${rows.from} WHERE ${all})`, columns: rows.columns };
  }

  /** New rows, with a column for each of these values. `tail` follows the FROM. */
  select(
    values: readonly string[],
    from: string,
    tail = '',
    hints: readonly (string | undefined)[] = [],
  ): Rows {
    const columns = values.map((sql, at) => this.name(hints[at] ?? sql.replace(/_\d+$/, '')));
    const list = values.map((sql, at) => `${sql} AS ${columns[at]}`).join(', ');
    return { from: `(SELECT ${list || `true AS ${this.name()}`} FROM ${from}${tail})`, columns };
  }

  /** Lends a way to add columns to the rows, and gives what was built with it, and the FROM that has them. */
  extend<T>(rows: Rows, build: (source: Source) => T): [built: T, from: string] {
    const added = new Map<string, string>();
    const built = build({
      used: this.used,
      onRough: () => this.roughResults++,
      column: (node, filter) => {
        const value = this.sql(node, rows);
        const sql = filter ? `CASE WHEN ${this.sql(filter, rows)} THEN ${value} END` : value;
        if (/^[a-z]\w*_\d+$/i.test(sql)) return sql;
        const name = added.get(sql) ?? this.name(node.alias);
        added.set(sql, name);
        return name;
      },
      constant: (node) => this.sql(node, rows),
    });
    const list = [...added].map(([sql, name]) => `${sql} AS ${name}`).join(', ');
    return [built, list === '' ? rows.from : `(SELECT *, ${list} FROM ${rows.from})`];
  }

  /** The rows under a name, to be read more than once. All readers but one must rename the columns. */
  share({ from, columns }: Rows): Rows {
    if (/^\w+$/.test(from)) return { from, columns };
    const name = this.name('rows');
    this.definitions.push(`${name} AS (SELECT * FROM ${from})`);
    return { from: name, columns };
  }
}
