/** The kinds of node that a query is made of. relation.ts builds them. */
import type { Schema } from '../schema/schema';
import type { Direction, ExprNode } from './expression';
import type { Node } from './node';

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

export type JoinKind = 'inner' | 'left' | 'full' | 'semi' | 'anti' | 'cross';

/** A question about the data whose answer is usually empty. */
export type Rule =
  /** Keys of the first subject that the second lacks. `label` is what the job calls them there. */
  | {
      name: 'unmatchedKeys';
      keys: Keys;
      other: string;
      rowsStay: boolean;
      withExamples: boolean;
      label: string;
    }
  /** Values that no row of the subject has in its key. */
  | { name: 'unmatchedValues'; keys: Keys; values: readonly ExprNode[]; inputs: string }
  /** Keys that the subject has more than once. */
  | { name: 'conflictingKeys'; keys: Keys; inputs: string }
  /** The subject has the rows that break it, or for a row count that count. `keys` are the columns to show. */
  | { name: 'expectation'; keys: Keys; table: string; expected: string; isCount: boolean };

export type Severity = 'warn' | 'fail';

/** What stands for `${…}` in a SQL step, where that is no table. */
export type SqlValue = ExprNode | readonly ExprNode[];

/** SQL with a placeholder for each of its tables and values. */
export interface SqlText {
  readonly text: string;
  readonly values: readonly SqlValue[];
}

/**
 * A step for Spark: a query of the columns `c0`, `c1` and so on, in the step's order, or the construct that
 * rules one out. A translation `uses` entries of the allowed list.
 */
export type SparkQuery = { sql: string; uses?: string[] } | { obstacle: string };

export type RelationDetails =
  /** An input's checked rows. `absent` names the optional columns that none of its files has. */
  | { kind: 'scan'; input: string; absent: readonly string[]; sensitive: boolean }
  | { kind: 'project'; columns: readonly Named[] }
  | { kind: 'filter'; condition: ExprNode }
  | { kind: 'aggregate'; keys: readonly Named[]; measures: readonly Named[] }
  /** Rows match if their keys are equal, and the condition on the columns of both holds. */
  | { kind: 'join'; how: JoinKind; keys: Keys; condition?: ExprNode }
  | { kind: 'union' }
  /** Says how an output is ordered. No other node depends on the order of its rows. */
  | { kind: 'sort'; keys: readonly SortKey[] }
  /** The first rows in a total order. */
  | { kind: 'limit'; keys: readonly SortKey[]; count: number }
  /** The rows with the `places` largest values, and ties. */
  | { kind: 'top'; by: string; places: number }
  /** Rows without their repeats, where keys that differ only in ignored case are repeats too. */
  | { kind: 'lookup'; keys: Keys }
  /** A row for each piece of a text column. */
  | { kind: 'explode'; name: string; separator: RegExp }
  /** A SELECT of the job's own. sql-step.ts describes its fields. */
  | {
      kind: 'sql';
      text: string;
      values: readonly SqlValue[];
      where: Error;
      sparkText?: SqlText;
      result?: { names: readonly string[]; isOrdered: boolean; spark?: SparkQuery };
    }
  /** The rows of its first input. The other inputs are what the rule is about. */
  | { kind: 'check'; rule: Readonly<Rule>; severity: Severity }
  /** Computed once and stored. */
  | { kind: 'cache' };

export type Relation = Node &
  Readonly<RelationDetails> & { readonly schema: Schema; readonly inputs: readonly Relation[] };
export type RelationOf<Kind extends Relation['kind']> = Extract<Relation, { kind: Kind }>;

/** One of a node's inputs. By default the first, which is the only one of most. */
export function inputOf({ kind, inputs }: Relation, at = 0): Relation {
  const input = inputs[at];
  if (input === undefined) throw new Error(`A ${kind} has no input ${at}.`);
  return input;
}
