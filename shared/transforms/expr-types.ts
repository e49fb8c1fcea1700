/** What `tsc` knows of an expression besides its methods. */
import type { ColumnType } from '../schema/schema';

/** Whether a value is one of each row, or one of a group of rows. */
export type Level = 'row' | 'aggregate';

/** Arithmetic on these gives a decimal. */
export type Inexact = 'integer' | 'decimal';

/** Arithmetic on these is exact, once a numeric takes part. */
export type Exact = 'integer' | 'numeric';

export type NumberType = Inexact | Exact;
export type TimeType = 'date' | 'timestamp';

/** A constant for a column of this type. Dates and timestamps are written as in ISO 8601. */
export type Value<T extends ColumnType> = T extends Inexact
  ? number | bigint
  : T extends 'numeric'
    ? number | bigint | `${number}`
    : T extends 'boolean'
      ? boolean
      : string;

/** The types that a value of this type can be compared with. */
export type Comparable<T extends ColumnType> = T extends NumberType
  ? NumberType
  : T extends TimeType
    ? TimeType
    : T;
