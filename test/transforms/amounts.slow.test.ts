import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { average, defineJob, integer, numeric, sum } from '../../index';
import { ask, runOn } from '../support/run';

describe('a million random amounts', () => {
  const job = defineJob({
    name: 'amounts',
    description: '',
    inputs: { rows: { columns: { id: integer(), amount: numeric(18, 2), rate: numeric(7, 4) } } },
    outputs: {
      each: {
        query: ({ rows }) => rows.select((r) => ({ id: r.id, product: r.amount.times(r.rate) })),
      },
      totals: {
        query: ({ rows }) =>
          rows.aggregate([], (r) => ({
            sum: sum(r.amount),
            products: sum(r.amount.times(r.rate).times(r.id)),
            mean: average(r.amount),
          })),
      },
    },
  });
  const spelt = (units: bigint, scale: number) => {
    const digits = String(units < 0 ? -units : units).padStart(scale + 1, '0');
    return `${units < 0 ? '-' : ''}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
  };
  const COUNT = 1_000_000n;
  const [cells, products] = [['id,amount,rate'], ['id,product']];
  let totals: string;

  beforeAll(() => {
    let [state, total, weighted] = [1n, 0n, 0n];
    for (let id = 0n; id < COUNT; id++) {
      state = (state * 6364136223846793005n + 1442695040888963407n) & 0xffff_ffff_ffff_ffffn;
      const amount = ((state >> 4n) % 10n ** ((id % 18n) + 1n)) * (id % 5n === 0n ? -1n : 1n);
      const rate = (state >> 40n) % 10_000_000n;
      cells.push(`${id},${spelt(amount, 2)},${spelt(rate, 4)}`);
      products.push(`${id},${spelt(amount * rate, 6)}`);
      [total, weighted] = [total + amount, weighted + amount * rate * id];
    }
    totals = `sum,products,mean\n${spelt(total, 2)},${spelt(weighted, 6)},${spelt((total * 10n ** 7n) / COUNT, 9)}\n`;
  });

  it('are summed and multiplied as BigInts are, in CSV and in Parquet', async () => {
    const expected = `${products.join('\n')}\n`;
    const copied = {
      ...job,
      outputs: { ...job.outputs, copy: { format: 'parquet', query: ({ rows }) => rows } },
    };
    const csv = await runOn(copied, { 'rows.csv': `${cells.join('\n')}\n` });
    expect([csv.csv('totals'), csv.csv('each') === expected]).toEqual([totals, true]);

    const { out } = await runOn(job, { 'rows.parquet': csv.bytes('copy') }, { format: 'parquet' });
    const asCsv = async (name: string) => {
      await ask(`COPY (FROM '${out}/${name}/part-00000.parquet') TO '${out}/${name}.csv'`);
      return readFileSync(join(out, `${name}.csv`), 'utf8');
    };
    expect([await asCsv('totals'), (await asCsv('each')) === expected]).toEqual([totals, true]);
    const types = (await ask(`FROM '${out}/totals/part-00000.parquet'`)).columnTypes();
    expect(types.map(String)).toEqual(['DECIMAL(38,2)', 'DECIMAL(38,6)', 'DECIMAL(26,9)']);
  });
});
