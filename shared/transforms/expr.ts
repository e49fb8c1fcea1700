/* eslint-disable @typescript-eslint/no-explicit-any, @typescript-eslint/no-unsafe-return -- see `level` */
import { restricted } from '../plan/aggregates';
import * as numbers from '../plan/arithmetic';
import * as conditions from '../plan/conditions';
import { type Comparison, describe, type ExprNode } from '../plan/expression';
import { over } from '../plan/windows';
import { type ColumnType, numericType } from '../schema/schema';
import type { DateUnit, TimeUnit } from '../sql/functions/dates';
import type { Comparable, Exact, Inexact, Level, NumberType, TimeType, Value } from './expr-types';
import { noteCondition } from './lint';
import { listOf, nodeOf, operandOf, valueOf } from './operands';
import * as convert from './scalars/conversions';
import * as dates from './scalars/dates';
import * as text from './scalars/text';
import { type Bounds, type Descending, windowOf } from './scalars/windows';

/** A constant or an expression of this type. */
export type Term<T extends ColumnType, L extends Level = any> = Value<T> | Expr<T, L>;

/** What a value of this type can be compared with. */
export type Operand<T extends ColumnType, L extends Level = any> =
  Value<T> | Expr<Comparable<T>, L>;

type RowValue = Expr<ColumnType, 'row'>;
type UnitOf<T> = T extends 'date' ? DateUnit : TimeUnit;

export interface WindowOptions {
  /** The values that a row shares with the others of its window. By default, all rows are one. */
  by?: readonly RowValue[];
  /** Ascending, or `value.desc()`, with nulls last. An aggregate then runs up to the row and its ties. */
  order?: readonly (RowValue | Descending)[];
  /** The rows to take, counted from this one: `[-2, 0]` is this and the two before it. */
  rows?: Bounds;
  /** The same by the value of the order: in days for a date, and in seconds for a timestamp. */
  range?: Bounds;
}

/** A typed value computed for each row, or for each group of rows. Null in gives null out, unless said. */
export class Expr<T extends ColumnType = ColumnType, L extends Level = any> {
  /** Only for `tsc`, which refuses an aggregate where a row's value is needed. `Expr<T>` may be either. */
  declare readonly level?: L;

  /** @internal */
  constructor(
    /** @internal */
    readonly node: ExprNode,
  ) {
    if (node.type === 'boolean') noteCondition(this, () => describe(node));
  }

  get type(): T {
    return nodeOf(this).type as T;
  }

  eq<M extends Level = never>(other: Operand<T, M>): Expr<'boolean', L | M> {
    return compared('=', this, other);
  }
  ne<M extends Level = never>(other: Operand<T, M>): Expr<'boolean', L | M> {
    return compared('<>', this, other);
  }
  lt<M extends Level = never>(other: Operand<T, M>): Expr<'boolean', L | M> {
    return compared('<', this, other);
  }
  lte<M extends Level = never>(other: Operand<T, M>): Expr<'boolean', L | M> {
    return compared('<=', this, other);
  }
  gt<M extends Level = never>(other: Operand<T, M>): Expr<'boolean', L | M> {
    return compared('>', this, other);
  }
  gte<M extends Level = never>(other: Operand<T, M>): Expr<'boolean', L | M> {
    return compared('>=', this, other);
  }
  /** With both ends. */
  between(low: Operand<T>, high: Operand<T>): Expr<'boolean', L> {
    return compared('>=', this, low).and(compared('<=', this, high));
  }
  isIn(values: readonly Value<T>[]): Expr<'boolean', L> {
    return new Expr(
      conditions.isIn(
        nodeOf(this),
        listOf('isIn', values).map((each) => operandOf(each, this.node)),
      ),
    );
  }
  /** As `ne`, but never null: a null differs from every value, and not from another null. */
  isDistinctFrom(other: Operand<T>): Expr<'boolean', L> {
    const value = new Expr(operandOf(other, this.node));
    return compared('<>', this, value).orElse(this.isNull().ne(value.isNull()));
  }
  isNull(): Expr<'boolean', L> {
    return new Expr(conditions.nullTest('isNull', nodeOf(this)));
  }
  isNotNull(): Expr<'boolean', L> {
    return new Expr(conditions.nullTest('isNotNull', nodeOf(this)));
  }
  /** This value, or the other where this is null. */
  orElse(other: Term<T>): Expr<T, L> {
    return new Expr(conditions.orElse(this.node, valueOf(other, this.type, describe(this.node))));
  }
  /** Null where this equals the other, and otherwise this value. */
  nullIf(other: Operand<T>): Expr<T, L> {
    return new Expr(conditions.when(nodeOf(compared('<>', this, other).orElse(true)), this.node));
  }

  and<M extends Level>(this: Expr<'boolean'>, other: Expr<'boolean', M>): Expr<'boolean', L | M> {
    return new Expr(conditions.logic('and', nodeOf(this), nodeOf(other, 'and')));
  }
  or<M extends Level>(this: Expr<'boolean'>, other: Expr<'boolean', M>): Expr<'boolean', L | M> {
    return new Expr(conditions.logic('or', nodeOf(this), nodeOf(other, 'or')));
  }
  not(this: Expr<'boolean'>): Expr<'boolean', L> {
    return new Expr(conditions.logic('not', nodeOf(this)));
  }

  plus<M extends Level = never>(
    this: Expr<Inexact>,
    other: Term<Inexact, M>,
  ): Expr<'decimal', L | M>;
  plus<M extends Level = never>(this: Expr<Exact>, other: Term<Exact, M>): Expr<'numeric', L | M>;
  plus(other: unknown): Expr {
    return calculated('plus', this, other);
  }
  minus<M extends Level = never>(
    this: Expr<Inexact>,
    other: Term<Inexact, M>,
  ): Expr<'decimal', L | M>;
  minus<M extends Level = never>(this: Expr<Exact>, other: Term<Exact, M>): Expr<'numeric', L | M>;
  minus(other: unknown): Expr {
    return calculated('minus', this, other);
  }
  times<M extends Level = never>(
    this: Expr<Inexact>,
    other: Term<Inexact, M>,
  ): Expr<'decimal', L | M>;
  times<M extends Level = never>(this: Expr<Exact>, other: Term<Exact, M>): Expr<'numeric', L | M>;
  times(other: unknown): Expr {
    return calculated('times', this, other);
  }
  /** To 9 places. Null where the divisor is zero. */
  dividedBy<M extends Level = never>(
    this: Expr<Inexact>,
    other: Term<Inexact, M>,
  ): Expr<'decimal', L | M>;
  dividedBy<M extends Level = never>(
    this: Expr<Exact>,
    other: Term<Exact, M>,
  ): Expr<'numeric', L | M>;
  dividedBy(other: unknown): Expr {
    return calculated('dividedBy', this, other);
  }
  /** The remainder, with this value's sign. Null where the divisor is zero. */
  modulo<N extends NumberType>(
    this: Expr<N>,
    divisor: Value<N> | Expr<NoInfer<N> | 'integer'>,
  ): Expr<N, L> {
    return new Expr(numbers.modulo(this.node, valueOf(divisor, this.type, describe(this.node))));
  }
  abs<N extends NumberType>(this: Expr<N>): Expr<N, L> {
    return new Expr(numbers.abs(this.node));
  }
  /** Half away from zero. */
  round(this: Expr<Inexact>, places?: number): Expr<'decimal', L>;
  round(this: Expr<'numeric'>, places?: number): Expr<'numeric', L>;
  round(places = 0): Expr {
    return new Expr(numbers.round(this.node, places));
  }
  /** To 9 places. Null for a negative number. */
  sqrt(this: Expr<NumberType>): Expr<'decimal', L> {
    return new Expr(numbers.squareRoot(this.node));
  }
  floor(this: Expr<NumberType>): Expr<'integer', L> {
    return new Expr(numbers.floor(this.node));
  }
  ceiling(this: Expr<NumberType>): Expr<'integer', L> {
    return new Expr(numbers.ceiling(this.node));
  }

  /** As it is written in a CSV output. */
  toText(): Expr<'text', L> {
    return new Expr(convert.toText(nodeOf(this)));
  }
  /** A number rounded half away from zero, or text that is all digits and fits 64 bits. Other text gives null. */
  toInteger(this: Expr<NumberType | 'text'>): Expr<'integer', L> {
    return new Expr(convert.toInteger(this.node));
  }
  /** A double. Text is read as a cell is, and gives null where that would be rejected. */
  toDecimal(
    this: Expr<NumberType | 'text'>,
    format: convert.NumberFormat = {},
  ): Expr<'decimal', L> {
    return new Expr(convert.toNumber(this.node, { type: 'decimal' }, format));
  }
  /** A number is rounded half away from zero, and fails the run if too large. Text is as for `toDecimal`. */
  toNumeric(
    this: Expr<NumberType | 'text'>,
    precision: number,
    scale: number,
    format: convert.NumberFormat = {},
  ): Expr<'numeric', L> {
    return new Expr(convert.toNumber(this.node, numericType(precision, scale), format));
  }
  /** Text is read as a cell is. An integer is true unless it is 0. */
  toBoolean(this: Expr<'text' | 'integer'>): Expr<'boolean', L> {
    return new Expr(convert.toBoolean(this.node));
  }
  /** A timestamp's day, or text in a pattern such as `%d/%m/%Y`. Text that does not fit gives null. */
  toDate(this: Expr<TimeType | 'text'>, pattern?: string): Expr<'date', L> {
    return new Expr(convert.toTime(this.node, 'date', pattern));
  }
  /** A date's midnight, or text as for `toDate`. */
  toTimestamp(this: Expr<TimeType | 'text'>, pattern?: string): Expr<'timestamp', L>;
  /** So many of these since 1970, in UTC. */
  toTimestamp(this: Expr<'integer'>, unit: 'second' | 'millisecond'): Expr<'timestamp', L>;
  toTimestamp(pattern?: string): Expr {
    if (this.type === 'integer') return new Expr(dates.fromEpoch(this, pattern as TimeUnit));
    return new Expr(convert.toTime(this.node, 'timestamp', pattern));
  }

  /** Null if any part is. `joinText` passes over nulls. */
  concat(this: Expr<'text'>, ...parts: (string | number | Expr)[]): Expr<'text', L> {
    return new Expr(text.joined('concat', [this, ...parts]));
  }
  lower(this: Expr<'text'>): Expr<'text', L> {
    return new Expr(text.ofText('lower', 'text', [this]));
  }
  upper(this: Expr<'text'>): Expr<'text', L> {
    return new Expr(text.ofText('upper', 'text', [this]));
  }
  /** In Unicode code points. */
  length(this: Expr<'text'>): Expr<'integer', L> {
    return new Expr(text.ofText('length', 'integer', [this]));
  }
  /** Of the UTF-8 bytes, in lower-case hexadecimal. */
  sha256(this: Expr<'text'>): Expr<'text', L> {
    return new Expr(text.ofText('sha256', 'text', [this]));
  }
  /** Without white space, or else these characters, at either end. */
  trim(this: Expr<'text'>, characters?: string): Expr<'text', L> {
    return new Expr(text.trim(this, characters));
  }
  /** `start` counts from 1, or back from -1. With no `length`, the rest. */
  substring(this: Expr<'text'>, start: Term<'integer'>, length?: Term<'integer'>): Expr<'text', L> {
    return new Expr(text.substring(this.node, start, length));
  }
  /** One piece, counted from 1 or back from -1. Null where there are too few. */
  split(
    this: Expr<'text'>,
    separator: string | RegExp,
    position: Term<'integer'>,
  ): Expr<'text', L> {
    return new Expr(text.split(this.node, separator, position));
  }
  /** Every occurrence. After a pattern, `$1` stands for its first group. */
  replace(this: Expr<'text'>, search: string | RegExp, replacement: string): Expr<'text', L> {
    return new Expr(text.replace(this, search, replacement));
  }
  /** Longer text stays whole. */
  padStart(this: Expr<'text'>, length: number, fill = ' '): Expr<'text', L> {
    return new Expr(text.pad(this, 'l', length, fill));
  }
  /** Longer text stays whole. */
  padEnd(this: Expr<'text'>, length: number, fill = ' '): Expr<'text', L> {
    return new Expr(text.pad(this, 'r', length, fill));
  }
  /** Heeds letter case. */
  startsWith(this: Expr<'text'>, part: Term<'text'>): Expr<'boolean', L> {
    return new Expr(text.ofText('startsWith', 'boolean', [this, part]));
  }
  /** Heeds letter case. */
  endsWith(this: Expr<'text'>, part: Term<'text'>): Expr<'boolean', L> {
    return new Expr(text.ofText('endsWith', 'boolean', [this, part]));
  }
  /** Ignores letter case, as names do. */
  is(this: Expr<'text'>, name: Term<'text'>): Expr<'boolean', L> {
    return new Expr(conditions.compare('=', ...folded(this, name)));
  }
  /** Ignores letter case, as names do. */
  contains(this: Expr<'text'>, part: Term<'text'>): Expr<'boolean', L> {
    return new Expr(
      text.ofText(
        'contains',
        'boolean',
        folded(this, part).map((node) => new Expr(node)),
      ),
    );
  }
  /** The pattern may use what RE2 and Java share: no look-arounds or back-references. */
  matches(this: Expr<'text'>, pattern: RegExp): Expr<'boolean', L> {
    return new Expr(text.ofText('matches', 'boolean', [this], text.portable(pattern)));
  }
  /** A group of the first match, by default the first, trimmed. Null where there is none, or it is empty. */
  extract(this: Expr<'text'>, pattern: RegExp, group?: number): Expr<'text', L> {
    return new Expr(text.extract(this, pattern, group));
  }

  year(this: Expr<TimeType>): Expr<'integer', L> {
    return new Expr(dates.part('year', this.node));
  }
  quarter(this: Expr<TimeType>): Expr<'integer', L> {
    return new Expr(dates.part('quarter', this.node));
  }
  month(this: Expr<TimeType>): Expr<'integer', L> {
    return new Expr(dates.part('month', this.node));
  }
  /** As in ISO 8601: week 1 has the year's first Thursday. */
  week(this: Expr<TimeType>): Expr<'integer', L> {
    return new Expr(dates.part('week', this.node));
  }
  /** Of the month. */
  day(this: Expr<TimeType>): Expr<'integer', L> {
    return new Expr(dates.part('day', this.node));
  }
  /** From 1 for Monday to 7 for Sunday. */
  dayOfWeek(this: Expr<TimeType>): Expr<'integer', L> {
    return new Expr(dates.part('dayOfWeek', this.node));
  }
  dayOfYear(this: Expr<TimeType>): Expr<'integer', L> {
    return new Expr(dates.part('dayOfYear', this.node));
  }
  hour(this: Expr<'timestamp'>): Expr<'integer', L> {
    return new Expr(dates.part('hour', this.node));
  }
  minute(this: Expr<'timestamp'>): Expr<'integer', L> {
    return new Expr(dates.part('minute', this.node));
  }
  second(this: Expr<'timestamp'>): Expr<'integer', L> {
    return new Expr(dates.part('second', this.node));
  }
  /** The start of the unit that this lies in. A week starts on Monday. */
  truncate<D extends TimeType>(this: Expr<D>, unit: UnitOf<D>): Expr<D, L> {
    return new Expr(dates.truncate(this.node, unit));
  }
  /** A day that the month lacks becomes its last. A negative amount goes back. */
  add<D extends TimeType>(this: Expr<D>, amount: Term<'integer'>, unit: UnitOf<D>): Expr<D, L> {
    return new Expr(dates.add(this.node, amount, unit));
  }
  /** How many whole units this lies after `start`. Negative if it lies before. */
  since(this: Expr<TimeType>, start: Term<TimeType>, unit: TimeUnit): Expr<'integer', L> {
    return new Expr(dates.since(this.node, start, unit));
  }
  /** As text, in a pattern such as `%Y-%m`. */
  format(this: Expr<TimeType>, pattern: string): Expr<'text', L> {
    return new Expr(dates.format(this.node, pattern));
  }
  /** From UTC to the time on the clocks of a zone, such as `Europe/London`. */
  toTimeZone(this: Expr<'timestamp'>, zone: string): Expr<'timestamp', L> {
    return new Expr(dates.shifted('toTimeZone', this.node, zone));
  }
  /** From the time on a zone's clocks to UTC. A time that comes twice is the earlier one. */
  fromTimeZone(this: Expr<'timestamp'>, zone: string): Expr<'timestamp', L> {
    return new Expr(dates.shifted('fromTimeZone', this.node, zone));
  }

  /** This aggregate, of only the rows where the condition is true. */
  where(this: Expr<T, 'aggregate'>, condition: Expr<'boolean', 'row'>): Expr<T, 'aggregate'> {
    return new Expr(restricted(nodeOf(this), nodeOf(condition, 'where')));
  }
  /** This aggregate for each row, of the rows of its window. */
  over(this: Expr<T, 'aggregate'>, window: WindowOptions = {}): Expr<T, 'row'> {
    return new Expr(over(nodeOf(this), windowOf(window)));
  }
  /** For a window's order: largest first. */
  desc(): Descending {
    return { descending: this };
  }

  /** @internal A template string, `+` or `>` would otherwise go on with "[object Object]". */
  [Symbol.toPrimitive](): never {
    throw new TypeError(
      `${describe(this.node)} has a value for each row, so JavaScript cannot put it in a string, add it or compare it. Use its methods, such as concat, plus or gt.`,
    );
  }
}

function compared(operator: Comparison, left: Expr, right: unknown): Expr<'boolean'> {
  return new Expr(conditions.compare(operator, nodeOf(left), operandOf(right, left.node)));
}

function calculated(operator: numbers.BinaryOperator, left: Expr, right: unknown): Expr {
  return new Expr(numbers.calculate(operator, nodeOf(left), operandOf(right, left.node)));
}

function folded(left: Expr, right: unknown): [ExprNode, ExprNode] {
  return [text.lower(left.node), text.lower(valueOf(right, 'text', describe(left.node)))];
}
