/** One output's query, with its expectations and partitions. */
import { compare, when } from '../plan/conditions';
import { requireType } from '../plan/expression';
import { literal } from '../plan/literal';
import type { OutputFile } from '../plan/plan';
import type { Relation } from '../plan/relation';
import { type Binding, isUnknown, withBindings } from '../plan/sql-step';
import { warn } from '../transforms/lint';
import { derive } from '../transforms/relations/columns';
import { expect, type ExpectRequest } from '../transforms/relations/expect';
import { copies, relationOf } from '../transforms/row';
import type { Table } from '../transforms/table';
import type { Output } from './job';
import type { Settings } from './settings';

const DELIMITERS = [',', ';', '|', '\t'];
const KEYS = ['query', 'format', 'header', 'delimiter', 'partitionBy', 'expect'];

interface Context {
  tables: Record<string, Table>;
  settings: Pick<Settings, 'params' | 'format'>;
  bindings?: ReadonlyMap<string, Binding>;
}

export interface BuiltOutput {
  file: OutputFile;
  query: Relation;
  /** All that the job's own functions built for it, before any binding. */
  written: Relation[];
}

export function buildOutput(name: string, output: Output, context: Context): BuiltOutput {
  const { tables, settings, bindings = new Map() } = context;
  for (const key of Object.keys(output).filter((each) => !KEYS.includes(each))) {
    warn(
      'UNKNOWN_OPTION',
      `The output ${name} has "${key}", which means nothing. It can have ${KEYS.join(', ')}.`,
      { stack: '' },
    );
  }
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

  const format = settings.format ?? output.format ?? 'csv';
  const { header = true, delimiter = ',' } = output;
  if (!DELIMITERS.includes(delimiter))
    throw new TypeError('The delimiter must be a comma, a semicolon, | or a tab.');
  const file = { name, format, header, delimiter, partitionBy: [] };
  const rows = withBindings(own, bindings);
  if (isUnknown(rows)) return { file, query: rows, written: [own, ...referenced] };
  const checked = expect(rows, expected, name);
  const partitionBy = output.partitionBy ?? [];
  return {
    file: { ...file, partitionBy },
    query: partitioned(withBindings(checked, bindings), partitionBy),
    written: [own, ...referenced, checked],
  };
}

function partitioned(rows: Relation, names: readonly string[]): Relation {
  const keys = copies(rows, names);
  for (const { name, value } of keys) {
    requireType('partitionBy', value, ['text', 'integer', 'boolean', 'date']);
    if (!/^[A-Za-z]\w*$/.test(name)) {
      throw new TypeError(`"${name}" cannot name a folder. Rename it to letters, digits and _.`);
    }
  }
  if (new Set(names).size < names.length) throw new TypeError('partitionBy names a column twice.');
  if (keys.length === rows.schema.length)
    throw new TypeError('partitionBy leaves no column for the files.');
  // Hive has one folder for both empty text and null.
  const texts = keys
    .filter(({ value }) => value.type === 'text')
    .map(({ name, value }) => ({
      name,
      value: when(compare('<>', value, literal('', 'text')), value),
    }));
  return texts.length > 0 ? derive(rows, texts) : rows;
}
