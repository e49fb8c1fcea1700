import { fieldOf, INTERNAL, namesOf } from '../../schema/schema';
import { column } from '../expression';
import type { OutputFile, PlanOutput } from '../plan';
import {
  inputOf,
  project,
  type Relation,
  type SortKey,
  withDecimals,
  withInputs,
} from '../relation';

/** An output in a total order: by its last sort, and then by its columns, ascending. */
export function orderedOutput(file: OutputFile, query: Relation): PlanOutput {
  const { rows, order } = carryOrder(query);
  const rest = namesOf(query.schema).filter((each) => !order.some((key) => key.name === each));
  const ties = rest.map((each): SortKey => ({ name: each, direction: 'asc' }));
  const schema = query.schema.map(({ name, type }) => ({ name, type }));
  return { ...file, schema, rows: withDecimals(rows, namesOf(schema)), order: [...order, ...ties] };
}

/** A sort outlasts filters and changes of columns. Keys that those drop are kept as hidden columns. */
function carryOrder(node: Relation): { rows: Relation; order: readonly SortKey[] } {
  if (node.kind === 'sort') return { rows: node, order: node.keys };
  if (node.kind !== 'project' && node.kind !== 'filter' && node.kind !== 'check') {
    return { rows: node, order: [] };
  }
  const { rows, order } = carryOrder(inputOf(node));
  if (node.kind !== 'project') {
    return { rows: withInputs(node, [rows, ...node.inputs.slice(1)]), order };
  }
  const columns = [...node.columns];
  const carried = order.map(({ name, direction }, at) => {
    const value = column(fieldOf(rows.schema, name));
    const survivor = columns.find((each) => each.value.id === value.id);
    const hidden = { name: `${INTERNAL}order${at}`, value };
    if (!survivor) columns.push(hidden);
    return { name: (survivor ?? hidden).name, direction };
  });
  return { rows: project(rows, columns), order: carried };
}
