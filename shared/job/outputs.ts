/** Builds the query of one output or table, with its expectations and partitions. */
import { compare, when } from '../plan/conditions';
import { requireType } from '../plan/expression';
import { literal } from '../plan/literal';
import type { OutputFile } from '../plan/plan';
import type { Relation } from '../plan/relation';
import { type Bindings, isUnknown, withBindings } from '../plan/sql-step';
import { derive } from '../transforms/relations/columns';
import { expect, type ExpectRequest } from '../transforms/relations/expect';
import { copies, relationOf } from '../transforms/row';
import type { Table } from '../transforms/table';
import type { Output, TableOutput } from './job';
import { withTableNames } from './other-columns';
import type { Settings } from './settings';
import { checkQueryColumns, ownRows, rulesOf } from './tables';

interface Context {
  tables: Record<string, Table>;
  settings: Pick<Settings, 'params' | 'format'>;
  bindings?: Bindings;
}

export interface BuiltOutput {
  file: OutputFile;
  query: Relation;
  /** Every relation that the job's functions built for this output, before SQL steps are given their columns. */
  written: Relation[];
}

export function buildTable(
  name: string,
  table: TableOutput,
  context: Context & { batch: string },
): BuiltOutput {
  const rules = rulesOf(table);
  const file = { name, format: 'parquet', header: true, delimiter: ',', isTable: true } as const;
  return build(file, table, context, (rows) =>
    ownRows(checkQueryColumns(table, withTableNames(rows)), name, rules, context.batch),
  );
}

export function buildOutput(name: string, output: Output, context: Context): BuiltOutput {
  // A consumer expects a delivered file in one format, so no setting changes that.
  const chosen = output.to === undefined ? context.settings.format : undefined;
  const format = chosen ?? output.format ?? 'csv';
  const { header = true, delimiter = ',', sorted } = output;
  const file = { name, format, header, delimiter, ...(sorted === false && { sorted }) };
  return build(file, output, context);
}

function build(
  file: Omit<OutputFile, 'partitionBy'>,
  output: Pick<Output, 'query' | 'expect' | 'partitionBy'>,
  { tables, settings, bindings = {} }: Context,
  finish = (rows: Relation): Relation => rows,
): BuiltOutput {
  const result = output.query(tables, settings.params);
  const step = (result as Partial<Table> | null | undefined)?.node;
  const own = step?.kind === 'sql' ? step : relationOf(result);
  const expected = [
    (typeof output.expect === 'function'
      ? output.expect(tables, settings.params)
      : output.expect) ?? [],
  ].flat() as ExpectRequest[];
  const referenced = expected
    .flatMap(({ references = [] }) => references)
    .map(({ table }) => relationOf(table));

  const rows = withBindings(own, bindings);
  if (isUnknown(rows))
    return { file: { ...file, partitionBy: [] }, query: rows, written: [own, ...referenced] };
  const checked = expect(rows, expected, file.name);
  const partitionBy = output.partitionBy ?? [];
  const query = finish(partitioned(withBindings(checked, bindings), partitionBy, file.isTable));
  return { file: { ...file, partitionBy }, query, written: [own, ...referenced, checked, query] };
}

/** Checks `partitionBy`. A table may be partitioned by all its columns, because its files also hold `_batch`. */
function partitioned(rows: Relation, names: readonly string[], isTable = false): Relation {
  const keys = copies(rows, names);
  for (const { name, value } of keys) {
    requireType('partitionBy', value, ['text', 'integer', 'boolean', 'date']);
    if (!/^[A-Za-z]\w*$/.test(name)) {
      throw new TypeError(`"${name}" cannot name a folder. Rename it to letters, digits and _.`);
    }
  }
  if (new Set(names).size < names.length) throw new TypeError('partitionBy names a column twice.');
  if (keys.length === rows.schema.length && !isTable)
    throw new TypeError('partitionBy leaves no column for the files.');
  // Hive uses one folder for both empty text and null, so turn empty text into null.
  const texts = keys
    .filter(({ value }) => value.type === 'text')
    .map(({ name, value }) => ({
      name,
      value: when(compare('<>', value, literal('', 'text')), value),
    }));
  return texts.length > 0 ? derive(rows, texts) : rows;
}
