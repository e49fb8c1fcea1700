/** Decides from a file's partition and statistics whether it can hold a wanted row. */
import type { Constant, RowFilter } from '../../plan/rewrites/wanted-rows';
import type { ColumnType, Field, Schema } from '../../schema/schema';
import { compareText } from '../../schema/tables';
import { rangeIn } from '../../tables/delta/stats';
import { asDataFile, type StoredFile } from '../tables/sources';

/** Text is compared as text. Every other value is a whole number: a date or a timestamp is in microseconds. */
type Value = string | bigint;

const TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d)?)(?:\.(\d{1,6}))?(Z|[+-]\d\d:\d\d)?)?$/;

/** Leaves out the files in which no row can meet the filter. Whenever that is in doubt, the file is kept. */
export function filesWith<F extends StoredFile>(
  filter: RowFilter,
  files: readonly F[],
  schema: Schema,
): F[] {
  return files.filter((file) => mayHold(filter, file, schema));
}

/** A table records no bounds for a `decimal` or a `numeric`, and neither can be a partition column. */
export function hasSkippableBounds({ type }: Field): boolean {
  return type !== 'decimal' && type !== 'numeric';
}

function mayHold(filter: RowFilter, file: StoredFile, schema: Schema): boolean {
  if ('all' in filter) return filter.all.every((each) => mayHold(each, file, schema));
  if ('any' in filter) return filter.any.some((each) => mayHold(each, file, schema));
  const field = schema.find(({ name }) => name === filter.column);
  if (field === undefined) return true;
  const isPartition = Object.hasOwn(file.partition, field.name);
  // Delta reads an empty partition value as null.
  if (isPartition && !file.partition[field.name]) return filter.operator === 'isNull';
  if (!('value' in filter)) return !isPartition || filter.operator === 'isNotNull';

  const [min, max] = boundsOf(file, field);
  const value = areComparable(field.type, filter.value.type) ? valueOf(filter.value) : undefined;
  if (min === undefined || max === undefined || value === undefined) return true;
  const [low, high] = [compare(min, value), compare(max, value)];
  return {
    '=': low <= 0 && high >= 0,
    '<>': low !== 0 || high !== 0,
    '<': low < 0,
    '<=': low <= 0,
    '>': high > 0,
    '>=': high >= 0,
  }[filter.operator];
}

function boundsOf(file: StoredFile, field: Field): (Value | undefined)[] {
  const { name, type } = field;
  const own = Object.hasOwn(file.partition, name) ? file.partition[name] : undefined;
  // A timestamp's bounds are stored as text.
  const range = own
    ? { min: own, max: own }
    : rangeIn(asDataFile(file), type === 'timestamp' ? { name, type: 'text' } : field);
  if (range === undefined) return [];
  const [min, max] = [range.min, range.max].map((text) => valueOf({ type, text }));
  // Other writers cut a timestamp's maximum down to milliseconds.
  return [min, type === 'timestamp' && typeof max === 'bigint' ? max + 999n : max];
}

function areComparable(a: ColumnType, b: ColumnType): boolean {
  const family = (type: ColumnType): string => (type === 'date' ? 'timestamp' : type);
  return family(a) === family(b);
}

/** Undefined for a type or a spelling that is not compared here. */
function valueOf({ type, text }: Constant): Value | undefined {
  if (type === 'text') return text;
  if (type === 'integer') return /^-?\d+$/.test(text) ? BigInt(text) : undefined;
  if (type === 'boolean')
    return /^(?:true|false)$/.test(text) ? BigInt(text === 'true') : undefined;
  if (type !== 'date' && type !== 'timestamp') return undefined;
  const [, day, time, fraction = '', zone = 'Z'] = TIME.exec(text) ?? [];
  if (day === undefined || (type === 'date' && time !== undefined)) return undefined;
  const milliseconds = Date.parse(`${day}T${time ?? '00:00'}${zone}`);
  if (Number.isNaN(milliseconds)) return undefined;
  return BigInt(milliseconds) * 1000n + BigInt(fraction.padEnd(6, '0'));
}

function compare(a: Value, b: Value): number {
  if (typeof a === 'bigint' && typeof b === 'bigint') return Number(a - b);
  return compareText(String(a), String(b));
}
