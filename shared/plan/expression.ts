/** The nodes of an expression. Each knows its type and its level, and checks itself when it is built. */
import { type ColumnType, type DataType, dataTypeOf, type Field } from '../schema/schema';
import { memoise, type Node, postOrder, seal } from './node';

/** Whether a value is computed from one row, from a group of rows, or from a row and its window. */
export type Level = 'scalar' | 'aggregate' | 'window';

export type Direction = 'asc' | 'desc';

interface Base extends Node, DataType {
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
export type NumericOperator =
  'plus' | 'minus' | 'times' | 'dividedBy' | 'modulo' | 'abs' | 'floor' | 'cast';

export type Aggregate =
  | { name: 'count' | 'countDistinct' | 'sum' | 'average' | 'standardDeviation' | 'min' | 'max' }
  /** The value just below or above this share of the way through the sorted values, or that completes it. */
  | { name: 'atFraction'; fraction: string; side: 'floor' | 'ceil' | 'reached' }
  | { name: 'list'; separator: string; distinct: boolean }
  /** These exist only in a window. */
  | { name: 'rowNumber' | 'rank' | 'denseRank' | 'first' | 'last' }
  | { name: 'lag' | 'lead' | 'ntile'; count: number };

/** How far a window reaches before (negative) and after its row. Null is without end. */
export interface Frame {
  unit: 'ROWS' | 'RANGE';
  from: number | null;
  to: number | null;
}

type Details =
  | { kind: 'column'; name: string }
  /** `value` is the constant as text. */
  | { kind: 'literal'; value: string | null }
  /** A function of the dialects' tables, which gets `constants` after its arguments. */
  | { kind: 'call'; name: string; constants: readonly unknown[] }
  | { kind: 'arithmetic'; operator: ArithmeticOperator; places?: number; label?: string }
  /** Exact arithmetic, and conversions to and from a numeric. */
  | { kind: 'numeric'; operator: NumericOperator }
  | { kind: 'compare'; operator: Comparison }
  /** Conditions and results in turn, and last the result where none holds. */
  | { kind: 'case' }
  | ({ kind: 'aggregate' } & Aggregate)
  /** The arguments are an aggregate, the partition's keys, and one for each of `directions` to order by. */
  | { kind: 'window'; directions: readonly Direction[]; frame?: Frame };

export type ExprNode = Base & Readonly<Details>;
export type ExprOf<Kind extends ExprNode['kind']> = Extract<ExprNode, { kind: Kind }>;

/** What a scalar function takes and gives. */
export interface Signature {
  name: string;
  /** For each argument, the types that it may have. Any further ones are as the last. */
  takes: readonly (readonly ColumnType[] | 'any')[];
  returns: ColumnType | DataType;
  canFail?: boolean;
}

export const NUMBERS = ['integer', 'decimal', 'numeric'] as const;
export const TIMES = ['date', 'timestamp'] as const;

export function expression(
  details: Details,
  returns: ColumnType | DataType,
  args: readonly ExprNode[] = [],
  traits: Partial<Pick<Base, 'whole' | 'canFail'>> = {},
): ExprNode {
  const type = dataTypeOf(returns);
  return seal({
    ...details,
    ...type,
    args,
    level: levelOf(details.kind, args),
    whole: type.type === 'integer' || traits.whole === true,
    canFail: traits.canFail === true || args.some(({ canFail }) => canFail),
  });
}

function levelOf(kind: ExprNode['kind'], args: readonly ExprNode[]): Level {
  if (kind === 'aggregate' || kind === 'window') return kind;
  const has = (wanted: Level): boolean => args.some(({ level }) => level === wanted);
  return has('aggregate') ? 'aggregate' : has('window') ? 'window' : 'scalar';
}

/** The same node over other arguments of the same types. */
export function withArgs(node: ExprNode, args: readonly ExprNode[]): ExprNode {
  const canFail = node.canFail || args.some((arg) => arg.canFail);
  return seal({ ...node, id: undefined, args, level: levelOf(node.kind, args), canFail });
}

/** An expression with some nodes replaced by others of their type, from the top down. */
export function replaceNodes(
  root: ExprNode,
  replacementOf: (node: ExprNode) => ExprNode | undefined,
): ExprNode {
  const visit: (node: ExprNode) => ExprNode = memoise(
    (node) => replacementOf(node) ?? withArgs(node, node.args.map(visit)),
  );
  return visit(root);
}

export function column(field: Field): ExprNode {
  return expression({ kind: 'column', name: field.name }, field, [], { whole: field.wide });
}

/** Whether a node's value is held as a wide integer, though its type is `decimal`. */
export function isWide({ type, whole }: ExprNode): boolean {
  return whole && type === 'decimal';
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

export function requireType(taker: string, value: ExprNode, allowed: readonly ColumnType[]): void {
  if (allowed.includes(value.type)) return;
  const advice =
    isWide(value) && allowed.includes('integer')
      ? ' Arithmetic gives a decimal: end it with toInteger().'
      : '';
  const wanted = allowed.join(' or ').replace(NUMBERS.join(' or '), 'a number');
  throw new TypeError(
    `${taker} takes ${wanted}, but ${describe(value)} is ${value.type}.${advice}`,
  );
}

export function requireScalar(taker: string, value: ExprNode): void {
  if (value.level === 'scalar') return;
  const culprit = nodesOf(value).find(({ kind }) => kind === value.level) ?? value;
  const advice =
    culprit.kind === 'window'
      ? 'Compute it with derive first, and use the column that it makes.'
      : 'Compute it with aggregate first, and use the column that it makes, or add .over().';
  throw new TypeError(
    `${taker} works on one row at a time, but ${describe(culprit)} is of many rows. ${advice}`,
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
  if (node.kind === 'window') return `${args[0]}.over(…)`;
  if (node.kind === 'numeric' && node.operator === 'cast') return args.join();
  return `${'operator' in node ? node.operator : node.name}(${args.join(', ')})`;
}
