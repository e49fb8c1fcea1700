import { inputNames, isFiltered, keyDomain, scansOf } from '../plan/lineage';
import * as plan from '../plan/relation';
import type { Merged } from './columns';
import { type ColumnTypes, keysOf, relationOf, type Table, tableOf } from './table';

export interface JoinOptions<Name> {
  /** The key: one or more columns that both tables have. */
  on: Name | readonly Name[];
  /** For names. Ids match exactly. */
  ignoreCase?: boolean;
}

type Joiner = <L extends ColumnTypes, R extends ColumnTypes>(
  left: Table<L>,
  right: Table<R>,
  options: JoinOptions<keyof L & keyof R & string>,
) => Table<Merged<L, R>>;

/** A row for each pair with the same key. Keys that find no partner are counted in a warning. */
export const join: Joiner = (left, right, options) => joined('inner', left, right, options);

/** As `join`, but a row of `left` with no partner stays, with nulls. */
export const leftJoin: Joiner = (left, right, options) => joined('left', left, right, options);

function joined<S extends ColumnTypes>(
  how: 'inner' | 'left',
  leftTable: Table,
  rightTable: Table,
  { on, ignoreCase }: JoinOptions<string>,
): Table<S> {
  const [left, right] = [relationOf(leftTable), relationOf(rightTable)];
  const keys = keysOf(on, ignoreCase);
  let rows = plan.join(left, right, { how, keys });

  const warnOf = (side: plan.Relation, other: plan.Relation, withExamples: boolean): void => {
    // A key whose partner was filtered out is no fault of the data.
    const partners = keyDomain(other, keys.names);
    if (partners === undefined) return;
    const wording = { other: inputNames(other), rowsStay: how === 'left', withExamples };
    const rule = { name: 'unmatchedKeys', keys, ...wording } as const;
    rows = plan.check(rows, { rule, severity: 'warn' }, [side, partners]);
  };
  warnOf(left, right, true);
  // Where the left side is a chosen few, the right side is only looked into.
  if (how === 'inner' && !isFiltered(left)) {
    // A shifted cell that matches nothing could be a sensitive one.
    warnOf(right, left, !scansOf(right).some(({ sensitive }) => sensitive));
  }
  return tableOf(rows);
}
