/** The TypeScript types of the arguments and results of `Table` methods. */
import type { JoinKind, Severity } from '../plan/relation';
import type { ColumnType } from '../schema/schema';
import type { Expr } from './expr';
import type { Value } from './expr-types';
import type { Unmatched } from './relations/join';
import type { ColumnTypes, Row } from './row';

/** The names of a table's columns. If `Type` is given, only the columns of that type. */
export type NameOf<S extends ColumnTypes, Type = unknown> = {
  [Name in keyof S & string]: S[Name] extends Type ? Name : never;
}[keyof S & string];

/** `A` with the columns of `B` added or replaced. The `& {}` makes an editor show the columns as one list. */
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

/** The options of `join` and `leftJoin`. */
export interface JoinOptions<L extends ColumnTypes, R extends ColumnTypes, On, How, Suffix> {
  /** The join key: a column that both tables have, a list of such columns, or `{ leftName: 'rightName' }`. */
  on?: On;
  /**
   * `inner` (the default), `left`, `full`, `semi`, `anti` or `cross`. `semi` keeps the left rows that have a
   * match, and `anti` keeps those that have none.
   */
  how?: How;
  /** A condition that two rows must meet to match, in addition to `on` or instead of it. */
  where?: (left: Row<L>, right: Row<R>) => Expr<'boolean', 'row'>;
  /** Added to the name of each right column that has the same name as a left column. */
  suffix?: Suffix;
  /** Matches text keys in any letter case, which is useful for names. By default, keys must match exactly. */
  ignoreCase?: boolean;
  /**
   * What to do about rows with no match: `warn`, `ignore` or `fail`. The default is `warn` for an inner or left
   * join with no `where`, and otherwise `ignore`.
   */
  unmatched?: Unmatched;
}

/** Requires `suffix` when both tables have a column of the same name. The compile error then shows `Names`. */
export interface BothTablesHave<Names> {
  suffix: string;
  readonly clashing?: Names;
}

/** Adds `BothTablesHave` to a join's options if column names clash, and otherwise adds nothing. */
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

/** The options of `pivot`. */
export interface PivotOptions<S extends ColumnTypes, By, On, Values, T extends ColumnType> {
  /** The columns to group by. The result has one row for each group. */
  by: readonly By[];
  /** The column whose values become columns. */
  on: On;
  /** The values of `on` that each get a column. */
  values: readonly Values[];
  /** The aggregate that fills the new columns, such as `(r) => sum(r.amount)`. */
  measure: (row: Row<S>) => Expr<T, 'aggregate'>;
  /** What to do about a row whose value is null or not in `values`: `warn` (the default), `ignore` or `fail`. */
  unmatched?: Unmatched;
}

interface Reference<S extends ColumnTypes> {
  /** The table in which each key must exist. */
  table: { readonly columns: ColumnTypes };
  /** The key, as in a join: a column, a list of columns, or `{ thisName: 'otherName' }`. */
  on: (keyof S & string) | readonly (keyof S & string)[] | { readonly [Name in keyof S]?: string };
  /** Matches text keys in any letter case. */
  ignoreCase?: boolean;
}

/** Data quality rules for a table's rows. A null passes every rule except `notNull`. */
export interface Expectations<S extends ColumnTypes = ColumnTypes, R = Row<S>> {
  /** No two rows may have the same combination of values in these columns. */
  unique?: readonly (keyof S & string)[];
  /** These columns may not contain a null. */
  notNull?: readonly (keyof S & string)[];
  /** The allowed values for each column, as in `{ status: ['open', 'paid'] }`. */
  accepted?: { readonly [Name in keyof S]?: readonly Value<S[Name]>[] };
  /** A foreign key: each value must exist in another table. `on` works as in a join. */
  references?: Reference<S> | readonly Reference<S>[];
  /** The smallest and largest allowed number of rows, both included. */
  rowCount?: { min?: number; max?: number };
  /** Named conditions that must not be false for any row, as in `{ not_free: (r) => r.amount.gt(0) }`. */
  conditions?: Record<string, (row: R) => Expr<'boolean', 'row'>>;
  /**
   * These rules as a sentence, such as `Each order may appear only once.` A link's page, the report and the error or
   * warning show it. To describe each rule by itself, give a list of expectations.
   */
  description?: string;
  /** The share of the rows that may break each of these rules, such as `0.01` for 1%. By default, none may. */
  share?: number;
  /** `fail` (the default) fails the run, and nothing is published. `warn` only gives a warning. */
  severity?: Severity;
}
