import { compareBatch } from '../../../shared/runs/unusual/compare';
import { withEntry } from '../../../shared/runs/unusual/history';
import { dayOf } from '../../../shared/runs/unusual/neighbours';
import { dateOf } from './support';

const figures = (content: string, more = {}) => ({
  sales: { rows: 1000, columns: {}, content, headers: '', undeclared: [], ...more },
});
const days = (length: number, of: (day: number) => object = () => ({}), nameOf = dateOf) =>
  Array.from({ length }, (_, day) => ({
    batch: nameOf(day),
    inputs: figures(`day ${day}`, of(day)),
  }));
const said = (batch: string, more, history) =>
  compareBatch(batch, figures('new', more), history).warnings.map(({ message }) => message);
const column = (own) => ({ columns: { n: { nulls: 0, ...own } } });

it.each(['2026-03-02', 'a/20260302T09', '2026/3/2', 'year=2026/month=03/day=02', '02.03.2026'])(
  'finds the day in the name %s',
  (name) => expect(dayOf(name)).toBe(Date.UTC(2026, 2, 2) / 86_400_000),
);

it('needs seven other batches, and does not count the one that is being corrected', () => {
  expect(said(dateOf(6), { rows: 5 }, days(7))).toEqual([]);
  expect(said(dateOf(7), { rows: 5 }, days(7))).toEqual([
    'The input sales has 5 rows, where about 1,000 is usual.',
  ]);
  expect(said(dateOf(7), { content: 'day 7' }, days(8))).toEqual([]);
});

it('takes a new level for usual after two batches, and the weekend after it too', () => {
  const rowsOn = (day) => ({ rows: (day < 30 ? 1000 : 3000) * (day % 7 < 5 ? 1 : 0.3) });
  const flagged = days(60, rowsOn).flatMap(({ batch }, day, all) =>
    said(batch, rowsOn(day), all.slice(0, day)).length > 0 ? day : [],
  );
  expect(flagged).toEqual([30, 31]);
});

it('is not put off by one bad batch among the earlier ones', () => {
  const history = days(10, (day) =>
    day === 8 ? { rows: 500, ...column({ size: 2000 }) } : column({ size: 20 }),
  );
  expect(said(dateOf(10), { rows: 500, ...column({ size: 2000 }) }, history)).toHaveLength(2);
});

it.each([
  { odd: 400, rows: 300 },
  { odd: 2500, rows: 3500 },
])('calls no count usual that lies beyond every batch, after one of $odd rows', ({ odd, rows }) => {
  const history = days(13, (day) => (day === 12 ? { rows: odd } : {}));
  expect(said(dateOf(3), { rows }, history)).toEqual([
    expect.stringContaining('where about 1,000 is usual'),
  ]);
});

it("compares a store's batch with that store's", () => {
  const nameOf = (at) => `store-${at % 2}/${dateOf(at >> 1)}`;
  const history = days(20, (at) => ({ rows: at % 2 ? 500 : 1000 }), nameOf);
  expect([20, 21].map((at) => said(nameOf(at), { rows: 500 }, history).length)).toEqual([1, 0]);
});

it('does not judge a batch by those of years later', () => {
  expect(said('2023-01-02', { rows: 100 }, days(30))).toEqual([]);
});

it('lets an input repeat if it usually does, or if it is empty', () => {
  const priceList = days(14, (day) => ({ content: `week ${Math.floor(day / 7)}` }));
  expect(said(dateOf(14), { content: 'week 1' }, priceList)).toEqual([]);
  const empty = { rows: 0, content: 'header' };
  expect(
    said(
      dateOf(13),
      empty,
      days(13, (day) => (day === 6 ? empty : {})),
    ),
  ).toEqual([]);
});

it('lets an integer such as a month start again, but not grow a hundredfold', () => {
  const history = days(20, () => column({ size: 12 }));
  const sizes = [1, 1200].map((size) => column({ size, isInteger: true }));
  expect(sizes.map((own) => said(dateOf(20), own, history).length)).toEqual([0, 1]);
});

describe('a feed whose rows vary too much for half a file to be rare', () => {
  const dayWith = (rows: number, time?: number) => ({ rows, ...column({ time }) });
  const ordinary = (day) =>
    dayWith([600, 1000, 1600, 1000, 700][day % 5], (day % 7 === 5 ? 660 : 800) + 10 * (day % 3));
  const history = days(28, ordinary);

  it.each([
    [660, '11:00'],
    [965, '16:05'],
  ])('is called cut off if it is short, and its mean time is minute %i', (time, shown) => {
    expect(said(dateOf(28), dayWith(500, time), history)).toEqual([
      `The input sales may have been cut off. It has fewer rows than usual, and the mean time of day in its column "n" is ${shown}, where about 13:30 is usual.`,
    ]);
  });

  it.each([
    ['is only short', 28, dayWith(500, 790), history],
    ['is only early', 28, dayWith(1000, 660), history],
    ['is as early as every Saturday', 33, dayWith(500, 660), history],
    [
      'has a history without times',
      28,
      dayWith(500, 660),
      days(28, (day) => dayWith(ordinary(day).rows)),
    ],
    [
      'is the third early one in a row',
      30,
      dayWith(500, 660),
      days(30, (day) => (day < 28 ? ordinary(day) : dayWith(ordinary(day).rows, 660))),
    ],
  ])('is let through if it %s', (_, day, own, earlier) => {
    expect(said(dateOf(day), own, earlier)).toEqual([]);
  });
});

it('keeps the history small, and keeps the latest days through a backfill', () => {
  const [old, latest] = [days(400).slice(0, 360), days(400).slice(360)];
  const history = [...latest, ...old].reduce(withEntry, []);
  expect(history).toHaveLength(240);
  expect(history).toEqual(expect.arrayContaining([...latest.slice(-35), ...old.slice(-200)]));
});

describe('a new column', () => {
  const wide = {
    headers: 'a b',
    undeclared: [{ hash: 'b', file: 'f.csv', position: 2, text: 'B' }],
  };
  /** The batches that are warned of it, when they run in this order. */
  const warnedOf = (names: string[], hasIt: (name: string) => boolean) => {
    const ownOf = (name) => (hasIt(name) ? wide : { headers: 'a' });
    const all = names.map((batch) => ({ batch, inputs: figures(batch, ownOf(batch)) }));
    return names.filter((name, at) => said(name, ownOf(name), all.slice(0, at)).length > 0);
  };
  const dates = Array.from({ length: 10 }, (_, day) => dateOf(day));

  it('is reported once among hourly batches', () => {
    const hours = dates.flatMap((date) => ['T08', 'T09', 'T10'].map((hour) => date + hour));
    expect(warnedOf(hours, (name) => name >= hours[25])).toEqual([hours[25]]);
  });

  it('is reported once for a store that always has it', () => {
    const names = dates.flatMap((date) => [`a/${date}`, `b/${date}`]);
    expect(warnedOf(names, (name) => name.startsWith('b'))).toEqual([names[1]]);
  });

  it('is not reported by a backfill of the days before it came', () => {
    expect(warnedOf(dates.toReversed(), (name) => name >= dates[5])).toEqual([]);
  });
});
