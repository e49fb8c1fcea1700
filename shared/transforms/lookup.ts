import { inputNames } from '../plan/lineage';
import * as plan from '../plan/relation';
import { type ColumnTypes, keysOf, relationOf, type Table, tableOf } from './table';

/**
 * One row a key, so that joining it multiplies nothing. Repeats with the same values count once;
 * with different values the run fails, naming the key.
 */
export function lookup<S extends ColumnTypes>(
  source: Table<S>,
  key: (keyof S & string) | readonly (keyof S & string)[],
  { ignoreCase = false }: { ignoreCase?: boolean } = {},
): Table<S> {
  const keys = keysOf(key, ignoreCase);
  const rows = plan.lookup(relationOf(source), keys);
  const rule = { name: 'conflictingKeys', keys, inputs: inputNames(rows) } as const;
  return tableOf(plan.check(rows, { rule, severity: 'fail' }, [rows]));
}
