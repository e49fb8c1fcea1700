import {
  arithmetic,
  type ArithmeticOperator,
  assignableTo,
  call,
  caseOf,
  isWide,
  compare,
  type Comparison,
  describe,
  type ExprNode,
  type Signature,
  TIMES,
} from '../plan/expression';
import { literal, operand, show } from '../plan/literal';
import type { ColumnType } from '../schema/schema';
import type { FunctionName } from '../sql/functions';
import { noteCondition, noteUse, warn } from './lint';

export type Numeric = 'integer' | 'decimal';

/** A constant for a column of this type. Dates and timestamps are written as in ISO 8601. */
export type Value<T extends ColumnType> = T extends Numeric
  ? number | bigint
  : T extends 'boolean'
    ? boolean
    : string;

/** What a value of this type can be compared with. */
export type Operand<T extends ColumnType> = Value<T> | Expr<T extends Numeric ? Numeric : T>;

const TEXT = ['text'] as const;
const BOOLEAN = ['boolean'] as const;

/** A typed value computed for each row, or for each group of rows. */
export class Expr<T extends ColumnType = ColumnType> {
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

  eq(other: Operand<T>): Expr<'boolean'> {
    return compared('=', this, other);
  }
  ne(other: Operand<T>): Expr<'boolean'> {
    return compared('<>', this, other);
  }
  lt(other: Operand<T>): Expr<'boolean'> {
    return compared('<', this, other);
  }
  lte(other: Operand<T>): Expr<'boolean'> {
    return compared('<=', this, other);
  }
  gt(other: Operand<T>): Expr<'boolean'> {
    return compared('>', this, other);
  }
  gte(other: Operand<T>): Expr<'boolean'> {
    return compared('>=', this, other);
  }
  isNull(): Expr<'boolean'> {
    return apply({ name: 'isNull', takes: ['any'], returns: 'boolean' }, [this]);
  }
  isNotNull(): Expr<'boolean'> {
    return apply({ name: 'isNotNull', takes: ['any'], returns: 'boolean' }, [this]);
  }
  /** This value, or the other where this is null. */
  orElse(other: Value<T> | Expr<T>): Expr<T> {
    const { type } = this;
    const fallback = exprOf(other, type, describe(this.node));
    if (isWide(this.node)) {
      return new Expr(caseOf(type, [[nodeOf(this.isNotNull()), this.node]], nodeOf(fallback)));
    }
    return apply({ name: 'orElse', takes: [assignableTo(type)], returns: type }, [this, fallback]);
  }

  and(this: Expr<'boolean'>, other: Expr<'boolean'>): Expr<'boolean'> {
    return apply({ name: 'and', takes: [BOOLEAN], returns: 'boolean' }, [this, other]);
  }
  or(this: Expr<'boolean'>, other: Expr<'boolean'>): Expr<'boolean'> {
    return apply({ name: 'or', takes: [BOOLEAN], returns: 'boolean' }, [this, other]);
  }
  not(this: Expr<'boolean'>): Expr<'boolean'> {
    return apply({ name: 'not', takes: [BOOLEAN], returns: 'boolean' }, [this]);
  }

  plus(this: Expr<Numeric>, other: Operand<Numeric>): Expr<'decimal'> {
    return calculated('plus', this, other);
  }
  minus(this: Expr<Numeric>, other: Operand<Numeric>): Expr<'decimal'> {
    return calculated('minus', this, other);
  }
  times(this: Expr<Numeric>, other: Operand<Numeric>): Expr<'decimal'> {
    return calculated('times', this, other);
  }
  /** Null where the divisor is zero. */
  dividedBy(this: Expr<Numeric>, other: Operand<Numeric>): Expr<'decimal'> {
    return calculated('dividedBy', this, other);
  }
  abs<N extends Numeric>(this: Expr<N>): Expr<N> {
    return new Expr(arithmetic('abs', [nodeOf(this)]));
  }
  /** Half away from zero, to between 0 and 9 places. */
  round(this: Expr<Numeric>, places = 0): Expr<'decimal'> {
    if (!Number.isInteger(places) || places < 0 || places > 9) {
      throw new RangeError(`Cannot round to ${places} places: give a whole number from 0 to 9.`);
    }
    return new Expr(arithmetic('round', [nodeOf(this)], places));
  }
  /** A number rounded half away from zero, or text that is all digits and fits 64 bits. Other text gives null. */
  toInteger(this: Expr<Numeric | 'text'>): Expr<'integer'> {
    if (this.type !== 'text') return new Expr(arithmetic('toInteger', [nodeOf(this)]));
    const digits = (this as Expr<'text'>).extract(/^([+-]?\d+)$/);
    return apply({ name: 'parseInteger', takes: [TEXT], returns: 'integer' }, [digits]);
  }

  lower(this: Expr<'text'>): Expr<'text'> {
    return apply({ name: 'lower', takes: [TEXT], returns: 'text' }, [this]);
  }
  /** Ignores letter case, as names do. */
  is(this: Expr<'text'>, name: string): Expr<'boolean'> {
    return this.lower().eq(exprOf(name, 'text', describe(this.node)).lower());
  }
  /** Ignores letter case, as names do. */
  contains(this: Expr<'text'>, part: string): Expr<'boolean'> {
    const texts = [this.lower(), exprOf(part, 'text', describe(this.node)).lower()];
    return apply({ name: 'contains', takes: [TEXT], returns: 'boolean' }, texts);
  }
  /** The pattern may use what RE2 and Java share: no look-arounds or back-references. */
  matches(this: Expr<'text'>, pattern: RegExp): Expr<'boolean'> {
    return apply({ name: 'matches', takes: [TEXT], returns: 'boolean' }, [this], portable(pattern));
  }
  /** The first group of the first match, trimmed. Null where there is none, or it is empty. */
  extract(this: Expr<'text'>, pattern: RegExp): Expr<'text'> {
    const group = new RegExp(`${portable(pattern).source}|`).exec('')?.length === 1 ? 0 : 1;
    return apply({ name: 'extract', takes: [TEXT], returns: 'text' }, [this], pattern, group);
  }

  year(this: Expr<'date' | 'timestamp'>): Expr<'integer'> {
    return apply({ name: 'year', takes: [TIMES], returns: 'integer' }, [this]);
  }
  month(this: Expr<'date' | 'timestamp'>): Expr<'integer'> {
    return apply({ name: 'month', takes: [TIMES], returns: 'integer' }, [this]);
  }
  toDate(this: Expr<'timestamp'>): Expr<'date'> {
    return apply({ name: 'toDate', takes: [TIMES], returns: 'date' }, [this]);
  }

  /** @internal A template string, `+` or `>` would otherwise go on with "[object Object]". */
  [Symbol.toPrimitive](): never {
    throw new TypeError(
      `${describe(this.node)} has a value for each row, so JavaScript cannot put it in a string, add it or compare it. Use its methods, such as plus or gt.`,
    );
  }
}

/** Not `instanceof`: a job file may bring its own copy of this package. */
export function isExpr(value: unknown): value is Expr {
  return (
    typeof value === 'object' && value !== null && 'node' in value && Symbol.toPrimitive in value
  );
}

/** The node of an expression, which thereby counts as used. `taker` names who needs one. */
export function nodeOf(value: unknown, taker = 'This'): ExprNode {
  if (isExpr(value)) {
    noteUse(value);
    return value.node;
  }
  const advice =
    typeof value === 'boolean'
      ? "JavaScript's ! and === do not look at rows. Write a.not() or a.eq(b)."
      : 'Use a column of the row, or constant(type, value).';
  const found = typeof value === 'function' ? 'a function that was not called' : show(value);
  throw new TypeError(`${taker} needs an expression, but got ${found}. ${advice}`);
}

/** A constant of exactly this type. An expression is returned as it is. */
export function exprOf<T extends ColumnType>(value: unknown, type: T, target?: string): Expr<T> {
  return isExpr(value) ? (value as Expr<T>) : new Expr(literal(value, type, target));
}

/** Calls a scalar function of the dialects' tables. */
export function apply<T extends ColumnType>(
  signature: Signature & { name: FunctionName; returns: T },
  args: readonly Expr[],
  ...constants: unknown[]
): Expr<T> {
  const nodes = args.map((arg) => nodeOf(arg, signature.name));
  return new Expr(call(signature, nodes, constants));
}

/** A constant to compare or compute with `other`. */
export function operandOf(value: unknown, other: ExprNode): ExprNode {
  const node = operand(value, other.type, describe(other));
  if (other.whole && !node.whole && Number.isInteger(value)) {
    warn(
      'INEXACT_NUMBER',
      `JavaScript holds ${String(value)} only roughly, so it is used as a decimal. End it with n, as a BigInt, to keep every digit.`,
    );
  }
  return node;
}

function compared(operator: Comparison, left: Expr, right: unknown): Expr<'boolean'> {
  const node = nodeOf(left);
  const other = isExpr(right) ? nodeOf(right) : operandOf(right, node);
  return new Expr(compare(operator, node, other));
}

function calculated(operator: ArithmeticOperator, left: Expr, right: unknown): Expr<'decimal'> {
  const other = isExpr(right) ? nodeOf(right) : operandOf(right, left.node);
  return new Expr(arithmetic(operator, [nodeOf(left), other]));
}

function portable(pattern: RegExp): RegExp {
  if (typeof (pattern as Partial<RegExp> | undefined)?.source !== 'string') {
    throw new TypeError('A pattern must be a regular expression, such as /^[A-Z]+$/.');
  }
  const bare = pattern.source.replace(/\\[^1-9k]|\[(?:\\.|[^\\\]])*\]/g, '');
  if (!/\(\?<?[=!]|\\[1-9k]/.test(bare)) return pattern;
  throw new TypeError(
    `The pattern ${String(pattern)} has a look-around or a back-reference, which DuckDB cannot run.`,
  );
}
