/** The nodes of an expression. Each knows its type and its level, and checks itself when it is built. */
import { type ColumnType, type Field, isNumber } from '../schema/schema';
import { type Node, postOrder, seal } from './node';

/** Whether a value is computed from one row, from a group of rows, or from a row and its window. */
export type Level = 'scalar' | 'aggregate' | 'window';

export type Direction = 'asc' | 'desc';

interface Base extends Node {
  readonly type: ColumnType;
  readonly level: Level;
  readonly args: readonly ExprNode[];
  /** An integer, or a decimal that integers were added, subtracted or multiplied into. */
  readonly whole: boolean;
  /** Whether some row could make it raise an error, so that it must not be computed for others. */
  readonly canFail: boolean;
}

export type ArithmeticOperator =
  'plus' | 'minus' | 'times' | 'dividedBy' | 'abs' | 'round' | 'toInteger' | 'toDecimal';
export type Comparison = '=' | '<>' | '<' | '<=' | '>' | '>=';
export type AggregateName = 'count' | 'sum' | 'average' | 'min' | 'max';

type Details =
  | { kind: 'column'; name: string }
  /** `value` is the constant as text. */
  | { kind: 'literal'; value: string | null }
  /** A function of the dialects' tables, which gets `constants` after its arguments. */
  | { kind: 'call'; name: string; constants: readonly unknown[] }
  | { kind: 'arithmetic'; operator: ArithmeticOperator; places?: number; label?: string }
  | { kind: 'compare'; operator: Comparison }
  /** Conditions and results in turn, and last the result where none holds. */
  | { kind: 'case' }
  | { kind: 'aggregate'; name: AggregateName }
  /** The arguments are the partition's keys, and then one for each of `directions` to order by. */
  | { kind: 'window'; name: 'rank' | 'row_number'; directions: readonly Direction[] };

export type ExprNode = Base & Readonly<Details>;
export type ExprOf<Kind extends ExprNode['kind']> = Extract<ExprNode, { kind: Kind }>;

/** What a scalar function takes and gives. */
export interface Signature {
  name: string;
  /** For each argument, the types that it may have. Any further ones are as the last. */
  takes: readonly (readonly ColumnType[] | 'any')[];
  returns: ColumnType;
  canFail?: boolean;
}

export const NUMBERS = ['integer', 'decimal'] as const;
export const TIMES = ['date', 'timestamp'] as const;

export function expression(
  details: Details,
  type: ColumnType,
  args: readonly ExprNode[] = [],
  traits: Partial<Pick<Base, 'level' | 'whole' | 'canFail'>> = {},
): ExprNode {
  const levels = args.map(({ level }) => level);
  return seal({
    ...details,
    type,
    args,
    level: traits.level ?? levels.find((level) => level !== 'scalar') ?? 'scalar',
    whole: type === 'integer' || traits.whole === true,
    canFail: traits.canFail === true || args.some(({ canFail }) => canFail),
  });
}

export function column({ name, type, wide }: Field): ExprNode {
  return expression({ kind: 'column', name }, type, [], { whole: wide });
}

/** Whether a node's value is held as a wide integer, though its type is `decimal`. */
export function isWide({ type, whole }: ExprNode): boolean {
  return whole && type === 'decimal';
}

/** A wide value as a double. A row on which that would change it fails the run, naming `label`. */
export function toDecimal(value: ExprNode, label: string): ExprNode {
  if (!isWide(value)) return value;
  return expression({ kind: 'arithmetic', operator: 'toDecimal', label }, 'decimal', [value], {
    canFail: true,
  });
}

/** Whether some of these are whole, and the rest are constants that could be. */
function areWhole(values: readonly ExprNode[]): boolean {
  const couldBe = (node: ExprNode): boolean =>
    node.kind === 'literal' && Number.isSafeInteger(Number(node.value));
  return values.some(({ whole }) => whole) && values.every((node) => node.whole || couldBe(node));
}

export function call(
  { name, takes, returns, canFail }: Signature,
  args: readonly ExprNode[],
  constants: readonly unknown[] = [],
): ExprNode {
  for (const [at, arg] of args.entries()) {
    const allowed = takes[Math.min(at, takes.length - 1)] ?? [];
    if (allowed !== 'any') requireType(name, arg, allowed);
  }
  return expression({ kind: 'call', name, constants }, returns, args, { canFail });
}

export function arithmetic(
  operator: ArithmeticOperator,
  args: readonly ExprNode[],
  places?: number,
): ExprNode {
  for (const arg of args) requireType(operator, arg, NUMBERS);
  const keepsType = operator === 'abs' ? args[0]?.type : undefined;
  const type = operator === 'toInteger' ? 'integer' : (keepsType ?? 'decimal');
  const whole = operator !== 'dividedBy' && areWhole(args);
  const canFail = whole || type === 'integer';
  return expression({ kind: 'arithmetic', operator, places }, type, args, { whole, canFail });
}

export function compare(operator: Comparison, left: ExprNode, right: ExprNode): ExprNode {
  requireComparable(left, right);
  return expression({ kind: 'compare', operator }, 'boolean', [left, right]);
}

export function requireComparable(left: ExprNode, right: ExprNode): void {
  const family = ({ type }: ExprNode): string =>
    isNumber(type) ? 'number' : type === 'date' ? 'timestamp' : type;
  if (family(left) === family(right)) return;
  throw new TypeError(
    `Cannot compare ${describe(left)}, which is ${left.type}, with ${describe(right)}, which is ${right.type}.`,
  );
}

export function caseOf(
  type: ColumnType,
  branches: readonly (readonly [condition: ExprNode, result: ExprNode])[],
  otherwise: ExprNode,
): ExprNode {
  for (const [condition] of branches) requireType('A case of choose', condition, ['boolean']);
  const results = [...branches.map(([, result]) => result), otherwise];
  for (const result of results) requireType(`choose('${type}')`, result, assignableTo(type));
  return expression({ kind: 'case' }, type, [...branches.flat(), otherwise], {
    whole: areWhole(results),
  });
}

/** The types whose values can stand where one of this type is wanted. */
export function assignableTo(type: ColumnType): readonly ColumnType[] {
  return type === 'decimal' ? NUMBERS : type === 'timestamp' ? TIMES : [type];
}

export function aggregateCall(name: AggregateName, arg?: ExprNode): ExprNode {
  if (arg === undefined && name !== 'count') throw new TypeError(`${name} needs a value.`);
  if (arg) requireScalar(name, arg);
  const adds = name === 'sum' || name === 'average';
  if (arg && adds) requireType(name, arg, NUMBERS);
  const type = name === 'average' ? 'decimal' : name === 'count' || !arg ? 'integer' : arg.type;
  const traits = {
    level: 'aggregate',
    whole: name !== 'average' && arg?.whole,
    canFail: adds,
  } as const;
  return expression({ kind: 'aggregate', name }, type, arg ? [arg] : [], traits);
}

export function windowCall(
  name: ExprOf<'window'>['name'],
  by: readonly ExprNode[],
  order: readonly (readonly [ExprNode, Direction])[],
): ExprNode {
  const args = [...by, ...order.map(([value]) => value)];
  for (const arg of args) requireScalar('A window', arg);
  const directions = order.map(([, direction]) => direction);
  return expression({ kind: 'window', name, directions }, 'integer', args, { level: 'window' });
}

export function requireType(taker: string, value: ExprNode, allowed: readonly ColumnType[]): void {
  if (allowed.includes(value.type)) return;
  throw new TypeError(
    `${taker} takes ${allowed.join(' or ')}, but ${describe(value)} is ${value.type}.`,
  );
}

export function requireScalar(taker: string, value: ExprNode): void {
  if (value.level === 'scalar') return;
  const culprit = nodesOf(value).find(({ kind }) => kind === value.level) ?? value;
  throw new TypeError(
    `${taker} works on one row at a time, but ${describe(culprit)} is of many rows. ` +
      'Compute it with aggregate first, and use the column that it makes.',
  );
}

export function nodesOf(...roots: readonly ExprNode[]): ExprNode[] {
  return postOrder(roots, ({ args }) => args);
}

export function columnsOf(...roots: readonly ExprNode[]): ExprOf<'column'>[] {
  return nodesOf(...roots).filter((node) => node.kind === 'column');
}

/** The outer few levels of an expression, for a message. */
export function describe(node: ExprNode, depth = 3): string {
  if (node.kind === 'column') return `"${node.name}"`;
  if (node.kind === 'literal') return node.type === 'text' ? `'${node.value}'` : String(node.value);
  if (depth === 0) return '…';
  const args = node.args.map((arg) => describe(arg, depth - 1));
  if (node.kind === 'compare') return args.join(` ${node.operator} `);
  if (node.kind === 'case') return `choose(${args.join(', ')})`;
  return `${node.kind === 'arithmetic' ? node.operator : node.name}(${args.join(', ')})`;
}
