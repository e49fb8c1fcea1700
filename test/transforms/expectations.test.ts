import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { defineJob, integer, runJob, sensitive, sum, text } from '../../index';
import { broken, sales } from '../support/expectations';
import { folderWith, lines, runOn } from '../support/run';
import { askingTables } from './meanings';

const run = (...outputs) => runOn(...askingTables(...outputs));

it.each(broken)('fails the run, and publishes nothing (%#)', async (expected, message) => {
  const { error, out } = await run(sales, { query: sales, expect: expected });

  expect(error).toEqual({
    code: 'EXPECTATION_FAILED',
    message: expect.stringContaining(`out1 expects ${message}.`),
  });
  expect(existsSync(join(out, 'out0'))).toBe(false);
});

it('passes rows that meet it, and nulls unless told', async () => {
  const expected = [
    {
      unique: ['shop', 'amount'],
      notNull: ['day'],
      accepted: { shop: ['é', 'b'], amount: [1.5, 1.25, 9, 2] },
    },
    { rowCount: { min: 6, max: 6 } },
    { conditions: { PAID: (r) => r.amount.gt(0) } },
  ];
  const known = ({ sales, shops }) =>
    sales.filter((r) => r.day.gt(1)).expect({ references: { table: shops, on: { shop: 'name' } } });

  const { error, warnings, breaches } = await run({ query: sales, expect: expected }, known);

  expect([error, warnings, breaches]).toEqual([null, [], undefined]);
});

it('only warns if told so, and shows the rows in the report', async () => {
  const query = ({ sales }) => sales.expect({ unique: ['shop'], severity: 'warn' }).select(['day']);

  const { outputs, warnings, breaches, out } = await run(query);

  expect(outputs[0].rows).toBe(6);
  expect(warnings).toEqual([
    {
      code: 'EXPECTATION_FAILED',
      message: 'sales expects "shop" to be unique, but 3 rows break that.',
    },
  ]);
  expect(breaches?.[0].rows).toEqual([
    ['é', '1', '9.00', null],
    ['é', '2', '1.25', ';a'],
    ['é', '2', '1.50', 'a;b'],
  ]);
  expect(readFileSync(join(out, '_report.html'), 'utf8')).toMatch(
    /to be unique\s*<span>3 rows[^]*9\.00/,
  );
});

it('reports every one that fails, and not the error that they guard against', async () => {
  const query = ({ sales }) =>
    sales
      .expect({ conditions: { SMALL: (r) => r.amount.lt(5) }, notNull: ['shop'] })
      .derive((r) => ({ tiny: r.amount.times(2).toNumeric(3, 2) }))
      .expect({ notNull: ['tiny'] });

  expect((await run(query)).error?.message).toMatch(/"shop" not to be null.*\n.*SMALL to hold/);
});

it('warns of one whose table is thrown away', async () => {
  const query = ({ sales }) => {
    sales.expect({ notNull: ['shop'] });
    return sales;
  };

  expect((await run(query)).warnings).toEqual([
    { code: 'UNUSED_EXPECTATION', message: expect.stringMatching(/expectations.test.ts:\d+/) },
  ]);
});

it.each([
  ['fail', 'EXPECTATION_FAILED', []],
  ['warn', undefined, ['UNMATCHED_KEYS', 'UNMATCHED_KEYS']],
  ['ignore', undefined, []],
])('lets a join %s where a key has no match', async (unmatched, code, warned) => {
  const { error, codes } = await run(({ sales, shops }) =>
    sales.join(shops, { on: 'day', unmatched }),
  );

  expect([error?.code, codes]).toEqual([code, warned]);
});

it('warns of the rows that a pivot leaves out', async () => {
  const { warnings } = await run(({ sales }) =>
    sales.pivot({ by: [], on: 'shop', values: ['é'], measure: (r) => sum(r.amount) }),
  );

  expect(warnings[0].message).toMatch(/values of pivot.*3 rows break that/);
});

describe('with a result in place', () => {
  const jobOf = (more = {}) =>
    defineJob({
      name: 'people',
      description: '',
      inputs: { people: { columns: { id: integer(), name: text(), ...more } } },
      outputs: { all: { query: ({ people }) => people, expect: { unique: ['id'] } } },
    });
  const batch = (...rows) => [folderWith({ 'people.csv': lines('id,name,card', ...rows) })];
  const repeated = Array.from({ length: 8 }, () => '1,<b>4111</b>,x');

  it('leaves that, and shows the count and the first rows as text', async () => {
    const out = folderWith();
    await runJob(jobOf(), { inputs: batch('1,a,x'), out });
    await runJob(jobOf(), { inputs: batch(...repeated), out });

    const report = readFileSync(join(out, '_report.html'), 'utf8');
    expect(readFileSync(join(out, 'all/part-00000.csv'), 'utf8')).toBe('id,name\n1,a\n');
    expect(report).toContain('8 rows');
    expect(report.match(/&(?:lt|#60);b/g)).toHaveLength(5);
  });

  it('shows no row of an input that has sensitive columns', async () => {
    const summary = await runOn(jobOf({ card: sensitive() }), batch(...repeated)[0]);

    expect(summary.breaches).toMatchObject([{ count: 8, rows: [] }]);
    expect(readFileSync(join(summary.out, '_report.html'), 'utf8')).not.toContain('4111');
  });
});

it('holds both sides of a full join to a match', async () => {
  const { error } = await run(({ sales, shops }) =>
    sales.join(shops, { on: 'day', how: 'full', unmatched: 'fail' }),
  );

  expect(error?.message).toMatch(
    /^sales expects .* shops, but 2 rows .*\nshops expects .* sales, but 1 row/,
  );
});

it.each([
  ['inner', ['shops has no match for 2 shop values: (empty), "b".']],
  [
    'full',
    [
      'shops has no match for 2 shop values: (empty), "b".',
      'sales has no match for 2 name values: (empty), "z".',
    ],
  ],
])('names the keys that an %s join on other names finds no match for', async (how, expected) => {
  const { warnings } = await run(({ sales, shops }) =>
    sales.join(shops, { on: { shop: 'name' }, how, suffix: '2', unmatched: 'warn' }),
  );

  expect(warnings.map(({ message }) => message.replace(/ Their.*/, ''))).toEqual(expected);
});

it('warns of a misspelt expect', async () => {
  expect((await run({ query: sales, expects: { unique: ['day'] } })).codes).toEqual([
    'UNKNOWN_OPTION',
  ]);
});

describe('share', () => {
  const jobWith = (expected) =>
    defineJob({
      name: 'own',
      description: '',
      inputs: { t: { columns: { id: integer(), note: text() } } },
      outputs: { all: { query: ({ t }) => t.expect(expected).select(['id']) } },
    });
  const withNulls = (nulls: number) => ({
    't.csv': lines(
      'id,note',
      ...Array.from({ length: 100 }, (_, id) => `${id},${id < nulls ? '' : 'x'}`),
    ),
  });

  it('allows exactly that share of the rows to break an expectation', async () => {
    const job = jobWith({ notNull: ['note'], share: 0.29 });
    const [within, beyond] = [await runOn(job, withNulls(29)), await runOn(job, withNulls(30))];

    expect([within.error, within.warnings, within.breaches]).toEqual([null, [], undefined]);
    expect(beyond.error.message).toContain(
      '30 rows break that. That is more than the 29% of its 100 rows',
    );
    expect([beyond.breaches[0].count, beyond.breaches[0].rows[0]]).toEqual([30, ['0', null]]);
  });

  it.each([
    [{ notNull: ['note'], share: 1 }, 'such as 0.01 for 1%'],
    [{ notNull: ['note'], share: '1%' }, 'such as 0.01 for 1%'],
    [{ rowCount: { min: 1 }, share: 0.1 }, 'does not apply to rowCount'],
    [{ share: 0.1 }, 'needs a rule in the same object'],
  ])('refuses %j', async (expected, message) => {
    expect((await runOn(jobWith(expected), withNulls(0))).error.message).toContain(message);
  });
});
