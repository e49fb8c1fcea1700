/** Prepares a batch's rows for a table: adds the batch's name, and the checks that the table's mode needs. */
import { sourcesOf } from '../plan/explain';
import { expression, requireType } from '../plan/expression';
import type { Relation } from '../plan/relation';
import { fieldOf, namesOf, type Schema } from '../schema/schema';
import {
  BATCH_COLUMN,
  TABLE_MODES,
  type TableLayout,
  type TableRules,
  VALIDITY,
} from '../schema/tables';
import { countOf, flagOf, listOf, oneOf, optionsOf } from '../transforms/operands';
import { derive } from '../transforms/relations/columns';
import { expect } from '../transforms/relations/expect';
import { keysOf, lookup } from '../transforms/relations/rows';
import { reference } from '../transforms/row';
import type { TableOutput } from './job';

const KEYS = [
  'query',
  'mode',
  'key',
  'order',
  'deleted',
  'complete',
  'onlyChanges',
  'partitionBy',
  'expect',
  'retentionDays',
  'renamed',
  'dropped',
];

/** Delta allows other characters only from protocol 2. DuckDB uses `file_index` for the number of a row's file. */
const COLUMN_NAME = /^(?!file_index$)[A-Za-z_]\w*$/i;

/**
 * Checks a table's options. Throws if its mode needs an option that is missing, or does not use one that is
 * given.
 */
export function rulesOf(table: TableOutput): TableRules {
  const {
    mode,
    key = [],
    order,
    deleted,
    complete = false,
    onlyChanges,
    partitionBy = [],
    retentionDays,
  } = optionsOf('A table', table, [...KEYS, 'copyTo']);
  oneOf('mode', mode, TABLE_MODES);
  const isKeyed = mode === 'merge' || mode === 'history';
  if (isKeyed && listOf('key', key).length === 0)
    throw new TypeError(`A ${mode} table needs a key, as in key: ['id'].`);
  if (mode === 'history' && order === undefined)
    throw new TypeError('A history table needs an order: the column that dates each version.');
  if (!isKeyed && (key.length > 0 || order !== undefined))
    throw new TypeError('Only a merge or a history table has a key and an order.');
  if (!isKeyed && deleted !== undefined)
    throw new TypeError('Only a merge or a history table has deleted.');
  if (flagOf('complete', complete) && !isKeyed)
    throw new TypeError('Only a merge or a history table can be complete.');
  if (flagOf('onlyChanges', onlyChanges ?? false) && mode !== 'history')
    throw new TypeError('Only a history table has onlyChanges.');
  if (complete && mode === 'history' && onlyChanges === false)
    throw new TypeError('A complete history always keeps only changes. Remove onlyChanges: false.');
  if (order !== undefined && key.includes(order))
    throw new TypeError(`"${order}" cannot be both a key and the order.`);
  if (partitionBy.includes(BATCH_COLUMN))
    throw new TypeError(`To partition by the batch, give the input a batchName() column.`);
  // Require at least 2 days, because a Spark run may read one version for a whole day.
  if (retentionDays !== undefined) countOf('retentionDays', retentionDays, 2);
  checkColumnChanges(table);
  const flags = complete ? { complete } : onlyChanges ? { onlyChanges } : {};
  return { mode, key, order, deleted, ...flags, partitionBy };
}

/** Throws if `renamed` or `dropped` has the wrong form, or could be read in two ways. */
function checkColumnChanges({ mode, renamed = {}, dropped = [] }: TableOutput): void {
  const given: unknown = renamed;
  if (typeof given !== 'object' || given === null || Array.isArray(given))
    throw new TypeError(`renamed takes old names and their new names, as in { amount: 'gross' }.`);
  const pairs = new Map(Object.entries(renamed));
  const own: string[] = [BATCH_COLUMN, ...(mode === 'history' ? VALIDITY : [])];
  for (const name of [...[...pairs].flat(), ...listOf('dropped', dropped)] as unknown[]) {
    if (typeof name !== 'string' || !COLUMN_NAME.test(name))
      throw new TypeError(
        `renamed and dropped take the names of a table's columns, which have letters, digits and _. ${JSON.stringify(name)} is not one.`,
      );
    if (own.includes(name))
      throw new TypeError(
        `The table adds "${name}" itself, so it cannot be in renamed or dropped.`,
      );
  }
  for (const [from, to] of pairs) {
    if (dropped.includes(from))
      throw new TypeError(`"${from}" is both renamed and dropped. Remove one of the two.`);
    if ([...pairs].some(([other, name]) => name === to && other !== from))
      throw new TypeError(`Two columns are renamed to "${to}". Keep only one of them in renamed.`);
  }
  for (const [from, to] of pairs) {
    let name: string | undefined = to;
    while (name !== undefined && name !== from) name = pairs.get(name);
    if (name === undefined) continue;
    throw new TypeError(
      `renamed leads from "${from}" back to "${from}". To undo a rename, replace its entry with the reverse. To swap two names, first rename one column to a third name, and load a batch.`,
    );
  }
}

/** Throws if the query still gives a column that is dropped or renamed. Each batch would remove it again. */
export function checkQueryColumns(
  { renamed = {}, dropped = [] }: TableOutput,
  rows: Relation,
): Relation {
  const given = namesOf(rows.schema);
  const kept = dropped.find((column) => given.includes(column));
  if (kept !== undefined)
    throw new TypeError(
      `"${kept}" is in dropped, but the query still gives that column. Leave it out of the query, as with .drop(['${kept}']), or take it out of dropped.`,
    );
  for (const [from, to] of Object.entries(renamed)) {
    if (!given.includes(from) || given.includes(to)) continue;
    throw new TypeError(
      `renamed makes "${from}" into "${to}", but the query gives "${from}" and no "${to}". If "${to}" is the stored name, write renamed: { ${to}: '${from}' }. If it is the new name, have the query give it, as with .rename({ ${from}: '${to}' }).`,
    );
  }
  return rows;
}

export function ownRows(query: Relation, name: string, rules: TableRules, batch: string): Relation {
  const { mode, key, order, deleted } = rules;
  const odd = namesOf(query.schema).find((each) => !COLUMN_NAME.test(each));
  if (odd !== undefined)
    throw new TypeError(
      `"${odd}" cannot name a column of a table. Rename it to letters, digits and _.`,
    );
  const taken = namesOf(query.schema).find((each) =>
    VALIDITY.some((added) => added === each.toLowerCase()),
  );
  if (mode === 'history' && taken !== undefined)
    throw new TypeError(`A history table adds "${taken}" itself. Rename or drop that column.`);
  // A `_batch` column that was read from another table has the same meaning, so it is simply replaced.
  const lineage = sourcesOf(query, BATCH_COLUMN);
  if (
    namesOf(query.schema).includes(BATCH_COLUMN) &&
    !lineage.some((each) => each.endsWith(`.${BATCH_COLUMN}`))
  )
    throw new TypeError(`A table adds "${BATCH_COLUMN}" itself. Rename or drop that column.`);
  if (deleted !== undefined) requireType('deleted', reference(query, deleted), ['boolean']);

  const identity = order === undefined ? key : [...key, order];
  // Do not use `literal`, which normalises Unicode. The value must equal the batch's name byte for byte.
  const named = [
    { name: BATCH_COLUMN, value: expression({ kind: 'literal', value: batch }, 'text') },
  ];
  const rows = derive(query, named);
  return key.length === 0
    ? rows
    : lookup(expect(rows, { notNull: identity }, name), keysOf(identity));
}

/** A table's rules and full schema. `own` is the schema of a batch's rows, to which `history` adds two columns. */
export function layoutOf(rules: TableRules, own: Schema): TableLayout {
  const { mode, order = '' } = rules;
  const validity =
    mode === 'history' ? VALIDITY.map((name) => ({ ...fieldOf(own, order), name })) : [];
  return { ...rules, schema: [...own, ...validity] };
}
