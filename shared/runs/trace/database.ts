/** The DuckDB database in which one batch is traced. It computes relations, and picks their rows by value. */
import { isBucketlineError } from '../../core/errors';
import { type Session, StatementError } from '../../engines/duckdb/session';
import { column, type ExprNode } from '../../plan/expression';
import { literal } from '../../plan/literal';
import { memoise, postOrder } from '../../plan/node';
import {
  cache,
  inputOf,
  type Named,
  project,
  type Relation,
  withInputs,
} from '../../plan/relation';
import { allColumns } from '../../plan/trace/origins';
import type { TextRows } from '../../schema/results';
import { INTERNAL, type Schema } from '../../schema/schema';
import { asTextSql } from '../../sql/as-text';
import { RelationCompiler } from '../../sql/compile-relation';
import { sqlType } from '../../sql/dialects/dialect';
import { duckdb as d } from '../../sql/dialects/duckdb';

const ROWS_PER_INSERT = 10_000;

/** Some of a relation's rows: those for which `values` equal `v1`, `v2` and so on in a row of the stored table. */
export interface Selection {
  table: string;
  values: readonly ExprNode[];
}

/** Names the values from 1. The column numbered 0 is always true, so that there is a column even with no values. */
function numbered(values: readonly ExprNode[], prefix: string): Named[] {
  return [literal(true, 'boolean'), ...values].map((value, at) => ({
    name: prefix + String(at),
    value,
  }));
}

export class TraceDatabase {
  private readonly stored = new Map<string, string>();
  private readonly shared = new Set<string>();
  private readonly compiler = new RelationCompiler(d, ({ id }) => this.stored.get(id) ?? '', []);
  private tables = 0;

  constructor(readonly session: Session) {}

  /** From now on, stores each step below `root` that several others read, so that it is computed once. */
  shareStepsOf(root: Relation): void {
    const seen = new Set<string>();
    for (const { id } of postOrder([root], childrenOf).flatMap(childrenOf))
      (seen.has(id) ? this.shared : seen).add(id);
  }

  /** Returns a query of the relation's rows, after storing the steps that are worth storing. */
  async sql(relation: Relation): Promise<string> {
    const root = this.withCaches(relation);
    for (const node of postOrder([root], childrenOf)) {
      if (node.kind !== 'cache' || this.stored.has(node.id)) continue;
      this.stored.set(node.id, (await this.store(this.compiler.select(inputOf(node)))).table);
    }
    return this.compiler.select(root);
  }

  /** Stores a query's rows in a new table. */
  async store(sql: string, table = this.newName()): Promise<{ table: string; rows: number }> {
    const [[rows] = []] = await this.session.rows(`CREATE TABLE ${d.id(table)} AS ${sql}`);
    return { table, rows: Number(rows) };
  }

  /** Stores rows of text, with each cell converted to the type of its column. */
  async storeText(schema: Schema, rows: TextRows, table = this.newName()): Promise<string> {
    const columns = schema.map((field) => `${d.id(field.name)} ${sqlType(d, field)}`);
    await this.session.rows(`CREATE TABLE ${d.id(table)} (${columns.join(', ')})`);
    const cells = schema.map((field, at) => `TRY_CAST(r[${at + 1}] AS ${sqlType(d, field)})`);
    for (let at = 0; at < rows.length; at += ROWS_PER_INSERT) {
      const json = d.text(JSON.stringify(rows.slice(at, at + ROWS_PER_INSERT)));
      await this.session.rows(
        `INSERT INTO ${d.id(table)} SELECT ${cells.join(', ')} FROM (SELECT unnest(from_json(${json}, '[["VARCHAR"]]')) AS r)`,
      );
    }
    return table;
  }

  /** Reads these columns of a table as text. `clauses` follow its name. */
  readText(table: string, schema: Schema, clauses = ''): Promise<TextRows> {
    const cells = schema.map((field) => asTextSql(d, `t.${d.id(field.name)}`, field));
    return this.session.rows(`SELECT ${cells.join(', ')} FROM ${d.id(table)} t ${clauses}`);
  }

  /** Returns a query of the different results of `found`, over the rows that are in any of the selections. */
  async selected(
    rows: Relation,
    selections: readonly Selection[],
    found: readonly ExprNode[],
  ): Promise<string> {
    const columns = numbered(found, 'v');
    const queries = [];
    for (const selection of selections)
      queries.push(`SELECT DISTINCT * FROM (${await this.matching(rows, selection, columns)})`);
    return queries.join(' UNION ');
  }

  /** Returns a query of the rows that are in any of the selections. Equal rows stay as many as they are. */
  async selectedRows(rows: Relation, selections: readonly Selection[]): Promise<string> {
    const values = allColumns(rows);
    const [only, other] = selections;
    const selection =
      only && !other
        ? only
        : {
            values,
            table: (await this.store(await this.selected(rows, selections, values))).table,
          };
    const columns = rows.schema.map((field) => ({ name: field.name, value: column(field) }));
    return this.matching(rows, selection, columns);
  }

  /** Selects the rows that equal a row of this table in these columns. */
  async selectionOf(table: string, schema: Schema): Promise<Selection> {
    const list = ['true', ...schema.map(({ name }) => d.id(name))].map(
      (cell, at) => `${cell} AS v${at}`,
    );
    const stored = await this.store(`SELECT DISTINCT ${list.join(', ')} FROM ${d.id(table)}`);
    return { table: stored.table, values: schema.map(column) };
  }

  private async matching(
    rows: Relation,
    { table, values }: Selection,
    columns: readonly Named[],
  ): Promise<string> {
    const compared = numbered(values, `${INTERNAL}compared`);
    const sql = await this.sql(project(rows, [...compared, ...columns]));
    const list = columns.map(({ name }) => `a.${d.id(name)}`).join(', ');
    const on = compared.map(({ name }, at) => `a.${name} IS NOT DISTINCT FROM b.v${at}`);
    return `SELECT ${list} FROM (${sql}) a SEMI JOIN ${d.id(table)} b ON ${on.join(' AND ')}`;
  }

  private newName(): string {
    return `${INTERNAL}trace${this.tables++}`;
  }

  private readonly withCaches: (node: Relation) => Relation = memoise((node) => {
    const rebuilt = withInputs(node, node.inputs.map(this.withCaches));
    const isShared = this.shared.has(node.id) && node.kind !== 'scan';
    return isShared || isCostly(node) ? cache(rebuilt) : rebuilt;
  });
}

const childrenOf = ({ inputs }: Relation): readonly Relation[] => inputs;

/** The walk reads each step several times. A SQL step must also be stored so that it gives the same rows each time. */
function isCostly(node: Relation): boolean {
  if (node.kind === 'project') return node.columns.some(({ value }) => value.level === 'window');
  return ['aggregate', 'sql', 'top', 'limit', 'lookup'].includes(node.kind);
}

/** Whether a statement failed because of the values that it met, in SQL or in one of the job's JavaScript functions. */
export function isQueryFailure(error: unknown): boolean {
  if (error instanceof StatementError) return !/^(?:Binder|Catalog|Parser|IO)$/.test(error.kind);
  return isBucketlineError(error) && error.code === 'FUNCTION_FAILED';
}
