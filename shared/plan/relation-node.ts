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

/** What a `check` node looks for. Its "subjects" are the relations that it examines. Usually it finds nothing. */
export type Rule =
  /** Finds keys of the first subject that the second lacks. `label` is the job's name for the keys. */
  | {
      name: 'unmatchedKeys';
      keys: Keys;
      other: string;
      rowsStay: boolean;
      withExamples: boolean;
      label: string;
    }
  /** Finds the `values` that appear in no row of the subject's key column. */
  | { name: 'unmatchedValues'; keys: Keys; values: readonly ExprNode[]; inputs: string }
  /** Finds keys that appear more than once in the subject. */
  | { name: 'conflictingKeys'; keys: Keys; inputs: string }
  /**
   * The subject holds the rows that break the expectation or, with `isCount`, the row count that breaks it. `keys`
   * are the columns to show. With `share`, a second subject holds the number of all the rows, in `rows`.
   */
  | {
      name: 'expectation';
      keys: Keys;
      table: string;
      expected: string;
      description?: string;
      isCount: boolean;
      share?: number;
    };

export type Severity = 'warn' | 'fail';

/** The value, or list of values, of a `${…}` in a SQL step. A `${…}` that is a table is an input instead. */
export type SqlValue = ExprNode | readonly ExprNode[];

/** SQL with a placeholder for each of its tables and values. */
export interface SqlText {
  readonly text: string;
  readonly values: readonly SqlValue[];
}

/**
 * A SQL step for Spark. It is either a query with the columns `c0`, `c1` and so on, in the step's order, or the
 * `obstacle` that prevents such a query. `uses` lists the entries of the translator's allowed list that were used.
 */
export type SparkQuery = { sql: string; uses?: string[] } | { obstacle: string };

export type RelationDetails =
  /** An input's accepted rows. `absent` names the optional columns that none of the input's files has. */
  | {
      kind: 'scan';
      input: string;
      absent: readonly string[];
      /** The undeclared columns that `otherColumns: 'keep'` added. */
      kept?: readonly string[];
      sensitive: boolean;
    }
  | { kind: 'project'; columns: readonly Named[] }
  | { kind: 'filter'; condition: ExprNode }
  | { kind: 'aggregate'; keys: readonly Named[]; measures: readonly Named[] }
  /** Two rows match if their keys are equal and `condition` is true. The condition can use columns of both sides. */
  | { kind: 'join'; how: JoinKind; keys: Keys; condition?: ExprNode }
  | { kind: 'union' }
  /** Sets the order of an output. No other node depends on the order of its rows. */
  | { kind: 'sort'; keys: readonly SortKey[] }
  /** The first `count` rows, sorted by `keys`, which must be a total order. */
  | { kind: 'limit'; keys: readonly SortKey[]; count: number }
  /** The `places` rows with the largest values of `by`, and any rows that tie with the last of them. */
  | { kind: 'top'; by: string; places: number }
  /** Removes duplicate rows. With `ignoreCase`, rows whose keys differ only in letter case are duplicates too. */
  | { kind: 'lookup'; keys: Keys }
  /** Splits a text column at `separator`, and gives one row for each piece. */
  | { kind: 'explode'; name: string; separator: RegExp }
  /** A SELECT that the job's author wrote. sql-step.ts describes the fields. */
  | {
      kind: 'sql';
      text: string;
      values: readonly SqlValue[];
      where: Error;
      sparkText?: SqlText;
      result?: {
        names: readonly string[];
        isOrdered: boolean;
        mayCallJavaScript?: true;
        spark?: SparkQuery;
      };
    }
  /** Passes on the rows of its first input unchanged. The other inputs are the subjects that the rule examines. */
  | { kind: 'check'; rule: Readonly<Rule>; severity: Severity }
  /** Computes its input once, and stores the rows for reuse. */
  | { kind: 'cache' };

export type Relation = Node &
  Readonly<RelationDetails> & { readonly schema: Schema; readonly inputs: readonly Relation[] };
export type RelationOf<Kind extends Relation['kind']> = Extract<Relation, { kind: Kind }>;

/** Returns a node's input at position `at`. Most nodes have only one input. */
export function inputOf({ kind, inputs }: Relation, at = 0): Relation {
  const input = inputs[at];
  if (input === undefined) throw new Error(`A ${kind} has no input ${at}.`);
  return input;
}
