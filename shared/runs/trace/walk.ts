/** Walks a query's plan backwards, from some of its result rows to the rows of its inputs. */
import { columnsOf, replaceNodes } from '../../plan/expression';
import { postOrder } from '../../plan/node';
import { inputOf, type Relation, type RelationOf } from '../../plan/relation';
import { originsOf } from '../../plan/trace/origins';
import type { Selection, TraceDatabase } from './database';
import { copiedColumns } from './sql-step';

export interface Walk {
  /** The rows that were reached in each input. An input in which none was reached is left out. */
  scans: { scan: RelationOf<'scan'>; selections: Selection[] }[];
  /** The keys of the groups, partitions and joins on the way, for finding rejected rows that had one of them. */
  keys: { rows: Relation; selection: Selection }[];
  passedSqlStep: boolean;
}

export async function walkBack(
  database: TraceDatabase,
  root: Relation,
  chosen: Selection[],
  { hasRejects, onProgress }: { hasRejects: boolean; onProgress?: (step: string) => void },
): Promise<Walk> {
  const walk: Walk = { scans: [], keys: [], passedSqlStep: false };
  const reached = new Map([[root.id, chosen]]);
  const reach = ({ id }: Relation, ...selections: Selection[]): void => {
    reached.set(id, [...(reached.get(id) ?? []), ...selections]);
  };

  // Each node is visited once, after all the nodes that read it.
  const nodes = postOrder([root], ({ inputs }) => inputs).toReversed();
  for (const [at, node] of nodes.entries()) {
    const selections = reached.get(node.id) ?? [];
    if (selections.length === 0) continue;
    onProgress?.(`following step ${at + 1} of ${nodes.length}`);
    if (node.kind === 'scan') walk.scans.push({ scan: node, selections });
    const renamed = node.kind === 'project' ? belowRenaming(node, selections) : undefined;
    if (renamed) {
      reach(inputOf(node), ...renamed);
      continue;
    }
    walk.passedSqlStep ||= node.kind === 'sql';
    const copied = node.kind === 'sql' ? await copiedColumns(database.session, node) : [];
    for (const { input, via, found, matched, finds } of originsOf(node, copied)) {
      if (finds === 'rejected' && !hasRejects) continue;
      const { table, rows } = await database.store(await database.selected(via, selections, found));
      if (rows === 0) continue;
      const selection = { table, values: matched };
      if (finds !== 'rejected') reach(input, selection);
      if (finds !== 'accepted') walk.keys.push({ rows: input, selection });
    }
  }
  return walk;
}

/** A shortcut that needs no query. If the selections use only copied columns, they can be applied to the input. */
function belowRenaming(
  { columns }: RelationOf<'project'>,
  selections: Selection[],
): Selection[] | undefined {
  const copies = new Map(
    columns.filter(({ value }) => value.kind === 'column').map(({ name, value }) => [name, value]),
  );
  const used = columnsOf(...selections.flatMap(({ values }) => values));
  const hasWindow = columns.some(({ value }) => value.level === 'window');
  if (hasWindow || !used.every(({ name }) => copies.has(name))) return undefined;
  return selections.map(({ table, values }) => ({
    table,
    values: values.map((value) =>
      replaceNodes(value, (each) => (each.kind === 'column' ? copies.get(each.name) : undefined)),
    ),
  }));
}
