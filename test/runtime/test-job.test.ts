import {
  boolean,
  date,
  decimal,
  defineJob,
  fileName,
  integer,
  numeric,
  sensitive,
  testJob,
  text,
  timestamp,
  uploadTime,
  z,
} from '../../index';

const job = defineJob({
  name: 'shop',
  description: '',
  params: { least: z.number().default(0) },
  defaults: { inputs: { orders: { columns: { id: 'Order no' } } } },
  inputs: {
    orders: {
      columns: {
        ...{ id: integer({ key: true }), price: numeric(6, 2), weight: decimal(), paid: boolean() },
        ...{ day: date(), at: timestamp(), note: text({ optional: true }), card: sensitive() },
      },
    },
    files: { columns: { n: integer({ min: 0 }), name: fileName(), sent: uploadTime() } },
  },
  outputs: {
    orders: {
      query: ({ orders }, { least }) => orders.filter((r) => r.id.gte(least)),
      expect: { unique: ['id'] },
    },
    files: { query: ({ files }) => files.sort({ n: 'desc' }) },
  },
});

it('resolves to typed rows', async () => {
  const order = {
    price: 1.5,
    weight: '2',
    paid: true,
    day: '2026-01-31',
    at: new Date(86_400_500),
    note: ' Total ',
  };

  const { outputs } = await testJob(job, {
    orders: [
      { id: 2n ** 60n, card: 'x' },
      { id: 1, ...order },
    ],
  });

  const empty = { price: null, weight: null, paid: null, day: null, at: null, note: null };
  expect(outputs).toEqual({
    orders: [
      {
        id: 1,
        price: '1.50',
        weight: 2,
        paid: true,
        day: '2026-01-31',
        at: '1970-01-02 00:00:00.5',
        note: 'Total',
      },
      { id: 2n ** 60n, ...empty },
    ],
    files: [],
  });
});

it('resolves to rejects and warnings, and takes origins from the rows', async () => {
  const files = [{ n: 1 }, { n: -1 }, { n: 2, name: 'b.csv', sent: '2026-05-01 10:00' }];

  const { outputs, rejects, warnings } = await testJob(
    job,
    { orders: [{ id: 1 }], files },
    { params: { least: 5 } },
  );

  expect(outputs).toEqual({
    orders: [],
    files: [
      { n: 2, name: 'b.csv', sent: '2026-05-01 10:00:00' },
      { n: 1, name: 'files.csv', sent: '2000-01-01 00:00:00' },
    ],
  });
  expect(rejects).toEqual([
    { file: 'files.csv', line: 2, column: 'n', code: 'OUT_OF_RANGE', value: '-1' },
  ]);
  expect(warnings.map(({ code }) => code)).toEqual(['MISSING_OPTIONAL_COLUMN', 'ROWS_REJECTED']);
});

it.each([
  [{ orders: [{ id: 1 }, { id: 1 }] }, 'EXPECTATION_FAILED'],
  [{ orders: [{ pirce: 1 }] }, 'INVALID_TEST_ROWS'],
  [{ order: [] }, 'INVALID_TEST_ROWS'],
])('rejects for %j', async (rows, code) => {
  await expect(testJob(job, rows as never)).rejects.toMatchObject({ code });
});
