import type * as z from 'zod';
import type { Warning } from '../core/errors';
import { foldName } from '../core/names';
import type { SqlFunction } from '../transforms/sql-function';
import type { ColumnTypes } from '../transforms/row';
import type { SqlStep } from '../transforms/sql';
import type { Table } from '../transforms/table';
import type { Expectations } from '../transforms/table-types';
import type { Format } from '../schema/results';
import { type Columns, fileColumns, type RowOf, usedColumns } from './columns';
import type { JobSettings } from './settings';

/** The files that make up one table of a job. */
export interface Input<C extends Columns = Columns> {
  /** Names that its files go by, besides the input's own. */
  files?: string[];
  /** A sub-folder of the batch that may hold its files, and is no batch of its own. */
  folder?: string;
  columns: C;
  /** Every column of a file that has no header, in order. By default, `columns`. */
  layout?: string[];
  /** Each line of a text file is a row, and all of it is the input's one text column. */
  lines?: boolean;
}

/** A SQL step's columns are DuckDB's to tell, unless it declares them. */
export type ColumnsOf<Result> = Result extends Table<infer S> ? S : ColumnTypes;

/** `tsc` types a condition's row before it knows the query's columns, so the run checks it instead. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any -- see above
type Expected<S extends ColumnTypes> = Expectations<S, any> | readonly Expectations<S, any>[];

export interface Output<
  Tables = Record<string, Table>,
  Params = Record<string, unknown>,
  Result = Table,
> {
  /** `csv` by default. */
  format?: Format;
  /** Whether a CSV file starts with the column names. True by default. */
  header?: boolean;
  /** Between the cells of a CSV file. A comma by default. */
  delimiter?: ',' | ';' | '|' | '\t';
  query: (inputs: Tables, params: Params) => Result & (Table | SqlStep);
  /** The columns that name its folders, as in Hive: `month=2026-12/`. */
  partitionBy?: readonly (keyof ColumnsOf<NoInfer<Result>> & string)[];
  /** What must hold of its rows. As a function, it can refer to the inputs. */
  expect?:
    | Expected<ColumnsOf<NoInfer<Result>>>
    | ((inputs: Tables, params: Params) => Expected<ColumnsOf<NoInfer<Result>>>);
}

/** A bar chart of an output, for the report. */
export interface Chart<OutputName extends string = string> {
  title: string;
  output: OutputName;
  /** The column that names the bars. */
  label: string;
  /** The column to add up for each bar. By default, rows are counted. */
  value?: string;
}

/** A JSON file of the job's own that, when a batch holds it, changes what the job does. */
export interface Instructions {
  /** Its name in the batch. */
  file: string;
  /** The job to run instead. Throws a BucketlineError for content that it cannot follow. */
  apply(content: unknown): { job: Job; warnings: Warning[] };
}

/** What `defineJob` returns. The type arguments only type `testJob`: any job can stand for any other. */
// eslint-disable-next-line @typescript-eslint/no-unused-vars -- see above
export interface Job<Inputs = unknown, Results = unknown> {
  readonly name: string;
  readonly description: string;
  readonly params: Record<string, z.ZodType>;
  readonly defaults: JobSettings;
  readonly inputs: Record<string, Input>;
  readonly outputs: Record<string, Output>;
  readonly functions: SqlFunction[];
  readonly chart?: Chart;
  readonly instructions?: Instructions;
}

/** The tables that a job's queries get, from its `inputs`. */
export type TablesOf<Inputs extends Record<string, Input>> = {
  [Name in keyof Inputs]: Table<RowOf<Inputs[Name]['columns']>>;
};

type ParamsOf<Schemas> = { [Name in keyof Schemas]: z.output<Schemas[Name]> };

export interface JobDefinition<
  Inputs extends Record<string, Input>,
  Params extends Record<string, z.ZodType>,
  OutputName extends string,
  Results = Record<OutputName, unknown>,
> {
  /** The job's folder under `input/` and `output/`: lower-case letters, digits, `-` and `_`. */
  name: string;
  description: string;
  params?: Params;
  /** Settings that a deployment, `job.json` and flags may override. */
  defaults?: JobSettings;
  inputs: Inputs;
  outputs: { [Name in keyof Results]: Output<TablesOf<Inputs>, ParamsOf<Params>, Results[Name]> };
  /** Registered with the engine under their SQL names. */
  functions?: SqlFunction[];
  chart?: Chart<NoInfer<keyof Results & string>>;
  /** @internal */
  instructions?: Instructions;
}

/** Declares a job. The tables and parameters that its queries receive are typed from it. */
export function defineJob<
  Inputs extends Record<string, Input>,
  OutputName extends string,
  // eslint-disable-next-line @typescript-eslint/no-generated-empty-object-type -- no parameters
  Params extends Record<string, z.ZodType> = Record<never, z.ZodType>,
  Results = Record<OutputName, unknown>,
>(
  definition: JobDefinition<Inputs, Params, OutputName, Results>,
): Job<NoInfer<Inputs>, NoInfer<Results>> {
  const { name, inputs, outputs } = definition;
  requireName('job', name, /^[a-z][a-z0-9_-]{0,39}$/);
  for (const [kind, names] of Object.entries({ input: inputs, output: outputs })) {
    if (Object.keys(names).length === 0) throw new TypeError(`The job ${name} has no ${kind}.`);
    for (const each of Object.keys(names)) requireName(kind, each, /^[A-Za-z][\w-]*$/);
    requireDistinct(Object.keys(names));
  }
  for (const [inputName, { columns, layout, lines }] of Object.entries(inputs)) {
    if (
      lines &&
      Object.values(fileColumns(columns))
        .map(({ type }) => type)
        .join() !== 'text'
    ) {
      throw new TypeError(
        `The input ${inputName} is read as lines, so it needs exactly one text() column.`,
      );
    }
    requireDistinct(Object.keys(columns));
    if (
      usedColumns(columns).length === 0 &&
      Object.values(columns).some((each) => 'holds' in each)
    ) {
      throw new TypeError(`The input ${inputName} reads no column of its files.`);
    }
    const left = Object.keys(fileColumns(columns)).find(
      (column) => layout?.includes(column) === false,
    );
    if (left !== undefined) throw new TypeError(`The layout of ${inputName} lacks ${left}.`);
  }
  return { params: {}, defaults: {}, functions: [], ...definition } as unknown as Job<
    Inputs,
    Results
  >;
}

function requireName(kind: string, name: string, pattern: RegExp): void {
  if (pattern.test(name)) return;
  const article = kind === 'job' ? 'a' : 'an';
  throw new TypeError(`"${name}" cannot name ${article} ${kind}: it must match ${pattern.source}.`);
}

/** File names and headers are matched loosely, so these could not be told apart. */
function requireDistinct(names: string[]): void {
  const seen = new Map<string, string>();
  for (const name of names) {
    const twin = seen.get(foldName(name));
    if (twin !== undefined) throw new TypeError(`The names "${twin}" and "${name}" are too alike.`);
    seen.set(foldName(name), name);
  }
}
