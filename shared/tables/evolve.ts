/**
 * Schema evolution that needs no stored row to change: a new column, or a new retention period. `column-changes.ts`
 * has the changes that do, which are committed first. Any other change is refused here.
 */
import { nearest } from '../core/names';
import { namesOf, typeName } from '../schema/schema';
import type { ColumnChanges, TableLayout } from '../schema/tables';
import { formerColumnsOf } from './column-changes';
import { changedMetadata, newMetadata, rebuildAdvice, retentionDaysOf } from './delta/metadata';
import type { TableFolder } from './folder';
import { type KeyUse, requireSameKeys, withKeyUses } from './pseudonym-keys';
import { emptyState, type TableState } from './state';

export interface TableDefinition extends Partial<ColumnChanges> {
  layout: TableLayout;
  retentionDays: number;
  /** The keys that this run's pseudonyms were made with. */
  keyUses?: KeyUse[];
  /** Whether each run replaces all of the table's rows. Its keys may then change. */
  hasOneBatch?: boolean;
  /** Whether the columns depend on the batch's files. A column that a batch lacks is then null in its rows. */
  mayLackColumns?: boolean;
}

/** Applies a run's table definition to the table's state. Throws for a change that the older rows would not fit. */
export function evolved(
  folder: TableFolder,
  state: TableState | undefined,
  wanted: TableDefinition,
): TableState {
  const { keyUses = [], hasOneBatch } = wanted;
  const next = withLayout(folder, state, wanted);
  if (state && !hasOneBatch) requireSameKeys(folder, state, keyUses);
  return { ...next, metadata: withKeyUses(next.metadata, keyUses) };
}

/** Like `evolved`, but does not look at the keys of pseudonyms. */
export function withLayout(
  folder: TableFolder,
  state: TableState | undefined,
  wanted: TableDefinition,
): TableState {
  const { layout, retentionDays } = wanted;
  if (state === undefined) {
    const now = folder.tableStore.clock.now();
    return emptyState(layout, changedMetadata(newMetadata(layout, now), [], retentionDays), now);
  }
  const { mode } = state.layout;
  const difference =
    (mode === layout.mode ? columnDifference(folder, state, wanted) : undefined) ??
    ruleDifference(folder, state.layout, layout);
  if (difference !== undefined) throw folder.refusal('TABLE_SCHEMA_CHANGED', difference);
  const added = layout.schema.filter(
    ({ name }) => !state.layout.schema.some((field) => field.name === name),
  );
  if (added.length === 0 && retentionDays === retentionDaysOf(state.metadata)) return state;
  return {
    ...state,
    layout: { ...state.layout, schema: [...state.layout.schema, ...added] },
    metadata: changedMetadata(state.metadata, added, retentionDays),
  };
}

function ruleDifference(
  folder: TableFolder,
  stored: TableLayout,
  wanted: TableLayout,
): string | undefined {
  const advice = `That cannot be changed in a stored table. ${rebuildAdvice(folder)}`;
  for (const rule of ['mode', 'key', 'order', 'deleted', 'partitionBy'] as const) {
    const [was, is] = [stored, wanted].map(
      (layout) => [layout[rule] ?? []].flat().join(', ') || 'none',
    );
    if (was !== is) return `has the ${rule} ${was}, and the job now gives ${is}. ${advice}`;
  }
  for (const rule of ['complete', 'onlyChanges'] as const) {
    if (stored[rule] === wanted[rule]) continue;
    return stored[rule]
      ? `was made with ${rule}: true, which the job no longer gives. ${advice}`
      : `was made without ${rule}: true, which the job now gives. ${advice}`;
  }
  return undefined;
}

function columnDifference(
  folder: TableFolder,
  state: TableState,
  wanted: TableDefinition,
): string | undefined {
  for (const field of state.layout.schema) {
    const { name } = field;
    const now = wanted.layout.schema.find((each) => each.name === name);
    if (now === undefined && wanted.mayLackColumns) continue;
    if (now === undefined) return missingColumn(state, wanted, name);
    if (typeName(now) === typeName(field)) continue;
    return (
      `has "${name}" as ${typeName(field)}, and the job now gives ${typeName(now)}. A stored type can only get wider: ` +
      'an integer can become a numeric, a date can become a timestamp, and a numeric can gain digits if it loses none on ' +
      `either side of the point. Give the column such a type, or rebuild the table. ${rebuildAdvice(folder)}`
    );
  }
  return undefined;
}

function missingColumn(
  state: TableState,
  { layout, dropped = [] }: TableDefinition,
  name: string,
): string {
  const stored = namesOf(state.layout.schema);
  const added = namesOf(layout.schema).filter((each) => !stored.includes(each));
  const former = formerColumnsOf(state);
  const oldName = added.find((each) => former.get(each) === name);
  if (oldName !== undefined) {
    return (
      `has had "${oldName}" renamed to "${name}", and this job still gives "${oldName}". Run the batch again with ` +
      `the newer job. Or, to undo the rename, give the table renamed: { ${name}: '${oldName}' }.`
    );
  }
  const problem = `has the column "${name}", which the job no longer gives.`;
  const misspelt = nearest(
    name,
    dropped.filter((each) => !former.has(each)),
  );
  if (misspelt !== undefined)
    return `${problem} Its dropped has "${misspelt}". Did you mean dropped: ['${name}']?`;
  const guess = added.length === 1 ? added[0] : nearest(name, added);
  return (
    `${problem} If the column has a new name, give the table renamed: { ${name}: '${guess ?? 'new_name'}' }. ` +
    `To remove it and its values, give the table dropped: ['${name}'].`
  );
}
