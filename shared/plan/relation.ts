/** The nodes of a query. Each knows its columns, and checks itself when it is built. */
import { fieldOf, type Schema, schemaOf } from '../schema/schema';
import {
  column,
  columnsOf,
  describe,
  type Direction,
  toDecimal,
  type ExprNode,
  isWide,
  requireScalar,
  requireType,
} from './expression';
import { type Node, seal } from './node';

export interface Named {
  readonly name: string;
  readonly value: ExprNode;
}

export interface SortKey {
  readonly name: string;
  readonly direction: Direction;
}

/** The columns that rows are matched by. */
export interface Keys {
  readonly names: readonly string[];
  readonly ignoreCase: boolean;
}

/** A question about the data whose answer is usually empty. */
export type Rule =
  /** Keys of the first subject that the second lacks. */
  | { name: 'unmatchedKeys'; keys: Keys; other: string; rowsStay: boolean; withExamples: boolean }
  /** Values that no row of the subject has in its key. */
  | { name: 'unmatchedValues'; keys: Keys; values: readonly ExprNode[]; inputs: string }
  /** Keys that the subject has more than once. */
  | { name: 'conflictingKeys'; keys: Keys; inputs: string };

export type Severity = 'warn' | 'fail';

type Details =
  /** An input's checked rows. `absent` names the optional columns that none of its files has. */
  | { kind: 'scan'; input: string; absent: readonly string[]; sensitive: boolean }
  | { kind: 'project'; columns: readonly Named[] }
  | { kind: 'filter'; condition: ExprNode }
  | { kind: 'aggregate'; keys: readonly Named[]; measures: readonly Named[] }
  | { kind: 'join'; how: 'inner' | 'left'; keys: Keys }
  | { kind: 'union' }
  /** Says how an output is ordered. No other node depends on the order of its rows. */
  | { kind: 'sort'; keys: readonly SortKey[] }
  /** The rows with the `places` largest values, and ties. */
  | { kind: 'top'; by: string; places: number }
  /** Rows without their repeats, where keys that differ only in ignored case are repeats too. */
  | { kind: 'lookup'; keys: Keys }
  /** The rows of its first input. The other inputs are what the rule is about. */
  | { kind: 'check'; rule: Readonly<Rule>; severity: Severity }
  /** Computed once and stored. */
  | { kind: 'cache' };

export type Relation = Node &
  Readonly<Details> & { readonly schema: Schema; readonly inputs: readonly Relation[] };
export type RelationOf<Kind extends Relation['kind']> = Extract<Relation, { kind: Kind }>;

function relation(details: Details, schema: Schema, inputs: readonly Relation[]): Relation {
  return seal({ ...details, schema: schemaOf(schema), inputs });
}

/** One of a node's inputs. By default the first, which is the only one of most. */
export function inputOf({ kind, inputs }: Relation, at = 0): Relation {
  const input = inputs[at];
  if (input === undefined) throw new Error(`A ${kind} has no input ${at}.`);
  return input;
}

export function scan(details: Omit<RelationOf<'scan'>, keyof Node | 'inputs'>): Relation {
  const { input, absent, sensitive, schema } = details;
  return relation({ kind: 'scan', input, absent, sensitive }, schema, []);
}

export function project(source: Relation, columns: readonly Named[]): Relation {
  for (const { name, value } of columns) {
    if (value.level !== 'window') requireScalar(`The column "${name}"`, value);
  }
  requireColumns(source, ...columns.map(({ value }) => value));
  return relation({ kind: 'project', columns }, fieldsOf(columns), [source]);
}

export function filter(source: Relation, condition: ExprNode): Relation {
  requireType('filter', condition, ['boolean']);
  requireScalar('filter', condition);
  requireColumns(source, condition);
  return relation({ kind: 'filter', condition }, source.schema, [source]);
}

export function aggregate(
  source: Relation,
  keys: readonly Named[],
  measures: readonly Named[],
): Relation {
  const columns = [...keys, ...measures];
  for (const { name, value } of keys) requireScalar(`The key "${name}"`, value);
  requireColumns(source, ...columns.map(({ value }) => value));
  const grouped = new Set(keys.map(({ value }) => value.id));
  for (const { name, value } of measures) requireGrouped(name, value, grouped);
  return relation({ kind: 'aggregate', keys, measures }, fieldsOf(columns), [source]);
}

/** Adds the nodes that it has found sound to `grouped`, so that none is looked at twice. */
function requireGrouped(measure: string, node: ExprNode, grouped: Set<string>): void {
  if (grouped.has(node.id) || node.kind === 'aggregate') return;
  if (node.kind === 'column' || node.kind === 'window') {
    throw new TypeError(
      `"${measure}" uses ${describe(node)}, which can differ between the rows of a group. ` +
        'Add it to the keys, or take its sum, min or max.',
    );
  }
  for (const arg of node.args) requireGrouped(measure, arg, grouped);
  grouped.add(node.id);
}

/** The columns of `left`, and those of `right` but for the keys. */
export function join(
  left: Relation,
  right: Relation,
  { how, keys }: Pick<RelationOf<'join'>, 'how' | 'keys'>,
): Relation {
  requireKeys(left, keys);
  for (const name of keys.names) {
    const [a, b] = [fieldOf(left.schema, name).type, fieldOf(right.schema, name).type];
    if (a !== b) throw new TypeError(`The key ${name} is ${a} on one side and ${b} on the other.`);
  }
  const added = right.schema.filter(({ name }) => !keys.names.includes(name));
  return relation({ kind: 'join', how, keys }, [...left.schema, ...added], [left, right]);
}

/** These columns of all the inputs' rows. */
export function union(inputs: readonly Relation[], schema: Schema): Relation {
  for (const { name, type } of schema) {
    if (inputs.some((input) => fieldOf(input.schema, name).type !== type)) {
      throw new TypeError(`The tables differ in the type of ${name}.`);
    }
  }
  return relation({ kind: 'union' }, schema, inputs);
}

/** The same rows, with these of its wide columns as doubles. */
export function withDecimals(source: Relation, names: readonly string[]): Relation {
  if (!source.schema.some(({ name, wide }) => wide && names.includes(name))) return source;
  const columns = source.schema.map((field) => ({
    name: field.name,
    value: names.includes(field.name) ? toDecimal(column(field), field.name) : column(field),
  }));
  return project(source, columns);
}

export function sort(source: Relation, keys: readonly SortKey[]): Relation {
  for (const { name, direction } of keys) {
    if (!/^(?:asc|desc)$/i.test(direction)) {
      throw new TypeError(
        `The direction for "${name}" must be 'asc' or 'desc', as in { amount: 'desc' }.`,
      );
    }
  }
  const named = keys.map((key) => ({ ...key, name: fieldOf(source.schema, key.name).name }));
  return relation({ kind: 'sort', keys: named }, source.schema, [source]);
}

export function top(source: Relation, by: string, places: number): Relation {
  if (!Number.isSafeInteger(places) || places < 1) {
    throw new RangeError(`Cannot keep the top ${places}: give a whole number from 1.`);
  }
  return relation({ kind: 'top', by: fieldOf(source.schema, by).name, places }, source.schema, [
    source,
  ]);
}

export function lookup(source: Relation, keys: Keys): Relation {
  requireKeys(source, keys);
  return relation({ kind: 'lookup', keys }, source.schema, [source]);
}

export function check(
  source: Relation,
  { rule, severity }: Pick<RelationOf<'check'>, 'rule' | 'severity'>,
  subjects: readonly Relation[],
): Relation {
  for (const subject of subjects) requireKeys(subject, rule.keys);
  return relation({ kind: 'check', rule, severity }, source.schema, [source, ...subjects]);
}

export function cache(source: Relation): Relation {
  return relation({ kind: 'cache' }, source.schema, [source]);
}

/** The same node over other inputs, checked anew. */
export function withInputs(node: Relation, inputs: readonly Relation[]): Relation {
  const [source, ...others] = inputs;
  if (source === undefined || inputs.every(({ id }, at) => id === node.inputs[at]?.id)) return node;
  switch (node.kind) {
    case 'scan':
      return node;
    case 'project':
      return project(source, node.columns);
    case 'filter':
      return filter(source, node.condition);
    case 'aggregate':
      return aggregate(source, node.keys, node.measures);
    case 'join':
      return join(source, others[0] ?? source, node);
    case 'union':
      return union(inputs, node.schema);
    case 'sort':
      return sort(source, node.keys);
    case 'top':
      return top(source, node.by, node.places);
    case 'lookup':
      return lookup(source, node.keys);
    case 'check':
      return check(source, node, others);
    case 'cache':
      return cache(source);
  }
}

function fieldsOf(columns: readonly Named[]): Schema {
  return columns.map(({ name, value }) => ({
    name,
    type: value.type,
    wide: isWide(value) || undefined,
  }));
}

function requireKeys({ schema }: Relation, { names }: Keys): void {
  if (names.length === 0) throw new TypeError('Name at least one key column.');
  for (const name of names) fieldOf(schema, name);
}

/** A job's function can keep an expression from one table's row, and use it on another table. */
function requireColumns({ schema }: Relation, ...values: ExprNode[]): void {
  const known = new Set(schema.map((field) => column(field).id));
  for (const { id, name } of columnsOf(...values)) {
    if (known.has(id)) continue;
    throw new TypeError(
      `"${fieldOf(schema, name).name}" was taken from the row of another table, in which it is of another type.`,
    );
  }
}
