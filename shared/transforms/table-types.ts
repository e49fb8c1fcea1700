/** What `tsc` makes of a transform's arguments. */
import type { JoinKind, Severity } from '../plan/relation';
import type { ColumnType } from '../schema/schema';
import type { Expr } from './expr';
import type { Value } from './expr-types';
import type { Unmatched } from './relations/join';
import type { ColumnTypes, Row } from './row';

/** The names of a table's columns, or of those of one type. */
export type NameOf<S extends ColumnTypes, Type = unknown> = {
  [Name in keyof S & string]: S[Name] extends Type ? Name : never;
}[keyof S & string];

/** `A` with the columns of `B` added or replaced. The `& {}` has an editor show them as one list. */
export type Merged<A extends ColumnTypes, B extends ColumnTypes> = {
  [Name in keyof A | keyof B]: Name extends keyof B ? B[Name] : A[Name & keyof A];
} & {};

export type TypesOf<Values extends Record<string, Expr>> = {
  [Name in keyof Values]: Values[Name]['type'];
} & {};

export type Renamed<S extends ColumnTypes, Names extends { [Name in keyof S]?: string }> = {
  [Name in keyof S as Names[Name] extends string ? Names[Name] : Name]: S[Name];
} & {};

/** Named values, none of which is an aggregate. */
export type RowValues = Record<string, Expr<ColumnType, 'row'>>;

export type Condition<S extends ColumnTypes> = (row: Row<S>) => Expr<'boolean', 'row'>;

/** The columns that two tables have with the same name and type. */
type SharedKey<L extends ColumnTypes, R extends ColumnTypes> = {
  [Name in keyof L & keyof R & string]: L[Name] extends R[Name] ? Name : never;
}[keyof L & keyof R & string];

/** A key that both tables have, several, or `{ left: 'right' }` for keys that are named differently. */
export type JoinKeys<L extends ColumnTypes, R extends ColumnTypes> =
  | SharedKey<L, R>
  | readonly SharedKey<L, R>[]
  | { readonly [Name in keyof L]?: NameOf<R, L[Name]> };

type RightKeys<On> = On extends string
  ? On
  : On extends readonly (infer Name)[]
    ? Name
    : On[keyof On];
type Added<R, On> = Exclude<keyof R & string, RightKeys<On>>;

export interface JoinOptions<L extends ColumnTypes, R extends ColumnTypes, On, How, Suffix> {
  on?: On;
  /** `inner` by default. `semi` and `anti` keep the rows that have, or lack, a match. */
  how?: How;
  /** A further condition for two rows to match. */
  where?: (left: Row<L>, right: Row<R>) => Expr<'boolean', 'row'>;
  /** Added to the name of each column of the right side that the left side has too. */
  suffix?: Suffix;
  /** For names. Ids match exactly. */
  ignoreCase?: boolean;
  /** For a row with no match. An inner or a left join on keys alone warns by default. */
  unmatched?: Unmatched;
}

/** What the options must have where the tables share names. Its argument shows those in the error. */
export interface BothTablesHave<Names> {
  suffix: string;
  readonly clashing?: Names;
}

export type Settled<L, R, On, How> = How extends 'semi' | 'anti'
  ? unknown
  : string extends keyof L | keyof R
    ? unknown
    : [keyof L & Added<R, On>] extends [never]
      ? unknown
      : BothTablesHave<keyof L & Added<R, On>>;

type Suffixed<R extends ColumnTypes, Taken, Suffix extends string> = Extract<
  { [Name in keyof R as Name extends Taken & string ? `${Name}${Suffix}` : Name]: R[Name] },
  ColumnTypes
>;

export type Joined<
  L extends ColumnTypes,
  R extends ColumnTypes,
  On,
  How extends JoinKind,
  Suffix extends string,
> = How extends 'semi' | 'anti' ? L : Merged<L, Suffixed<Pick<R, Added<R, On>>, keyof L, Suffix>>;

export interface PivotOptions<S extends ColumnTypes, By, On, Values, T extends ColumnType> {
  /** The columns that make a row. */
  by: readonly By[];
  /** The column whose values become columns. */
  on: On;
  values: readonly Values[];
  measure: (row: Row<S>) => Expr<T, 'aggregate'>;
  /** For a row whose value is not listed. `warn` by default. */
  unmatched?: Unmatched;
}

interface Reference<S extends ColumnTypes> {
  table: { readonly columns: ColumnTypes };
  on: (keyof S & string) | readonly (keyof S & string)[] | { readonly [Name in keyof S]?: string };
  ignoreCase?: boolean;
}

/** What must hold of a table's rows. Only `notNull` objects to a null. */
export interface Expectations<S extends ColumnTypes = ColumnTypes, R = Row<S>> {
  /** No two rows are alike in all of these columns. */
  unique?: readonly (keyof S & string)[];
  notNull?: readonly (keyof S & string)[];
  /** By column, its only values. */
  accepted?: { readonly [Name in keyof S]?: readonly Value<S[Name]>[] };
  /** A key that must exist in another table. `on` is as for a join. */
  references?: Reference<S> | readonly Reference<S>[];
  rowCount?: { min?: number; max?: number };
  /** By name, conditions that are false for no row. */
  conditions?: Record<string, (row: R) => Expr<'boolean', 'row'>>;
  /** `fail` by default, and then nothing is published. */
  severity?: Severity;
}
