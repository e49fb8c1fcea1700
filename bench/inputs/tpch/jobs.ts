/** The job file of the TPC-H scenario. The queries are in the JSON file that TPCH_QUERIES names. */
import { readFileSync } from 'node:fs';
import { defineJob, type Table } from 'bucketline';
import { inputs } from './inputs';
import { asStep } from './step';

const texts = JSON.parse(readFileSync(process.env.TPCH_QUERIES ?? '', 'utf8')) as Record<
  string,
  string
>;

export const lineitem = defineJob({
  name: 'lineitem',
  description: 'Every column of lineitem, as Parquet',
  inputs: { lineitem: inputs.lineitem },
  outputs: { lineitem: { format: 'parquet', query: (tables) => tables.lineitem } },
});

export const unsorted = defineJob({
  name: 'unsorted',
  description: 'Every column of lineitem, as Parquet, in any order',
  inputs: { lineitem: inputs.lineitem },
  outputs: { lineitem: { format: 'parquet', sorted: false, query: (tables) => tables.lineitem } },
});

export const queries = defineJob({
  name: 'queries',
  description: "TPC-H's 22 queries",
  inputs,
  outputs: Object.fromEntries(
    Object.entries(texts).map(([name, text]) => [
      name,
      { query: (tables: object) => asStep(text, tables as Record<string, Table>) },
    ]),
  ),
});
