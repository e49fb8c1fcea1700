import type { ColumnType } from '../job/columns';
import { roundSql, settleSql } from '../sql/arithmetic';
import { type Dialect, WHITESPACE } from '../sql/dialect';

export type Numeric = 'integer' | 'decimal';

/** A constant for a column of this type. Dates and timestamps are written as in ISO 8601. */
export type Value<T extends ColumnType> = T extends Numeric
  ? number
  : T extends 'boolean'
    ? boolean
    : string;

/** What a value of this type can be compared with. */
export type Operand<T extends ColumnType> = Value<T> | Expr<T extends Numeric ? Numeric : T>;

type Render = (d: Dialect) => string;

/** A typed value computed for each row, or for each group of rows. */
export class Expr<T extends ColumnType = ColumnType> {
  /** @internal */
  constructor(
    readonly type: T,
    /** @internal The value as later arithmetic takes it. */
    readonly exact: Render,
    /** @internal */
    readonly origin: { column?: string; computed?: boolean } = {},
  ) {}

  /** @internal The value as it is compared and kept: a computed decimal is settled first. */
  sql(d: Dialect): string {
    return this.origin.computed ? settleSql(this.exact(d)) : this.exact(d);
  }

  eq(other: Operand<T>): Expr<'boolean'> {
    return this.compare('=', other);
  }
  ne(other: Operand<T>): Expr<'boolean'> {
    return this.compare('<>', other);
  }
  lt(other: Operand<T>): Expr<'boolean'> {
    return this.compare('<', other);
  }
  lte(other: Operand<T>): Expr<'boolean'> {
    return this.compare('<=', other);
  }
  gt(other: Operand<T>): Expr<'boolean'> {
    return this.compare('>', other);
  }
  gte(other: Operand<T>): Expr<'boolean'> {
    return this.compare('>=', other);
  }
  isNull(): Expr<'boolean'> {
    return this.map('boolean', (value) => `(${value} IS NULL)`);
  }
  isNotNull(): Expr<'boolean'> {
    return this.map('boolean', (value) => `(${value} IS NOT NULL)`);
  }
  /** This value, or the other where this is null. */
  orElse(other: Value<T> | Expr<T>): Expr<T> {
    return this.map(
      this.type,
      (value, d) => `coalesce(${value}, ${lift(other, this.type).sql(d)})`,
    );
  }

  and(this: Expr<'boolean'>, other: Expr<'boolean'>): Expr<'boolean'> {
    return this.map('boolean', (value, d) => `(${value} AND ${other.sql(d)})`);
  }
  or(this: Expr<'boolean'>, other: Expr<'boolean'>): Expr<'boolean'> {
    return this.map('boolean', (value, d) => `(${value} OR ${other.sql(d)})`);
  }
  not(this: Expr<'boolean'>): Expr<'boolean'> {
    return this.map('boolean', (value) => `(NOT ${value})`);
  }

  plus(this: Expr<Numeric>, other: Operand<Numeric>): Expr<'decimal'> {
    return calculate(this, other, (a, b) => `(${a} + ${b})`);
  }
  minus(this: Expr<Numeric>, other: Operand<Numeric>): Expr<'decimal'> {
    return calculate(this, other, (a, b) => `(${a} - ${b})`);
  }
  times(this: Expr<Numeric>, other: Operand<Numeric>): Expr<'decimal'> {
    return calculate(this, other, (a, b) => `(${a} * ${b})`);
  }
  /** Null where the divisor is zero. */
  dividedBy(this: Expr<Numeric>, other: Operand<Numeric>): Expr<'decimal'> {
    return calculate(this, other, (a, b) => `(${a} / nullif(${b}, 0e0))`);
  }
  abs<N extends Numeric>(this: Expr<N>): Expr<N> {
    return new Expr(this.type, (d) => `abs(${this.exact(d)})`, { computed: this.origin.computed });
  }
  /** Half away from zero, to between 0 and 9 places. */
  round(this: Expr<Numeric>, places = 0): Expr<'decimal'> {
    if (!Number.isInteger(places) || places < 0 || places > 9) {
      throw new RangeError(`Cannot round to ${places} places: give a whole number from 0 to 9.`);
    }
    return new Expr('decimal', (d) => roundSql(asDouble(this, d), places));
  }
  /** A number rounded half away from zero, or text that is all digits. Other text gives null. */
  toInteger(this: Expr<Numeric | 'text'>): Expr<'integer'> {
    const whole =
      this.type === 'text'
        ? (this as Expr<'text'>).extract(/^([+-]?\d{1,18})$/)
        : this.type === 'decimal'
          ? (this as Expr<'decimal'>).round()
          : this;
    return new Expr('integer', (d) => `CAST(${whole.sql(d)} AS BIGINT)`);
  }

  lower(this: Expr<'text'>): Expr<'text'> {
    return this.map('text', (value, d) => d.lower(value));
  }
  /** Ignores letter case, as names do. */
  is(this: Expr<'text'>, name: string): Expr<'boolean'> {
    return this.lower().eq(lift(name, 'text').lower());
  }
  /** Ignores letter case, as names do. */
  contains(this: Expr<'text'>, part: string): Expr<'boolean'> {
    const wanted = lift(part, 'text').lower();
    return this.lower().map('boolean', (value, d) => `contains(${value}, ${wanted.sql(d)})`);
  }
  /** The pattern may use what RE2 and Java share: no look-arounds or back-references. */
  matches(this: Expr<'text'>, pattern: RegExp): Expr<'boolean'> {
    return this.map('boolean', (value, d) => d.matches(value, pattern));
  }
  /** The first group of the first match, trimmed. Null where there is none, or it is empty. */
  extract(this: Expr<'text'>, pattern: RegExp): Expr<'text'> {
    const group = new RegExp(`${pattern.source}|`).exec('')?.length === 1 ? 0 : 1;
    return this.map(
      'text',
      (value, d) => `nullif(${d.trim(d.extract(value, pattern, group), WHITESPACE)}, '')`,
    );
  }

  year(this: Expr<'date' | 'timestamp'>): Expr<'integer'> {
    return this.map('integer', (value) => `CAST(year(${value}) AS BIGINT)`);
  }
  month(this: Expr<'date' | 'timestamp'>): Expr<'integer'> {
    return this.map('integer', (value) => `CAST(month(${value}) AS BIGINT)`);
  }
  toDate(this: Expr<'timestamp'>): Expr<'date'> {
    return this.map('date', (value) => `CAST(${value} AS DATE)`);
  }

  private compare(operator: string, other: Operand<T>): Expr<'boolean'> {
    const fraction = typeof other === 'number' && !Number.isSafeInteger(other);
    const right = lift(other, fraction ? 'decimal' : this.type);
    return this.map('boolean', (value, d) => `(${value} ${operator} ${right.sql(d)})`);
  }

  private map<U extends ColumnType>(type: U, sql: (value: string, d: Dialect) => string): Expr<U> {
    return new Expr(type, (d) => sql(this.sql(d), d));
  }
}

/** A constant of the given type; an expression is returned as it is. */
export function lift<T extends ColumnType>(value: unknown, type: T): Expr<T> {
  // Not instanceof: a job file may bring its own copy of this package.
  if (typeof value === 'object' && value !== null) return value as Expr<T>;
  if (value === null) return new Expr(type, (d) => `CAST(NULL AS ${d.types[type]})`);
  if (typeof value === 'number' && !Number.isFinite(value)) {
    throw new RangeError(`${value} cannot stand in a query.`);
  }
  const written = (value as string | number | boolean).toString().normalize('NFC');
  return new Expr(type, (d) =>
    type === 'text' ? d.text(written) : `CAST(${d.text(written)} AS ${d.types[type]})`,
  );
}

export function asDouble(value: Expr<Numeric>, d: Dialect): string {
  return value.type === 'decimal' ? value.exact(d) : `CAST(${value.exact(d)} AS DOUBLE)`;
}

function calculate(
  left: Expr<Numeric>,
  right: Operand<Numeric>,
  sql: (left: string, right: string) => string,
): Expr<'decimal'> {
  const other = lift<Numeric>(right, 'decimal');
  return new Expr('decimal', (d) => sql(asDouble(left, d), asDouble(other, d)), { computed: true });
}
