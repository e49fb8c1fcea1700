/** TPC-H's data, queries and answers. They come from DuckDB's extension, and none is in this repository. */
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { pythonEnv } from '../../../infra/local/tools';

const PACKAGES = ['duckdb==1.5.5', 'duckdb-extension-tpch==1.5.5'];

export interface Official {
  text: string;
  /** A header and rows, with `|` between cells. Empty for a scale that has none. */
  answer: string;
  /** Of each column, when DuckDB runs the query by itself. */
  types: string[];
}

export function tpchPython(): string {
  return join(pythonEnv('tpch', PACKAGES), 'python');
}

/** Fills the folder with the eight tables, and gives the queries, from `q1` to `q22`. */
export function generate(folder: string, scale: number): Record<string, Official> {
  const args = [join(__dirname, 'generate.py'), folder, String(scale)];
  const printed = execFileSync(tpchPython(), args, { encoding: 'utf8', maxBuffer: 2 ** 24 });
  return JSON.parse(printed) as Record<string, Official>;
}
