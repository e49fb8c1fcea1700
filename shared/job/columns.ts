/** The functions that declare an input's columns, such as `text()` and `numeric()`, and their options. */
import { compare } from '../plan/conditions';
import { column, type ExprNode, requireScalar, requireType } from '../plan/expression';
import { operand, show } from '../plan/literal';
import { type ColumnType, type DataType, dataTypeOf, numericType } from '../schema/schema';
import { requireSecretName } from '../secrets/secrets';
import { Expr } from '../transforms/expr';
import { noteCallback } from '../transforms/lint';
import { nodeOf } from '../transforms/operands';

/** The options that every column type accepts. */
export interface ColumnOptions<T extends ColumnType> {
  /** Other headers that this column may have in a file. */
  aliases?: string[];
  /** If true, a row with an empty cell here is rejected. It does not make the column unique. */
  key?: boolean;
  /** If true, a file may lack this column. Its values are then null, and the run gives a warning. */
  optional?: boolean;
  /**
   * Conditions on each value, named by reject code. A row is rejected if a condition is false. To explain a check to
   * people, give it as `{ description, test }`.
   *
   * @example
   * ```ts
   * text({ checks: { NOT_A_SKU: (sku) => sku.matches(/^[A-Z]\d+$/) } });
   * text({ checks: { NO_REGION: { description: 'Every row needs a region.', test: (r) => r.isNotNull() } } });
   * ```
   */
  checks?: Record<string, Check<Expr<T>>>;
}

/** A condition on one cell, with or without a description. */
type Check<Value> =
  | ((value: Value) => Expr<'boolean'>)
  | {
      /** The rule as a sentence. A link's page, the rejects, the report and errors show it. */
      description: string;
      /** The condition. A row is rejected if it is false. */
      test: (value: Value) => Expr<'boolean'>;
    };

/** The options of `integer`, `numeric` and `decimal` columns. */
export interface NumberOptions<T extends ColumnType> extends ColumnOptions<T> {
  /** The smallest allowed value. A row with a smaller value is rejected. */
  min?: number;
  /** The largest allowed value. A row with a larger value is rejected. */
  max?: number;
  /** Cells may end in `%`. The number is kept as written: `5%` is 5. */
  percent?: boolean;
}

/** The options of a `text` column. */
export interface TextOptions extends ColumnOptions<'text'> {
  /** Set to false to keep the white space at both ends of a cell. */
  trim?: boolean;
}

/** The options of a `pseudonym` column. */
export interface PseudonymOptions extends Omit<ColumnOptions<'text'>, 'checks'> {
  /**
   * The name of the secret that holds the key, and never the key itself. Deployed, `customer_key` is a secret in AWS
   * Secrets Manager. In a folder and in `testJob`, it is the variable `BUCKETLINE_SECRET_CUSTOMER_KEY`.
   */
  secret: string;
}

/** A column that a job reads. */
export interface Column<T extends ColumnType = ColumnType>
  extends Omit<NumberOptions<T>, 'checks'>, DataType, Pick<TextOptions, 'trim'> {
  type: T;
  checks?: Record<string, Check<never>>;
  /** Set for a column declared with `pseudonym()`: the name of the secret that holds its key. */
  secret?: string;
  /** @internal Set for a column that the job did not declare, and that `otherColumns: 'keep'` added. */
  kept?: KeptColumn;
  /** @internal Set for a run if people have been erased by this column. */
  erased?: ErasedValues;
}

/** The values whose rows are left out when a column is read. `engines/duckdb/erased-rows.ts` defines the hashes. */
export interface ErasedValues {
  key: string;
  /** The hashes of the values that match in any letter case, and of those that match only as they were written. */
  anyCase: string[];
  exactCase: string[];
}

/** Identifies an undeclared column in an input's files. */
export interface KeptColumn {
  /** Its header in the first file that has it. For a column with no header, a name such as `column_3`. */
  header: string;
  /** Its place among the input's undeclared columns, from 0. */
  index: number;
}

/** A column declared with `sensitive()`, whose values are never loaded. */
export interface SensitiveColumn {
  type: 'sensitive';
  aliases?: string[];
}

/** A column that is not in any file. It says where the row came from. */
export interface MetadataColumn<T extends ColumnType = ColumnType> {
  type: T;
  holds: 'fileName' | 'batchName' | 'uploadTime' | 'lineNumber';
}

export type Columns = Record<string, Column | SensitiveColumn | MetadataColumn>;

/**
 * The columns that queries see, with their types. Use it to type a function's table:
 * `Table<RowOf<typeof columns>>`.
 */
export type RowOf<C extends Columns> = {
  [Name in keyof C as C[Name] extends SensitiveColumn ? never : Name]: Exclude<
    C[Name]['type'],
    'sensitive'
  >;
};

/**
 * Checks a column's options. Without this, `decimal(12, 2)` would ignore its digits, and
 * `text({ type: 'date' })` would be a date.
 */
function given<T extends object>(type: string, options: T | undefined): T | undefined {
  if (options === undefined) return undefined;
  const hint = type === 'decimal' ? ' For a number of fixed digits, write numeric(12, 2).' : '';
  if (typeof options !== 'object' || Array.isArray(options))
    throw new TypeError(`${type}() takes options, in { }, but got ${show(options)}.${hint}`);
  const own: Partial<DataType> = options;
  if (own.type !== undefined && own.type !== type)
    throw new TypeError(
      `${type}() cannot be given the type ${show(own.type)}. Remove that option.`,
    );
  return options;
}

/**
 * A text column. Cells are trimmed and normalised to Unicode NFC. Only an empty cell is null, and leading zeros
 * stay.
 *
 * @example
 * ```ts
 * const columns = { id: text({ key: true }), region: text({ aliases: ['area'] }) };
 * ```
 */
export function text(options?: TextOptions): Column<'text'> {
  return { type: 'text', ...given('text', options) };
}

/**
 * A column of 64-bit whole numbers. `82.0` is accepted, but `1.5` rejects the row.
 *
 * @example
 * ```ts
 * const columns = { quantity: integer({ min: 1 }) };
 * ```
 */
export function integer(options?: NumberOptions<'integer'>): Column<'integer'> {
  return { type: 'integer', ...given('integer', options) };
}

/**
 * A column of exact numbers, like SQL's DECIMAL. Use it for money. It has `precision` digits in total, `scale`
 * of them after the decimal point. A cell with more digits is not rounded: its row is rejected.
 *
 * @example
 * ```ts
 * const columns = { amount: numeric(12, 2, { min: 0 }) };
 * ```
 */
export function numeric(
  precision: number,
  scale: number,
  options?: NumberOptions<'numeric'>,
): Column<'numeric'> {
  return { ...numericType(precision, scale), type: 'numeric', ...given('numeric', options) };
}

/**
 * A column of floating-point numbers (doubles), below 10^18 in size. Use it for measurements. For money, use
 * `numeric`.
 *
 * @example
 * ```ts
 * const columns = { latitude: decimal({ min: -90, max: 90 }) };
 * ```
 */
export function decimal(options?: NumberOptions<'decimal'>): Column<'decimal'> {
  return { type: 'decimal', ...given('decimal', options) };
}

/**
 * A boolean column. It accepts `true`, `t`, `yes`, `y`, `1` and their opposites, in any letter case.
 *
 * @example
 * ```ts
 * const columns = { paid: boolean({ optional: true }) };
 * ```
 */
export function boolean(options?: ColumnOptions<'boolean'>): Column<'boolean'> {
  return { type: 'boolean', ...given('boolean', options) };
}

/**
 * A date column. The year may come first, as in `2026-12-31`. It may come last if the column's values, or the
 * `dateOrder` setting, show which part is the day. An ambiguous column fails the run.
 *
 * @example
 * ```ts
 * const columns = { placed: date({ key: true }) };
 * ```
 */
export function date(options?: ColumnOptions<'date'>): Column<'date'> {
  return { type: 'date', ...given('date', options) };
}

/**
 * A column of dates with a time of day, and no time zone. A value with an offset is converted to UTC.
 *
 * @example
 * ```ts
 * const columns = { updated: timestamp() };
 * ```
 */
export function timestamp(options?: ColumnOptions<'timestamp'>): Column<'timestamp'> {
  return { type: 'timestamp', ...given('timestamp', options) };
}

/**
 * A column, such as personal data, whose values are never loaded. They reach no query, output, log or report.
 * The input's rejects show no values at all, because a sensitive cell may have shifted into another column.
 *
 * @example
 * ```ts
 * const columns = { id: text(), card_number: sensitive() };
 * ```
 */
export function sensitive(options?: { aliases?: string[] }): SensitiveColumn {
  return { type: 'sensitive', ...given('sensitive', options) };
}

/**
 * A text column that holds a pseudonym in place of each cell, such as an e-mail address. Equal cells get equal
 * pseudonyms, so rows can still be joined, grouped and counted. The cell itself is as secret as a `sensitive()` one.
 *
 * The pseudonym is the HMAC-SHA256, in lower-case hexadecimal, of the cell after it is trimmed, normalised to Unicode
 * NFC and put in lower case. An empty cell is null.
 *
 * @example
 * ```ts
 * const columns = { customer: pseudonym({ secret: 'customer_key', aliases: ['email'] }) };
 * ```
 */
export function pseudonym(options: PseudonymOptions): Column<'text'> {
  const secret = requireSecretName(
    'pseudonym({ secret })',
    (options as Partial<PseudonymOptions> | undefined)?.secret,
  );
  const refused = ['checks', 'trim'].find((option) => option in options);
  if (refused !== undefined) {
    throw new TypeError(
      `pseudonym() cannot have ${refused}, because the job never sees the cell. Remove that option.`,
    );
  }
  return { ...options, type: 'text', secret };
}

/**
 * A metadata column: the path of the row's file within its batch.
 *
 * @example
 * ```ts
 * const columns = { id: text(), source_file: fileName() };
 * ```
 */
export function fileName(): MetadataColumn<'text'> {
  return { type: 'text', holds: 'fileName' };
}

/** A metadata column: the name of the row's batch. Null for files directly in the job's folder. */
export function batchName(): MetadataColumn<'text'> {
  return { type: 'text', holds: 'batchName' };
}

/**
 * A metadata column: when the row's file was uploaded, in UTC and to the second. For a local file, when it was
 * last written.
 */
export function uploadTime(): MetadataColumn<'timestamp'> {
  return { type: 'timestamp', holds: 'uploadTime' };
}

/**
 * A metadata column: the line of its file on which the row starts, counted from 1 as in `_rejects.csv`. In a workbook
 * it is the sheet's row. In Parquet, and in JSON whose records share a line, it is the record's number.
 *
 * @example
 * ```ts
 * const columns = { id: text(), file: fileName(), line: lineNumber() };
 * ```
 */
export function lineNumber(): MetadataColumn<'integer'> {
  return { type: 'integer', holds: 'lineNumber' };
}

/** The names of the columns declared with `lineNumber()`. */
export function lineNumberColumns(columns: Columns): string[] {
  return metadataColumns(columns).flatMap(([name, { holds }]) =>
    holds === 'lineNumber' ? name : [],
  );
}

export function metadataColumns(columns: Columns): [string, MetadataColumn][] {
  return Object.entries(columns).filter(
    (entry): entry is [string, MetadataColumn] => 'holds' in entry[1],
  );
}

/** The columns that are expected in files, including sensitive columns. */
export function fileColumns(columns: Columns): Record<string, Column | SensitiveColumn> {
  return Object.fromEntries(
    Object.entries(columns).filter(([, declared]) => !('holds' in declared)),
  );
}

/** The columns that are read from files, in their declared order, and then any undeclared ones that are kept. */
export function usedColumns(columns: Columns): [string, Column][] {
  // The sort is needed because JavaScript moves a key such as `2026` to the front of an object.
  const used =
    usedColumnsOf.get(columns) ??
    Object.entries(fileColumns(columns))
      .filter((entry): entry is [string, Column] => entry[1].type !== 'sensitive')
      .sort(([, a], [, b]) => (a.kept?.index ?? -1) - (b.kept?.index ?? -1));
  usedColumnsOf.set(columns, used);
  return [...used];
}

/** The reader asks for an input's used columns many times for each of its files. */
const usedColumnsOf = new WeakMap<Columns, [string, Column][]>();

/** A column's `min`, `max` and `checks` as conditions, with their reject codes. A false condition rejects the row. */
export function conditionsOf(name: string, declared: Column): [code: string, ExprNode][] {
  const { type, min, max } = declared;
  const value = column({ name, ...dataTypeOf(declared) });
  const conditions: [string, ExprNode][] = [];
  for (const [operator, limit] of [
    ['>=', min],
    ['<=', max],
  ] as const) {
    if (limit === undefined) continue;
    conditions.push(['OUT_OF_RANGE', compare(operator, value, operand(limit, type, `"${name}"`))]);
  }
  return [...conditions, ...checksOf(name, declared)];
}

/** Like `conditionsOf`, but only the column's `checks`. */
export function checksOf(name: string, declared: Column): [code: string, ExprNode][] {
  const value = column({ name, ...dataTypeOf(declared) });
  return Object.entries(declared.checks ?? {}).map(([code, given]) => {
    const check = typeof given === 'function' ? given : given.test;
    noteCallback(check);
    const condition = nodeOf(check(new Expr(value) as never), `The check ${code}`);
    requireType(`The check ${code}`, condition, ['boolean']);
    requireScalar(`The check ${code}`, condition);
    return [code, condition];
  });
}

/** The descriptions of those of a column's checks that have one, by reject code. */
export function checkDescriptions({ checks = {} }: Column): Map<string, string> {
  return new Map(
    Object.entries(checks).flatMap(([code, check]) =>
      typeof check === 'function' ? [] : [[code, check.description]],
    ),
  );
}

/** Whether the column's cells must not be shown or stored: it is declared with `sensitive()` or `pseudonym()`. */
export function isSensitive(column: Columns[string]): boolean {
  return column.type === 'sensitive' || isPseudonym(column);
}

function isPseudonym(column: Columns[string] | undefined): boolean {
  return (column as Column | undefined)?.secret !== undefined;
}

export function holdsSensitive(columns: Columns): boolean {
  return Object.values(columns).some(isSensitive);
}

/**
 * The columns whose cells no other column may read. A pseudonym may read a pseudonym's cell, so if the column named
 * `reader` is one, only the `sensitive()` columns are listed.
 */
export function hiddenColumns(
  columns: Columns,
  reader?: string,
): [string, Column | SensitiveColumn][] {
  const isHashed = reader !== undefined && isPseudonym(columns[reader]);
  return Object.entries(fileColumns(columns)).filter(
    ([, column]) => isSensitive(column) && !(isHashed && isPseudonym(column)),
  );
}

/** The columns declared with `pseudonym()`, each with the name of its secret. */
export function pseudonymColumns(columns: Columns): [name: string, secret: string][] {
  return usedColumns(columns).flatMap(([name, { secret }]) =>
    secret === undefined ? [] : [[name, secret]],
  );
}

/** The names of the secrets that hold the keys of a job's pseudonyms. */
export function pseudonymSecrets(job: { inputs: Record<string, { columns: Columns }> }): string[] {
  const all = Object.values(job.inputs).flatMap(({ columns }) => pseudonymColumns(columns));
  return [...new Set(all.map(([, secret]) => secret))];
}
