import fc from 'fast-check';
import { decimal, integer } from '../../shared/job/columns';
import * as t from '../../shared/transforms';
import { answers, asking, lossy } from '../support/answers';
import { answer } from '../support/query';
import { runOn } from '../support/run';

it.each(answers)('%s', async (_, query, expected) => {
  const run = await runOn(...asking(query));

  expect(run.csv().trimEnd().replaceAll('\n', ' ')).toBe(expected);
});

it.each(lossy)('a whole number is not rounded in silence: %s', async (_, query) => {
  const { error } = await runOn(...asking(query));

  expect(error).toEqual({ code: 'PRECISION_LOST', message: expect.stringContaining('toInteger') });
});

describe('amounts of up to 15 digits give what BigInt does', () => {
  const cents = (digits: number) =>
    fc.integer({ min: 1, max: digits }).chain((n) => {
      const most = 10n ** BigInt(n) - 1n;
      return fc.bigInt({ min: -most, max: most });
    });
  const spelt = (value: bigint) => {
    const digits = String(value < 0n ? -value : value).padStart(3, '0');
    return `${value < 0n ? '-' : ''}${digits.slice(0, -2)}.${digits.slice(-2)}`.replace(/0$/, '');
  };
  const columns = { id: integer(), a: decimal(), b: decimal(), n: integer() };
  const row = fc.tuple(cents(14), cents(14), fc.integer({ min: -9, max: 9 }));
  const rows = fc.sample(row, { seed: 1, numRuns: 5000 });
  const table = [columns, ...rows.map(([a, b, n], id) => [id, spelt(a), spelt(b), n].join())];

  it('in sums, differences and products', async () => {
    const [, ...found] = await answer({ table }, ({ table }) =>
      t.select(table, ({ id, a, b, n }) => ({
        id,
        sum: a.plus(b),
        less: a.minus(b),
        by: a.times(n),
      })),
    );

    expect(found).toEqual(
      rows.map(([a, b, n], id) => [id, ...[a + b, a - b, a * BigInt(n)].map(spelt)].join()),
    );
  });

  it('in totals', async () => {
    const [, ...found] = await answer({ table }, ({ table }) =>
      t.aggregate(
        table,
        ({ id }) => ({ group: id.minus(2).dividedBy(5).toInteger() }),
        ({ a, b }) => ({ a: t.sum(a), less: t.sum(a.minus(b)) }),
      ),
    );

    const totals = Array.from({ length: rows.length / 5 }, (_, group) => {
      const total = (of) =>
        rows.slice(group * 5, group * 5 + 5).reduce((sum, row) => sum + of(row), 0n);
      return [group, spelt(total(([a]) => a)), spelt(total(([a, b]) => a - b))].join();
    });
    expect(found).toEqual(totals);
  });
});
