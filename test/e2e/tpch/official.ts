/** TPC-H's data, queries and answers. They come from DuckDB's extension, and none is in this repository. */
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { sql, type Table } from '../../../index';
import { pythonEnv } from '../../../infra/local/tools';

const PACKAGES = ['duckdb==1.5.5', 'duckdb-extension-tpch==1.5.5'];

/** The smallest with official answers in which no query comes out null. */
const SCALE = 0.1;

export interface Official {
  text: string;
  /** A header and rows, with `|` between cells. */
  answer: string;
  /** Of each column, when DuckDB runs the query by itself. */
  types: string[];
}

/** Fills the folder with the eight tables, and gives the queries, from `q1` to `q22`. */
export function generate(folder: string): Record<string, Official> {
  const python = join(pythonEnv('tpch', PACKAGES), 'python');
  const args = [join(__dirname, 'generate.py'), folder, String(SCALE)];
  const printed = execFileSync(python, args, { encoding: 'utf8', maxBuffer: 2 ** 24 });
  return JSON.parse(printed) as Record<string, Official>;
}

/** The step that one gets by pasting a query into the tag, and putting `${…}` around its tables. */
export function asStep(text: string, tables: Record<string, Table>): ReturnType<typeof sql> {
  // Only in the list after FROM or JOIN, because `nation` also names a column.
  const inList = String.raw`(?<=\b(?:FROM|JOIN)\s+(?:\w+(?: \w+)?,\s+)*)`;
  const pieces = text.split(new RegExp(`${inList}(${Object.keys(tables).join('|')})\\b`));
  const strings = pieces.filter((_, at) => at % 2 === 0);
  const names = pieces.filter((_, at) => at % 2 === 1);
  return sql(Object.assign(strings, { raw: strings }), ...names.map((name) => tables[name]));
}
