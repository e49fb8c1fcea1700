import { call, type ExprNode } from '../plan/expression';
import { inputNames } from '../plan/lineage';
import { literal } from '../plan/literal';
import * as plan from '../plan/relation';
import { Expr, nodeOf, operandOf, type Value } from './expr';
import {
  type ColumnTypes,
  keysOf,
  reference,
  relationOf,
  type Row,
  type Table,
  tableOf,
  withRow,
} from './table';

/** The rows where the condition is true. */
export function filter<S extends ColumnTypes>(
  source: Table<S>,
  condition: (row: Row<S>) => Expr<'boolean'>,
): Table<S> {
  return tableOf(plan.filter(relationOf(source), nodeOf(withRow(source, condition), 'filter')));
}

/** The rows whose column holds one of these values. A value that matches none gets a warning. */
export function filterBy<S extends ColumnTypes, Name extends keyof S & string>(
  source: Table<S>,
  name: Name,
  values: readonly Value<S[Name]>[],
  { ignoreCase = false }: { ignoreCase?: boolean } = {},
): Table<S> {
  const [rows, key] = [relationOf(source), reference(source, name)];
  if (values.length === 0) return tableOf(plan.filter(rows, literal(false, 'boolean')));
  const wanted = values.map((value) =>
    operandOf(typeof value === 'string' ? value.trim() : value, key),
  );
  const fold = (node: ExprNode): ExprNode =>
    ignoreCase && key.type === 'text' ? nodeOf(new Expr<'text'>(node).lower()) : node;
  // One fraction in the list would have every integer compared as a double.
  const isFraction = (node: ExprNode): boolean =>
    node.kind === 'literal' && !Number.isInteger(Number(node.value));
  const possible = wanted.filter((node) => key.type !== 'integer' || !isFraction(node));
  const condition =
    possible.length > 0
      ? call({ name: 'isIn', takes: ['any'], returns: 'boolean' }, [key, ...possible].map(fold))
      : literal(false, 'boolean');

  const keys = keysOf(name, ignoreCase);
  const rule = { name: 'unmatchedValues', keys, values: wanted, inputs: inputNames(rows) } as const;
  return tableOf(plan.check(plan.filter(rows, condition), { rule, severity: 'warn' }, [rows]));
}
