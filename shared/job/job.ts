/**
 * `defineJob`, and the types of a job's definition. The rest of shared/job declares columns, checks options and
 * settings, and turns a job into a plan.
 */
import type * as z from 'zod';
import type { Warning } from '../core/errors';
import { foldName } from '../core/names';
import type { SqlFunction } from '../transforms/sql-function';
import type { ColumnTypes } from '../transforms/row';
import type { SqlStep } from '../transforms/sql';
import type { Table } from '../transforms/table';
import type { Expectations } from '../transforms/table-types';
import type { Destination } from '../schema/destinations';
import type { Format } from '../schema/results';
import type { TableMode } from '../schema/tables';
import { type Columns, fileColumns, type RowOf, usedColumns } from './columns';
import { checkDeliveries } from './delivery';
import { checkPatterns } from './file-patterns';
import { checkDestinations } from './destinations';
import { checkOptions } from './options';
import { checkOtherColumns } from './other-columns';
import { checkSharedSecrets } from './shared-files';
import type { JobSettings } from './settings';

/** A set of rows that a job reads, from files or from another job's table. */
export interface Input<C extends Columns = Columns> {
  /**
   * A pattern for the keys of the input's files, for files that land outside `input/<job>/`. `*` matches within one
   * segment of a key, and `**` across any. `{name}` and `{name**}` do the same, and capture the text. Captures name
   * the batch, and fill the columns that have their names. An input that lacks the batch's captures is shared:
   * every batch reads it.
   *
   * @example
   * ```ts
   * inputs: {
   *   orders: { from: 'supplier/orders_{batch}.csv', columns: orderColumns },
   *   shops: { from: 'reference/shops.xlsx', columns: shopColumns },
   * },
   * ```
   */
  from?: string;
  /**
   * Other names that the input's files may have, besides the name of the input. With `rows`, the name of another
   * input means that this one reads that input's files too.
   */
  files?: string[];
  /** A sub-folder of the batch that may hold the input's files. It is not treated as a separate batch. */
  folder?: string;
  /** The columns to read, by name, as in `{ id: text(), amount: numeric(12, 2) }`. */
  columns: C;
  /**
   * Set to `'keep'` to read the columns that `columns` does not declare too. They come after the declared columns,
   * under their headers: as text, or with a Parquet file's own types. Queries pass them on, but cannot name them.
   */
  otherColumns?: 'keep';
  /** @internal True once the undeclared columns of a batch's files have been added to `columns`. */
  isWidened?: boolean;
  /** For a file with no header: the names of all its columns, in order. By default, the names in `columns`. */
  layout?: string[];
  /**
   * For JSON, XML or Parquet: the dotted path to the nested records that are the rows. A column that a record lacks is
   * taken from the nearest object around it.
   *
   * @example
   * ```ts
   * lines: { rows: 'orders.lines', columns: { order_id: text({ aliases: ['orders.id'] }), sku: text() } },
   * ```
   */
  rows?: string;
  /** If true, each whole line of a text file is one row. The input must have exactly one `text()` column. */
  lines?: boolean;
  /** The table that this input reads, set by `fromTable`. Such an input has no files. */
  source?: { job: string; table: string; renamed?: TableOutput['renamed'] };
}

/** The columns of a query's result. TypeScript knows a SQL step's columns only if `.returns()` declares them. */
export type ColumnsOf<Result> = Result extends Table<infer S> ? S : ColumnTypes;

/** A condition's row is `any`, because TypeScript types it before the query's columns. Planning checks it instead. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any -- see above
type Expected<S extends ColumnTypes> = Expectations<S, any> | readonly Expectations<S, any>[];

/** The result of one query, written as files. The batch's next successful run replaces it. */
export interface Output<
  Tables = Record<string, Table>,
  Params = Record<string, unknown>,
  Result = Table,
> {
  /** The file format: `csv` (the default), `parquet`, `xlsx`, `jsonl` (one object a line) or `json` (an array). */
  format?: Format;
  /**
   * Also delivers the output as one file under this key, once the run has succeeded. It may hold `{batch}`, and the
   * captures in the batch's name. For a partitioned output it is a folder, to which each batch adds its own files.
   *
   * @example
   * ```ts
   * summary: { query, format: 'xlsx', to: 'finance/{batch}/sales.xlsx' },
   * ```
   */
  to?: string;
  /** Whether a CSV file or a workbook starts with the column names. True by default. */
  header?: boolean;
  /** The character between the cells of a CSV file. A comma by default. */
  delimiter?: ',' | ';' | '|' | '\t';
  /** Builds the rows from the job's inputs and parameters. It returns a table or a SQL step. */
  query: (inputs: Tables, params: Params) => Result & (Table | SqlStep);
  /** The columns to partition by. Each value gets a Hive-style folder, such as `month=2026-12/`. */
  partitionBy?: readonly (keyof ColumnsOf<NoInfer<Result>> & string)[];
  /**
   * Set this to false if the order of the rows does not matter. A large output is then written faster, in less memory.
   * Its rows come in any order, even if the query sorts them, and that order can differ from run to run.
   *
   * @example
   * ```ts
   * events: { query: ({ events }) => events, format: 'parquet', sorted: false },
   * ```
   */
  sorted?: boolean;
  /** Data quality rules for the rows, such as `{ unique: ['id'] }`. To refer to the inputs, give a function. */
  expect?:
    | Expected<ColumnsOf<NoInfer<Result>>>
    | ((inputs: Tables, params: Params) => Expected<ColumnsOf<NoInfer<Result>>>);
}

type NameIn<Result> = keyof ColumnsOf<NoInfer<Result>> & string;

/**
 * A Delta Lake table that holds the rows of all of the job's batches.
 *
 * @example
 * ```ts
 * tables: {
 *   current: { mode: 'merge', key: ['id'], order: 'updated', query: ({ orders }) => orders },
 * },
 * ```
 */
export interface TableOutput<
  Tables = Record<string, Table>,
  Params = Record<string, unknown>,
  Result = Table,
> extends Pick<Output<Tables, Params, Result>, 'query' | 'partitionBy' | 'expect'> {
  /**
   * Which rows the table keeps:
   * - `append`: the rows of every batch.
   * - `merge`: the newest row for each key.
   * - `history`: every version of each key, with `valid_from` and `valid_to`.
   * - `snapshot`: only the rows of the last batch.
   */
  mode: TableMode;
  /** The columns that identify a row. Required for `merge` and `history`, and not allowed in other modes. */
  key?: readonly NameIn<Result>[];
  /**
   * The column whose greatest value marks a key's newest row. In a tie, or with no `order`, the last batch wins.
   * Required for `history`.
   */
  order?: NameIn<Result>;
  /**
   * A boolean column that marks a row as a deletion. A `merge` leaves out a key whose newest row is marked. In a
   * `history`, a marked row ends the version before it, and starts none.
   */
  deleted?: NameIn<Result>;
  /**
   * For `merge` and `history`: each batch is a full export, so a key that a later batch lacks has been deleted.
   * In a history it implies `onlyChanges`. A batch with no rows, or with a rejected row, fails.
   */
  complete?: boolean;
  /** For `history`: a row that equals its key's previous version, apart from `order`, starts no new version. */
  onlyChanges?: boolean;
  /** For how many days earlier versions of the table can be read. 7 by default, and at least 2. */
  retentionDays?: number;
  /**
   * New names for stored columns, each after its old name. The query must give the new name. The next batch renames
   * the column in all stored rows, without their files. After that the entry does nothing, and it can stay.
   *
   * @example
   * ```ts
   * current: { query: ({ orders }) => orders.rename({ amount: 'gross' }), mode: 'append', renamed: { amount: 'gross' } }
   * ```
   */
  renamed?: Readonly<Record<string, string>>;
  /** Stored columns that the query no longer gives. The next batch removes them from all stored rows. */
  dropped?: readonly string[];
  /** The databases to keep equal to this table, as in `[postgres({ secret: 'shop_db', table: 'orders' })]`. */
  copyTo?: readonly Destination[];
}

/** The columns of a stored table: those of its query, `_batch`, and any that its mode adds. */
type StoredColumns<S extends ColumnTypes, Mode, Order> = S & {
  _batch: 'text';
} & (Mode extends 'history' ? Record<'valid_from' | 'valid_to', S[Order & keyof S]> : unknown);

type StoredTables<Results, Modes, Orders> = {
  [Name in keyof Results]: StoredColumns<
    ColumnsOf<Results[Name]>,
    Modes[Name & keyof Modes],
    Orders[Name & keyof Orders]
  >;
};

/** A bar chart of an output, for the report. */
export interface Chart<OutputName extends string = string> {
  /** The heading of the chart. */
  title: string;
  /** The name of the output to draw. */
  output: OutputName;
  /** The column that names the bars. */
  label: string;
  /** The column to add up for each bar. By default, rows are counted. */
  value?: string;
}

/** A job-specific JSON file that changes what the job does when a batch contains it. */
export interface Instructions {
  /** The file's name in the batch. */
  file: string;
  /** Returns the job to run instead. Throws a BucketlineError if the file's content is invalid. */
  apply(content: unknown): { job: Job; warnings: Warning[] };
}

/**
 * What `defineJob` returns. Only `testJob` and `fromTable` use the type arguments, so any job fits any `Job`
 * type.
 */
// eslint-disable-next-line @typescript-eslint/no-unused-vars -- see above
export interface Job<Inputs = unknown, Results = unknown, Tables = unknown> {
  readonly name: string;
  readonly description: string;
  readonly params: Record<string, z.ZodType>;
  readonly defaults: JobSettings;
  readonly inputs: Record<string, Input>;
  readonly batch?: string;
  readonly sourceBucketOnly?: boolean;
  readonly outputs: Record<string, Output>;
  readonly tables?: Record<string, TableOutput>;
  readonly expectedEvery?: { hours: number };
  readonly functions: SqlFunction[];
  /** @internal A hash of the job's file and all that it imports, if Bucketline compiled it. */
  codeDigest?: string;
  readonly chart?: Chart;
  readonly instructions?: Instructions;
}

/** The type of the tables that a job's queries receive. Write `TablesOf<typeof inputs>` to type a named query. */
export type TablesOf<Inputs extends Record<string, Input>> = {
  [Name in keyof Inputs]: Table<RowOf<Inputs[Name]['columns']>>;
};

type ParamsOf<Schemas> = { [Name in keyof Schemas]: z.output<Schemas[Name]> };

/** The argument of `defineJob`. */
export interface JobDefinition<
  Inputs extends Record<string, Input>,
  Params extends Record<string, z.ZodType>,
  OutputName extends string,
  Results = Record<OutputName, unknown>,
  Rows = unknown,
> {
  /** The job's folder under `input/` and `output/`: up to 40 lower-case letters, digits, `-` and `_`. */
  name: string;
  /** One line about the job, shown in the report and by `bucketline jobs`. */
  description: string;
  /** A zod schema for each parameter, as in `{ least: z.number().default(0) }`. Queries receive the values. */
  params?: Params;
  /** Default settings, with the keys of `job.json`. A deployment, a batch's `job.json` and flags override them. */
  defaults?: JobSettings;
  /** The inputs that the job reads, by name. */
  inputs: Inputs;
  /** Names each batch from the captures of the inputs' `from`, as in `'{year}-{month}'`. `'{batch}'` by default. */
  batch?: string;
  /**
   * Lets `from` match any key, as `{batch**}.csv` does. Such a pattern could match results, so the job can then be
   * deployed only with a `sourceBucket`.
   */
  sourceBucketOnly?: boolean;
  /** The files that the job writes for each batch, by name. A job needs at least one output or table. */
  outputs?: { [Name in keyof Results]: Output<TablesOf<Inputs>, ParamsOf<Params>, Results[Name]> };
  /** The Delta Lake tables that collect the rows of all batches, by name. */
  tables?: { [Name in keyof Rows]: TableOutput<TablesOf<Inputs>, ParamsOf<Params>, Rows[Name]> };
  /** Raises an alarm when no batch has succeeded for this many hours, from 1 to 168 (one week). */
  expectedEvery?: { hours: number };
  /** Functions made with `defineFunction` or `defineJsFunction`, which SQL steps can then call by their SQL names. */
  functions?: SqlFunction[];
  /** A bar chart of one output, shown in the report. */
  chart?: Chart<NoInfer<keyof Results & string>>;
  /** @internal */
  instructions?: Instructions;
}

/** A CloudWatch alarm can look back at most one week. */
const MAX_ALARM_HOURS = 168;

/**
 * Declares a job: its inputs, and a query for each output and table. TypeScript infers the columns and
 * parameters that the queries receive, so a misspelt column is a compile error.
 *
 * @example
 * ```ts
 * export const sales = defineJob({
 *   name: 'sales',
 *   description: 'Total sales by region',
 *   inputs: {
 *     orders: { columns: { region: text(), amount: numeric(12, 2) } },
 *   },
 *   outputs: {
 *     totals: {
 *       query: ({ orders }) => orders.aggregate(['region'], (r) => ({ total: sum(r.amount) })),
 *     },
 *   },
 * });
 * ```
 */
export function defineJob<
  Inputs extends Record<string, Input>,
  OutputName extends string,
  // eslint-disable-next-line @typescript-eslint/no-generated-empty-object-type -- no parameters
  Params extends Record<string, z.ZodType> = Record<never, z.ZodType>,
  Results = Record<OutputName, unknown>,
  Rows = unknown,
  const Modes = unknown,
  const Orders = unknown,
>(
  definition: JobDefinition<Inputs, Params, OutputName, Results, Rows> & {
    tables?: { [Name in keyof Modes]: { mode: Modes[Name] } } & {
      [Name in keyof Orders]: { order?: Orders[Name]; mode: unknown };
    };
  },
): Job<NoInfer<Inputs>, NoInfer<Results>, NoInfer<StoredTables<Rows, Modes, Orders>>> {
  checkOptions(definition);
  checkDestinations(definition);
  const { name, inputs, outputs = {}, tables = {}, expectedEvery } = definition;
  const { hours = 1 } = expectedEvery ?? {};
  if (
    !Number.isInteger(hours) ||
    hours < 1 ||
    hours > MAX_ALARM_HOURS ||
    (expectedEvery && !('hours' in expectedEvery))
  ) {
    throw new TypeError(`expectedEvery takes { hours }, from 1 to ${MAX_ALARM_HOURS}.`);
  }
  // Athena accepts only table names of this form.
  for (const each of Object.keys(tables)) requireName('table', each, /^[a-z][a-z0-9_]{0,63}$/);
  requireDistinct([...Object.keys(outputs), ...Object.keys(tables)]);
  requireName('job', name, /^[a-z][a-z0-9_-]{0,39}$/);
  for (const [kind, names] of Object.entries({
    input: inputs,
    output: { ...outputs, ...tables },
  })) {
    if (Object.keys(names).length === 0) throw new TypeError(`The job ${name} has no ${kind}.`);
    for (const each of Object.keys(names)) requireName(kind, each, /^[A-Za-z][\w-]*$/);
    requireDistinct(Object.keys(names));
  }
  checkPatterns(definition);
  checkDeliveries(definition);
  for (const each of Object.entries(inputs)) checkOtherColumns(...each);
  checkSharedSecrets(inputs);
  for (const [inputName, { columns, layout, lines, otherColumns }] of fileInputs({ inputs })) {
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
      otherColumns === undefined &&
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
  return { params: {}, defaults: {}, functions: [], ...definition, outputs };
}

export function hasTables({ tables = {} }: Job): boolean {
  return Object.keys(tables).length > 0;
}

/** Whether a job reads only tables, and so runs after their commits. */
export function readsOnlyTables(job: Pick<Job, 'inputs'>): boolean {
  return fileInputs(job).length === 0;
}

/** The inputs that are tables. */
export function sourcesOf({ inputs }: Job): { input: string; job: string; table: string }[] {
  return Object.entries(inputs).flatMap(([input, { source }]) =>
    source ? { input, job: source.job, table: source.table } : [],
  );
}

/** The inputs that have files. */
export function fileInputs({ inputs }: Pick<Job, 'inputs'>): [string, Input][] {
  return Object.entries(inputs).filter(([, { source }]) => source === undefined);
}

function requireName(kind: string, name: string | undefined, pattern: RegExp): void {
  if (pattern.test(name ?? '')) return;
  const article = /^[io]/.test(kind) ? 'an' : 'a';
  throw new TypeError(`"${name}" cannot name ${article} ${kind}: it must match ${pattern.source}.`);
}

/**
 * Refuses names such as `order_id` and `OrderId`. File names and headers are matched loosely, so these would
 * clash.
 */
function requireDistinct(names: string[]): void {
  const seen = new Map<string, string>();
  for (const name of names) {
    const twin = seen.get(foldName(name));
    if (twin !== undefined) throw new TypeError(`The names "${twin}" and "${name}" are too alike.`);
    seen.set(foldName(name), name);
  }
}
