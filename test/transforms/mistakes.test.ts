/** Mistakes that tsc cannot see, or is not asked about, are found before any row is read. */
import { readFileSync } from 'node:fs';
import { boolean, date, decimal, integer, text } from '../../shared/job/columns';
import { defineJob } from '../../shared/job/job';
import { planJob } from '../../shared/job/plan-job';
import * as t from '../../shared/transforms';
import { lines, runOn } from '../support/run';

const columns = { k: text(), amount: decimal(), n: integer(), day: date(), paid: boolean() };

const jobOf = (query, more = {}) =>
  defineJob({
    name: 'mistaken',
    description: 'A job with a mistake',
    inputs: { a: { columns } },
    outputs: { result: { query: ({ a }) => query(a) } },
    ...more,
  });
const plan = (query, more?) => planJob(jobOf(query, more), { params: {} });

/** The line of this file that a message starts with. */
function lineOf(message: string) {
  const [, number] = /^test\/transforms\/mistakes.test.ts:(\d+): /.exec(message) ?? [];
  return readFileSync(__filename, 'utf8').split('\n')[Number(number) - 1];
}

// prettier-ignore
const ERRORS: [string, (a) => unknown][] = [
  ['no column "amout". The nearest is "amount"', (a) => t.filter(a, (r) => r.amout.gt(1))],
  ['no column "amunt". The nearest is "amount"', (a) => t.select(a, ({ amunt }) => ({ amunt }))],
  ['no column "days". The nearest is "day"', (a) => t.select(a, ['days'])],
  ['"x" uses "n", which can differ', (a) => t.aggregate(a, ['k'], (r) => ({ x: t.sum(r.amount).times(r.n) }))],
  ['sum takes a number, but "k" is text', (a) => t.aggregate(a, [], (r) => ({ x: t.sum(r.k) }))],
  ['filter works on one row at a time, but sum("n")', (a) => t.filter(a, (r) => t.sum(r.n).gt(1))],
  ['"x" works on one row at a time, but max("n")', (a) => t.derive(a, (r) => ({ x: t.max(r.n) }))],
  ['max works on one row at a time, but count()', (a) => t.aggregate(a, [], () => ({ x: t.max(t.count()) }))],
  ['"k" is text, but 5 is not', (a) => t.filter(a, (r) => r.k.eq(5))],
  ['"k" is text, but 6 is not', (a) => t.filterBy(a, 'k', [6])],
  ['"n" is integer, but "many" is not', (a) => t.filter(a, (r) => r.n.eq('many'))],
  ['"n" is integer, but 1.5 is not', (a) => t.derive(a, (r) => ({ x: r.n.orElse(1.5) }))],
  ['is integer, but 2.5 is not', (a) => t.derive(a, () => ({ x: t.constant('integer', 2.5) }))],
  ['"day" is date, but "2026-02-30" is not', (a) => t.filter(a, (r) => r.day.gt('2026-02-30'))],
  ['"day" is date, but this Date is not', (a) => t.filter(a, (r) => r.day.gt(new Date()))],
  ['Cannot compare "k", which is text, with "n"', (a) => t.filter(a, (r) => r.k.eq(r.n))],
  ['Use isNull()', (a) => t.filter(a, (r) => r.k.eq(null))],
  ['lower takes text, but "n" is integer', (a) => t.derive(a, (r) => ({ x: r.n.lower() }))],
  ['filter takes boolean, but "n" is integer', (a) => t.filter(a, (r) => r.n)],
  ["JavaScript's ! and ===", (a) => t.filter(a, (r) => !r.paid)],
  ['"k" has a value for each row', (a) => t.derive(a, (r) => ({ x: t.constant('text', `id-${r.k}`) }))],
  ['"n" has a value for each row', (a) => t.filter(a, (r) => r.n > 1)],
  ['"x" needs an expression, but got 1', (a) => t.derive(a, () => ({ x: 1 }))],
  ['filterBy takes a list', (a) => t.filterBy(a, 'k', 'N')],
  ['numeric. Convert one of them', (a) => a.derive((r) => ({ x: r.amount.times(r.n.toNumeric(9, 2)) }))],
  ['end it with toInteger()', (a) => a.derive((r) => ({ x: r.day.add(r.n.times(7), 'day') }))],
  ['is a date, and has no hours', (a) => a.derive((r) => ({ x: r.day.add(1, 'hour') }))],
  ['as for strftime', (a) => a.derive((r) => ({ x: r.day.format('yyyy-MM') }))],
  ['"CST" is no time zone', (a) => a.derive((r) => ({ x: r.day.toTimestamp().toTimeZone('CST') }))],
  ['counts from 1', (a) => a.derive((r) => ({ x: r.k.substring(0, 2) }))],
  ['or add .over()', (a) => a.select((r) => ({ k: r.k, x: t.rowNumber() }))],
  ['lag needs an order', (a) => a.derive((r) => ({ x: t.lag(r.n).over({ by: [r.k] }) }))],
  ['lag has no default', (a) => a.derive((r) => ({ x: t.lag(r.n, 1, 0).over({ order: [r.k] }) }))],
  ['no option "orderBy". The nearest is "order"', (a) => a.derive((r) => ({ x: t.count().over({ orderBy: [r.k] }) }))],
  ['countDistinct takes one value', (a) => a.aggregate([], (r) => ({ x: t.countDistinct(r.k, r.n) }))],
  ['give the join a suffix', (a) => a.join(a, { on: 'k' })],
  ['is text on one side and integer on the other', (a) => a.select(['k']).join(a.select(['n']), { on: { k: 'n' } })],
  ['stack needs tables with the same columns', (a) => a.stack(a.select(['k']))],
  ['unpivot needs columns of one type', (a) => a.unpivot(['k', 'n'])],
  ['needs .returns', (a) => t.sql`from ${a}`.filter((r) => r.paid)],
  ['has a look-around', (a) => t.filter(a, (r) => r.k.matches(/a(?!b)/))],
];

it.each(ERRORS)('fails, naming its line: %s', (words, query) => {
  let message = '';
  expect(() => {
    try {
      plan(query);
    } catch (error) {
      ({ message } = error);
      throw error;
    }
  }).toThrow(expect.objectContaining({ code: 'INVALID_JOB_FILE' }));

  expect(message).toContain(words);
  expect(lineOf(message)).toContain(words);
});

it('fails the run before a file is opened', async () => {
  const { error, inputs } = await runOn(jobOf(ERRORS[0][1]), { 'a.csv': '\0' });

  expect([error?.code, inputs]).toEqual(['INVALID_JOB_FILE', []]);
});

it('names the nearest input', () => {
  const outputs = { result: { query: ({ order }) => order } };

  expect(() => plan(undefined, { inputs: { orders: { columns } }, outputs })).toThrow(
    'There is no input "order". The nearest is "orders".',
  );
});

it('names a column that the chart lacks', () => {
  const chart = { title: 'Amounts', output: 'result', label: 'k', value: 'amounts' };

  expect(() => plan((a) => a, { chart })).toThrow(/^In the chart: .*The nearest is "amount"/);
});

// prettier-ignore
const WARNINGS: [string, (a) => unknown][] = [
  ['"n" > 10 is built and never used', (a) => t.filter(a, (r) => r.n.gt(10) && r.k.eq('N'))],
  ['"n" > 11 is built and never used', (a) => t.derive(a, (r) => ({ x: r.n.gt(11) ? r.n : r.amount }))],
  ['"paid" is built and never used', (a) => t.filter(a, (r) => r.paid && r.k.eq('N'))],
  ['|| is used on', (a) => t.filter(a, (r) => r.k.is(String(')')) || r.k.eq('N'))],
  ['|| is used on a column', (a) => t.filter(a, (r) => r.paid || r.n.gt(1))],
  ['?? is used on a column', (a) => t.derive(a, ({ n: count, amount }) => ({ x: count ?? amount }))],
  ['=== is used on a column', (a) => t.derive(a, (r) => ({ x: r.k === 'N' ? r.n : r.amount }))],
  ['holds 1234567890123456800 only roughly', (a) => t.filter(a, (r) => r.n.eq(1234567890123456800))],
  ['JavaScript moves the key "7"', (a) => t.sort(t.rename(a, { n: '7' }), { k: 'asc', 7: 'asc' })],
];

it.each(WARNINGS)('warns, naming its line: %s', (words, query) => {
  const { warnings } = plan(query);

  expect(warnings.map(({ message }) => message)).toEqual([expect.stringContaining(words)]);
  expect(lineOf(warnings[0].message)).toContain(words);
});

it("warns of a column's check too, and in the run's own warnings", async () => {
  const checks = { SMALL: (n) => n.gt(0) && n.lt(5) };
  const job = jobOf((a) => a, { inputs: { a: { columns: { n: integer({ checks }) } } } });

  const { warnings } = await runOn(job, { 'a.csv': lines('n', '1') });

  expect(warnings).toEqual([
    { code: 'UNUSED_CONDITION', message: expect.stringMatching(/"n" > 0 .*a\.and\(b\).*choose/) },
  ]);
});

it.each([
  ['joins conditions', (a) => t.filter(a, (r) => r.n.gt(1).and(r.paid.not()))],
  ['leaves a column out', (a) => t.select(a, ({ paid, ...rest }) => (void paid, rest))],
  ['looks at a type', (a) => t.filter(a, (r) => r.k.eq(r.paid.type))],
  ['gives a parameter a default', (a, least?) => t.filter(a, (r) => r.n.gt(least || 1))],
  ['has || in text', (a) => t.filter(a, (r) => r.k.eq('.eq() ||').or(r.k.matches(/\.is\(\)||/)))],
])('does not warn of a job that %s', (_, query) => {
  expect(plan(query).warnings).toEqual([]);
});
