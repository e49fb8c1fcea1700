/** Column types, and the ordered lists of columns that tables have. */
import { nearest } from '../core/names';

export type ColumnType = 'text' | 'integer' | 'decimal' | 'boolean' | 'date' | 'timestamp';

export interface Field {
  readonly name: string;
  readonly type: ColumnType;
  /** A decimal that was computed from integers alone. It is held as a wide integer until it is output. */
  readonly wide?: true;
}

/** A list, since JavaScript reorders an object's keys when they look like numbers. */
export type Schema = readonly Field[];

/** Starts the name of every column and variable that is not the job's own. */
export const INTERNAL = '_bucketline_';

export function isNumber(type: ColumnType): boolean {
  return type === 'integer' || type === 'decimal';
}

/** Throws unless there is a column, and each has a name of its own. */
export function schemaOf(fields: readonly Field[]): Schema {
  if (fields.length === 0) throw new TypeError('A table needs at least one column.');
  const seen = new Set<string>();
  for (const { name } of fields) {
    if (name === '' || name.includes('\0')) {
      throw new TypeError(`${JSON.stringify(name)} cannot name a column.`);
    }
    // Both engines ignore the case of column names.
    if (seen.has(name.toLowerCase())) {
      throw new TypeError(`Two columns would be named "${name}". Rename or drop one first.`);
    }
    seen.add(name.toLowerCase());
  }
  return Object.freeze(
    fields.map(({ name, type, wide }) => ({ name, type, ...(wide && { wide }) })),
  );
}

export function namesOf(schema: Schema): string[] {
  return schema.map(({ name }) => name);
}

/** Throws, with the nearest name, where there is no such column. */
export function fieldOf(schema: Schema, wanted: string | number): Field {
  const name = String(wanted);
  const field = schema.find((each) => each.name === name);
  if (field) return field;
  const guess = nearest(name, namesOf(schema));
  const advice = guess === undefined ? '' : ` The nearest is "${guess}".`;
  throw new TypeError(
    `There is no column "${name}".${advice} The columns are: ${namesOf(schema).join(', ')}.`,
  );
}

/** The first of an object's keys that JavaScript may have moved to the front, such as `2024`. */
export function reorderedKey(object: object): string | undefined {
  const [first = '', second] = Object.keys(object);
  const isIndex = /^(?:0|[1-9]\d*)$/.test(first) && Number(first) < 2 ** 32 - 1;
  return isIndex && second !== undefined ? first : undefined;
}
