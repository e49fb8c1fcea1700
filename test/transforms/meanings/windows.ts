import { date, decimal, integer, numeric, text } from '../../../shared/job/columns';
import * as t from '../../../shared/transforms';
import { _, type Suite } from './suite';

const each = (r) => ({ by: [r.g] });
const along = (r, more = {}) => ({ by: [r.g], order: [r.d], ...more });

export const windows: Suite = {
  columns: { g: text(), d: date(), n: integer(), a: numeric(6, 2), x: decimal(), s: text() },
  rows: [
    ['é', '2024-02-28', 1, '0.10', 0.1, 'z'],
    ['é', '2024-03-01', 10, '0.25', 0.2, 'é'],
    ['é', '2024-03-01', _, _, _, _],
    ['é', _, 2, '0.20', 0.4, 'z'],
    [_, '2024-01-01', 5, '-1.00', 1e9 + 0.5, 'b'],
    [_, '2024-01-02', 6, '-1.01', 1e9 + 1.5, 'B'],
    ['none', _, _, _, _, _],
  ],
  values: [
    [
      'rowNumber, with ties by the other columns',
      (r) => t.rowNumber().over(along(r)),
      [1, 2, 3, 4, 1, 2, 1],
    ],
    ['rank', (r) => t.rank().over({ order: [r.d.desc()] }), [3, 1, 1, 6, 5, 4, 6]],
    ['denseRank', (r) => t.denseRank().over(along(r)), [1, 2, 2, 3, 1, 2, 1]],
    ['ntile', (r) => t.ntile(3).over(along(r)), [1, 1, 2, 3, 1, 2, 1]],
    ['lag', (r) => t.lag(r.n).over(along(r)), [_, 1, 10, _, _, 5, _]],
    ['lead', (r) => t.lead(r.a, 3).over(along(r)), ['0.20', _, _, _, _, _, _]],
    [
      'first',
      (r) => t.first(r.s).over({ by: [r.g], order: [r.d.desc()] }),
      ['é', 'é', 'é', 'é', 'B', 'B', _],
    ],
    ['last', (r) => t.last(r.n).over(along(r)), [2, 2, 2, 2, 6, 6, _]],
    [
      'last so far fills gaps',
      (r) => t.last(r.n).over(along(r, { rows: [-Infinity, 0] })),
      [1, 10, 10, 2, 5, 6, _],
    ],
    ['a running sum takes in ties', (r) => t.sum(r.n).over(along(r)), [1, 11, 11, 13, 5, 11, _]],
    ['a running count', (r) => t.count().over(along(r)), [1, 3, 3, 4, 1, 2, 1]],
    [
      'a sum of rows',
      (r) => t.sum(r.x).over(along(r, { rows: [-1, 0] })),
      ['0.1', '0.3', '0.2', '0.4', '1000000000.5', '2000000002.0', _],
    ],
    [
      'a range over a leap day',
      (r) => t.count(r.n).over(along(r, { range: [-1, 0] })),
      [1, 1, 1, 1, 1, 2, 0],
    ],
    [
      'a range of integers',
      (r) => t.max(r.n).over({ order: [r.n], range: [0, 4] }),
      [5, 10, _, 6, 6, 10, _],
    ],
    [
      'an empty frame',
      (r) => t.countDistinct(r.s).over(along(r, { rows: [1, 2] })),
      [1, 1, 1, 0, 1, 0, 0],
    ],
    [
      'a share of the whole',
      (r) => r.a.dividedBy(t.sum(r.a).over(each(r))).round(3),
      ['0.182', '0.455', _, '0.364', '0.498', '0.502', _],
    ],
    ['a sum of numerics', (r) => t.sum(r.a).over(), Array(7).fill('-1.46')],
    [
      'an average of numerics',
      (r) => t.average(r.a).over(each(r)),
      [...Array(4).fill('0.183333333'), '-1.005000000', '-1.005000000', _],
    ],
    ['min', (r) => t.min(r.s).over(each(r)), ['z', 'z', 'z', 'z', 'B', 'B', _]],
    ['where', (r) => t.count().where(r.n.gt(1)).over(each(r)), [2, 2, 2, 2, 2, 2, 0]],
    ['countDistinct', (r) => t.countDistinct(r.s).over(each(r)), [2, 2, 2, 2, 2, 2, 0]],
    ['median', (r) => t.median(r.n).over(each(r)), [...Array(4).fill('2.0'), '5.5', '5.5', _]],
    [
      'median of numerics',
      (r) => t.median(r.a).over(each(r)),
      [...Array(4).fill('0.200'), '-1.005', '-1.005', _],
    ],
    [
      'a moving median',
      (r) => t.median(r.x).over(along(r, { rows: [-1, 0] })),
      ['0.1', '0.15', '0.2', '0.4', '1000000000.5', '1000000001.0', _],
    ],
    [
      'quantileDiscrete',
      (r) => t.quantileDiscrete(r.d, 0.5).over(each(r)),
      [...Array(4).fill('2024-03-01'), '2024-01-01', '2024-01-01', _],
    ],
    ['quantile', (r) => t.quantile(r.n, 0.9).over(), Array(7).fill('8.4')],
    [
      'standardDeviation',
      (r) => t.standardDeviation(r.x).over(each(r)),
      [...Array(4).fill('0.152752523'), '0.707106781', '0.707106781', _],
    ],
    [
      'standardDeviation so far',
      (r) => t.standardDeviation(r.n).over(along(r)),
      [_, '6.363961031', '6.363961031', '4.932882862', _, '0.707106781', _],
    ],
    ['list', (r) => t.list(r.n).over(each(r)), [...Array(4).fill('1, 2, 10'), '5, 6', '5, 6', _]],
    [
      'a list so far',
      (r) => t.list(r.s, { separator: '', distinct: true }).over(along(r)),
      ['z', 'zé', 'zé', 'zé', 'b', 'Bb', _],
    ],
  ],
};
