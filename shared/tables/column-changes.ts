/**
 * Works out which stored columns a job's `renamed`, `dropped` and wider types change. That depends only on the
 * columns that the table has now, so an option that has been applied does nothing the next time.
 */
import type { Input } from '../job/job';
import { schemaOfInput } from '../job/plan-job';
import { type DataType, type Field, namesOf, type Schema, typeName } from '../schema/schema';
import type { ColumnChanges, TableLayout } from '../schema/tables';
import type { Metadata } from './delta/actions';
import { layoutOf, withColumns, withProperties } from './delta/metadata';
import type { Snapshot } from './delta/snapshot';
import type { TableFolder } from './folder';
import { keyUsesOf, withKeyUses } from './pseudonym-keys';

const FORMER_COLUMNS_PROPERTY = 'bucketline.formerColumns';

/** A table as it will be once its columns have been changed. */
export interface ColumnPlan {
  layout: TableLayout;
  metadata: Metadata;
  /** For each column of `layout`, the stored column that it is made from. */
  sources: Map<string, string>;
}

interface Described {
  layout: TableLayout;
  metadata: Metadata;
}

/** Undefined if no stored column changes. Throws for a `renamed` that does not fit the table. */
export function planColumnChanges(
  folder: TableFolder,
  { layout, metadata }: Described,
  wanted: Partial<ColumnChanges> & { layout: TableLayout; mayLackColumns?: boolean },
): ColumnPlan | undefined {
  const { renamed = {}, dropped = [], mayLackColumns = false } = wanted;
  const given = new Map(wanted.layout.schema.map((field) => [field.name, field]));
  const sources = applyRenames(namesOf(layout.schema), renamed, given);
  for (const name of dropped) sources.delete(name);
  requireRenamesFit(folder, sources, { renamed, given, mayLackColumns });

  const newNames = new Map([...sources].map(([name, source]) => [source, name]));
  const schema = layout.schema.flatMap((field): Field | [] => {
    const name = newNames.get(field.name);
    if (name === undefined) return [];
    const now = given.get(name);
    return now && isWider(now, field) ? now : { ...field, name };
  });
  if (hasColumns(schema, layout.schema)) return undefined;

  const follow = (name: string): string => newNames.get(name) ?? name;
  const changed = {
    ...layout,
    schema,
    key: layout.key.map(follow),
    order: layout.order && follow(layout.order),
    deleted: layout.deleted && follow(layout.deleted),
    partitionBy: layout.partitionBy.map(follow),
  };
  const keyUses = keyUsesOf(metadata).flatMap((use) => {
    if (use.column === undefined) return use;
    return newNames.has(use.column) ? { ...use, column: follow(use.column) } : [];
  });
  const former = [
    ...formerColumnsOf({ layout, metadata }),
    ...layout.schema.map(({ name }) => [name, name] as const),
  ].flatMap(([name, last]) => (sources.has(name) ? [] : [[name, last && newNames.get(last)]]));
  return {
    layout: changed,
    metadata: withProperties(withKeyUses(withColumns(metadata, changed), keyUses), {
      [FORMER_COLUMNS_PROPERTY]: JSON.stringify(former),
    }),
    sources,
  };
}

/** Returns each column's stored name by its new name. */
function applyRenames(
  stored: string[],
  renamed: ColumnChanges['renamed'],
  given: ReadonlyMap<string, Field>,
): Map<string, string> {
  const sources = new Map(stored.map((name) => [name, name]));
  // A column can be renamed twice, as in { a: 'b', b: 'c' }. It stops at the first new name that the job gives.
  const isDue = ([from, to]: [string, string]): boolean =>
    sources.has(from) && !sources.has(to) && (sources.get(from) === from || !given.has(from));
  for (let due; (due = Object.entries(renamed).find(isDue));) {
    const [from, to] = due;
    sources.set(to, sources.get(from) ?? from).delete(from);
  }
  return sources;
}

function requireRenamesFit(
  folder: TableFolder,
  sources: ReadonlyMap<string, string>,
  job: Pick<ColumnChanges, 'renamed'> & {
    given: ReadonlyMap<string, Field>;
    mayLackColumns: boolean;
  },
): void {
  const { renamed, given, mayLackColumns } = job;
  const refuse = (problem: string): never => {
    throw folder.refusal('TABLE_SCHEMA_CHANGED', problem);
  };
  const listed = (names: Iterable<string>): string => [...names].join(', ');
  for (const [from, to] of Object.entries(renamed)) {
    const source = sources.get(to);
    if (source !== undefined && source !== to && !given.has(to)) {
      refuse(
        `would have "${source}" renamed to "${to}", but the job gives no column "${to}". Correct the name in renamed. The job gives: ${listed(given.keys())}.`,
      );
    }
    if (source === undefined && given.has(to)) {
      refuse(
        `has no column "${from}" to rename to "${to}". Correct the name in renamed, or remove it if "${to}" is a new column. The table has: ${listed(sources.values())}.`,
      );
    }
    if (source !== undefined && sources.has(from) && !given.has(from) && !mayLackColumns) {
      refuse(
        `already has a column "${to}", so "${from}" cannot be renamed to that. To keep the stored "${to}", replace the rename with dropped: ['${from}']. To keep the stored "${from}", first load a batch with dropped: ['${to}'] and the old name.`,
      );
    }
  }
}

/** Whether a stored column may change from the type `from` to the type `to`. */
function isWider(to: DataType, from: DataType): boolean {
  if (to.type === 'timestamp') return from.type === 'date';
  if (to.type !== 'numeric') return false;
  if (from.type !== 'numeric') return from.type === 'integer';
  const gain = (digits: 'precision' | 'scale'): number => (to[digits] ?? 0) - (from[digits] ?? 0);
  return gain('precision') > 0 && gain('scale') >= 0 && gain('precision') >= gain('scale');
}

/** Whether `schema` has each of these columns, with the same type. */
export function hasColumns(schema: Schema, columns: Schema): boolean {
  const types = new Map(schema.map((field) => [field.name, typeName(field)]));
  return columns.every((field) => types.get(field.name) === typeName(field));
}

/** The names that the table once had and now lacks. Each has the column's present name, or null if it was dropped. */
export function formerColumnsOf({ layout, metadata }: Described): Map<string, string | null> {
  const stored = metadata.configuration[FORMER_COLUMNS_PROPERTY] ?? '[]';
  const former = new Map(JSON.parse(stored) as [string, string | null][]);
  for (const { name } of layout.schema) former.delete(name);
  return former;
}

/**
 * Throws if a job that reads the table is ahead of a change to its columns, or behind one. Such a job would otherwise
 * read a renamed or dropped column as null.
 */
export function requireSameColumns(
  folder: TableFolder,
  snapshot: Snapshot,
  input: Input = { columns: {} },
): void {
  const { metadata, ...layout } = layoutOf(folder, snapshot);
  const [{ schema }, declared] = [layout, schemaOfInput(input)];
  const refuse = (problem: string): never => {
    throw folder.refusal('TABLE_SCHEMA_CHANGED', problem);
  };
  const isAhead = `The table changes with the next batch of ${folder.job}. Load or rerun one, and then run this job again.`;
  const isBehind = `Give this job the present definition of ${folder.job}, and run it again.`;
  const former = formerColumnsOf({ layout, metadata });
  const given = new Map(declared.map((field) => [field.name, field]));
  const sources = applyRenames(namesOf(schema), input.source?.renamed ?? {}, given);
  for (const field of declared) {
    const { name } = field;
    const [source = name, newName] = [sources.get(name), former.get(name)];
    if (source !== name) refuse(`still has "${name}" under the name "${source}". ${isAhead}`);
    if (newName !== undefined)
      refuse(`has had "${name}" ${newName ? `renamed to "${newName}"` : 'dropped'}. ${isBehind}`);
    const found = schema.find((each) => each.name === name) ?? field;
    const problem = `has "${name}" as ${typeName(found)}, and this job expects ${typeName(field)}.`;
    if (isWider(field, found)) refuse(`${problem} ${isAhead}`);
    if (isWider(found, field)) refuse(`${problem} ${isBehind}`);
  }
}
