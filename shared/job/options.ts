/** Checks the keys and values that a job declares. A job file is compiled without checking its types. */
import { show } from '../plan/literal';
import { OUTPUT_FORMATS } from '../schema/results';
import { type ColumnType, isNumber } from '../schema/schema';
import { requireSecretName } from '../secrets/secrets';
import { flagOf, listOf, objectOf, oneOf, warnOfUnknownOptions } from '../transforms/operands';
import { ROWS_PATH } from './input-settings';

/** Throws unless an option can have this value. `what` names the option for the message. */
type Check = (what: string, value: unknown) => void;

/** Maps each allowed option to its check. Null means that the option is checked later, where it is used. */
type Options = Record<string, Check | null>;

const text: Check = (what, value) => {
  if (typeof value !== 'string')
    throw new TypeError(`${what} must be text, in quotes, but is ${show(value)}.`);
};

const texts: Check = (what, value) => {
  for (const each of listOf(what, value as unknown[])) text(`${what}: each entry`, each);
};

const format: Check = (what, value) => oneOf(what, value, OUTPUT_FORMATS);

const delimiter: Check = (what, value) => {
  if (![',', ';', '|', '\t'].includes(value as string))
    throw new TypeError(`${what} must be a comma, a semicolon, | or a tab.`);
};

const rowsPath: Check = (what, value) => {
  if (typeof value !== 'string' || !ROWS_PATH.test(value))
    throw new TypeError(`${what} must be keys with dots between them, such as 'data.lines'.`);
};

const checks: Check = (what, value) => {
  for (const [code, check] of Object.entries(objectOf(what, value))) {
    if (typeof check === 'function') continue;
    const { description, test } = (check ?? {}) as Record<string, unknown>;
    if (typeof test !== 'function')
      throw new TypeError(`${what}: ${code} must be a function, or { description, test }.`);
    text(`${what}: the description of ${code}`, description);
  }
};

const JOB: Options = {
  name: text,
  description: text,
  inputs: objectOf,
  batch: text,
  sourceBucketOnly: null,
  outputs: objectOf,
  tables: objectOf,
  expectedEvery: null,
  params: objectOf,
  defaults: null,
  chart: null,
  functions: (what, value) => listOf(what, value as unknown[]),
  instructions: null,
  codeDigest: null,
};

const INPUT: Options = {
  columns: null,
  files: texts,
  from: text,
  folder: text,
  layout: texts,
  lines: flagOf,
  otherColumns: null,
  rows: rowsPath,
  source: null,
};

const OUTPUT: Options = {
  query: null,
  format,
  to: text,
  header: flagOf,
  delimiter,
  partitionBy: null,
  sorted: flagOf,
  expect: null,
};

const CHART: Options = { title: text, output: null, label: null, value: null };

const COLUMN_TYPES = ['text', 'integer', 'decimal', 'numeric', 'boolean', 'date', 'timestamp'];

/**
 * Throws if an option has an invalid value. While a plan is being made, also warns about each unknown key. An
 * unknown key of a table or an expectation is an error instead, which `optionsOf` throws.
 */
export function checkOptions(job: object): void {
  const { inputs, outputs = {}, chart, expectedEvery } = checked('The job', job, JOB);
  for (const [name, input] of Object.entries(objectOf('The job: inputs', inputs))) {
    const { columns } = checked(`The input ${name}`, input, INPUT);
    for (const [each, column] of Object.entries(objectOf(`The input ${name}: columns`, columns)))
      checkColumn(`The column ${name}.${each}`, column);
  }
  for (const [name, output] of Object.entries(outputs as object))
    checked(`The output ${name}`, output, OUTPUT);
  if (chart !== undefined) checked('The chart', chart, CHART);
  if (expectedEvery !== undefined) checked('expectedEvery', expectedEvery, { hours: null });
}

function checkColumn(owner: string, column: unknown): void {
  const { type, ...options } = (column ?? {}) as Record<string, unknown>;
  if (type !== 'sensitive' && !COLUMN_TYPES.includes(type as string)) {
    throw new TypeError(
      `${owner} has no type. Declare it with a call such as text(), integer() or numeric(12, 2).`,
    );
  }
  if ('holds' in options) return;
  if (type === 'numeric') {
    delete options.precision;
    delete options.scale;
  }
  // Only one of the two engines would apply min and max to a column that is not a number.
  if (!isNumber(type as ColumnType) && (options.min ?? options.max) !== undefined)
    throw new TypeError(`${owner} is not a number, so it cannot have min or max. Use checks.`);
  checked(owner, options, columnOptions(type as ColumnType | 'sensitive'));
}

function columnOptions(type: ColumnType | 'sensitive'): Options {
  if (type === 'sensitive') return { aliases: texts };
  return {
    aliases: texts,
    key: flagOf,
    optional: flagOf,
    checks,
    erased: null,
    ...(isNumber(type) && { min: null, max: null, percent: flagOf }),
    ...(type === 'text' && { trim: flagOf, secret: requireSecretName }),
  };
}

function checked(owner: string, given: unknown, options: Options): Record<string, unknown> {
  const values = objectOf(owner, given);
  // Pass an empty stack. The real one would show the line that ran the job, not the line that declared it.
  warnOfUnknownOptions(owner, values, Object.keys(options), { stack: '' });
  for (const [key, check] of Object.entries(options)) {
    if (values[key] !== undefined) check?.(`${owner}: ${key}`, values[key]);
  }
  return values;
}
