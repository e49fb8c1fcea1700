/** The rule on generated daily series, as a pure function of each day's figures. */
import { compareBatch } from '../../../shared/runs/unusual/compare';
import { withEntry } from '../../../shared/runs/unusual/history';
import { Random } from '../simulation/random';
import { dateOf } from './support';

const DAYS = Number(process.env.BUCKETLINE_DAYS ?? 120);

/** `week` is each weekday's share of the rows, `growth` is by the day, and `noise` is a standard deviation. */
const SERIES = {
  'quiet weekends': { rows: 5000, week: [1, 1, 1, 1, 1, 0.3, 0.2], growth: 0, noise: 0.05 },
  'weekends of half the size': {
    rows: 800,
    week: [1, 1, 1, 1, 1, 0.5, 0.5],
    growth: 0.003,
    noise: 0.05,
  },
  'busy weekends': {
    rows: 2000,
    week: [1, 0.9, 1, 1.1, 1.5, 2.2, 1.8],
    growth: 0.005,
    noise: 0.05,
  },
  'no weekend files': { rows: 1000, week: [1.2, 1, 1, 1, 0.8, 0, 0], growth: 0.002, noise: 0.05 },
  'fast growth': { rows: 1000, week: [1, 1, 1, 1, 1, 0.4, 0.4], growth: 0.03, noise: 0.04 },
  'a slow decline': { rows: 90_000, week: [1, 1, 1, 1, 1, 1, 1], growth: -0.01, noise: 0.06 },
};

function generate({ rows, week, growth, noise }, seed: number, nameOf = dateOf) {
  const random = new Random(seed);
  const normal = () =>
    Math.sqrt(-2 * Math.log(1 - random.next())) * Math.cos(2 * Math.PI * random.next());
  return Array.from({ length: DAYS }, (_, day) => {
    const expected = rows * week[day % 7] * (1 + growth) ** day;
    const columns = {
      amount: { nulls: 0, size: 20 * 1.002 ** day * Math.exp(0.1 * normal()) },
      coupon: { nulls: (day % 7 < 5 ? 0.8 : 0.5) + 0.02 * normal() },
    };
    const count = Math.round(expected * Math.exp(noise * normal()));
    const sales = { rows: count, columns, content: `day ${day}`, headers: '', undeclared: [] };
    return { batch: nameOf(day), inputs: { sales } };
  }).filter(({ inputs }) => inputs.sales.rows > 0);
}

const FAULTS = {
  half: (own) => ({ rows: Math.round(own.rows / 2) }),
  cents: ({ columns }) => ({
    columns: { ...columns, amount: { nulls: 0, size: 100 * columns.amount.size } },
  }),
  emptied: ({ columns }) => ({ columns: { ...columns, coupon: { nulls: 1 } } }),
  repeated: (_, before) => before,
};

/** The share of the days that are called unusual as they are, and with each fault. */
function play(days, faults = FAULTS) {
  const found = { ordinary: 0, half: 0, cents: 0, emptied: 0, repeated: 0 };
  let history = [];
  for (const [at, day] of days.entries()) {
    const { sales } = day.inputs;
    for (const [name, fault] of Object.entries({ ordinary: () => ({}), ...faults })) {
      if (at < 7) break;
      const changed = { ...sales, ...fault(sales, days[at - 1].inputs.sales) };
      const { warnings } = compareBatch(day.batch, { sales: changed }, history);
      if (warnings.length > 0) found[name] += 1;
    }
    history = withEntry(history, day);
  }
  return Object.fromEntries(
    Object.entries(found).map(([name, n]) => [name, n / (days.length - 7)]),
  );
}

describe.each(Object.entries(SERIES))('a series with %s', (_, shape) => {
  it.each([
    ['dates', dateOf],
    ['numbers', (day) => `day-${day}`],
  ])('named by %s has few false alarms, and its faults are caught', (_, nameOf) => {
    const { ordinary, half, ...others } = play(generate(shape, 1, nameOf));
    expect(ordinary).toBeLessThan(0.02);
    expect(half).toBeGreaterThan(0.95);
    expect(others).toEqual({ cents: 1, emptied: 1, repeated: 1 });
  });

  it('has few false alarms if it is loaded backwards, or in random order', () => {
    const random = new Random(2);
    const days = generate(shape, 2);
    const shuffled = days
      .map((day) => ({ day, place: random.next() }))
      .sort((a, b) => a.place - b.place)
      .map(({ day }) => day);
    expect(play(days.toReversed(), {}).ordinary).toBeLessThan(0.02);
    expect(play(shuffled, {}).ordinary).toBeLessThan(0.05);
  });

  it('has few false alarms if its names say nothing of the day', () => {
    const days = generate(shape, 3, (day) => `${(day * 7919) % 1009}f${(day * 31) % 97}c`);
    expect(play(days, {}).ordinary).toBeLessThan(0.03);
  });
});
