/** Transforms that order rows, and pick the largest. */
import { aggregateCall } from '../../plan/aggregates';
import { compare, nullTest, when } from '../../plan/conditions';
import type { Direction } from '../../plan/expression';
import { literal } from '../../plan/literal';
import * as plan from '../../plan/relation';
import { over } from '../../plan/windows';
import { reorderedKey } from '../../schema/schema';
import { warn } from '../lint';
import { copies, reference } from '../row';
import { lower } from '../scalars/text';
import { derive } from './columns';

/** Columns with their directions, the most important first. */
export type Order<Name extends string = string> =
  Partial<Record<Name, Direction>> | readonly (readonly [column: Name, direction: Direction])[];

export function sortKeysOf(by: Order): plan.SortKey[] {
  const moved = Array.isArray(by) ? undefined : reorderedKey(by);
  if (moved !== undefined) {
    warn(
      'AMBIGUOUS_ORDER',
      `JavaScript moves the key "${moved}" to the front of an object, so the rows are sorted by it first. Give sort a list, as in [['${moved}', 'desc'], …].`,
    );
  }
  const pairs = (Array.isArray(by) ? by : Object.entries(by)) as [string, Direction][];
  return pairs.map(([name, direction]) => ({ name, direction }));
}

export function rank(source: plan.Relation, by: string): plan.Relation {
  const key = reference(source, by);
  const place = over(aggregateCall({ name: 'rank' }), { by: [], order: [[key, 'desc']] });
  const value = when(nullTest('isNotNull', key), place);
  const ranked = plan.project(source, [...copies(source), { name: 'rank', value }]);
  return plan.sort(ranked, [{ name: 'rank', direction: 'asc' }]);
}

export function top(source: plan.Relation, by: string, places: number): plan.Relation {
  return plan.sort(plan.top(source, by, places), [{ name: by, direction: 'desc' }]);
}

export function commonest(
  counts: plan.Relation,
  { name, count, places }: { name: string; count: string; places: number },
): plan.Relation {
  const summed = (rows: plan.Relation, keys: string[], as: string): plan.Relation => {
    const value = aggregateCall({ name: 'sum' }, reference(rows, 'weight'));
    return plan.aggregate(rows, copies(rows, keys), [{ name: as, value }]);
  };
  const spelling = reference(counts, name);
  const all = plan.project(counts, [
    { name: 'folded', value: lower(spelling) },
    { name: 'name', value: spelling },
    { name: 'weight', value: reference(counts, count) },
  ]);
  const totals = summed(all, ['folded'], 'count');
  const named = plan.filter(totals, nullTest('isNotNull', reference(totals, 'folded')));
  const keys = { names: ['folded'], ignoreCase: false };
  const winners = plan.join(top(named, 'count', places), all, { how: 'inner', keys });

  const spellings = summed(winners, ['folded', 'count', 'name'], 'weight');
  const place = over(aggregateCall({ name: 'rowNumber' }), {
    by: [reference(spellings, 'folded')],
    order: [
      [reference(spellings, 'weight'), 'desc'],
      [reference(spellings, 'name'), 'asc'],
    ],
  });
  const placed = derive(spellings, [{ name: 'place', value: place }]);
  const best = plan.filter(placed, compare('=', reference(placed, 'place'), literal(1, 'integer')));
  return plan.sort(plan.project(best, copies(best, ['name', 'count'])), [
    { name: 'count', direction: 'desc' },
  ]);
}
