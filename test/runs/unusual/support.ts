import { defineJob, integer, numeric, text } from '../../../index';

export const columns = { id: integer(), amount: numeric(12, 2), note: text() };

export const salesJob = (more = {}, input = {}) =>
  defineJob({
    name: 'sales',
    description: 'Daily sales',
    inputs: { sales: { columns, ...input } },
    outputs: { all: { query: ({ sales }) => sales } },
    ...more,
  });

export const HOLD = { defaults: { unusual: 'hold' } };

/** Day 0 is a Monday. */
export const dateOf = (day: number) =>
  new Date(Date.UTC(2026, 0, 5 + day)).toISOString().slice(0, 10);

/** One day's file. No two days are the same, and weekends are quiet. */
export function salesOf(day: number, { share = 1, scale = 1, note = 'web', extra = '' } = {}) {
  const length = Math.round(share * ((day % 7 < 5 ? 100 : 30) + (day % 3)));
  const rows = Array.from({ length }, (_, at) =>
    [10_000 + 200 * day + at, scale * (10 + ((at + day) % 20)), note, extra && 'x']
      .slice(0, extra ? 4 : 3)
      .join(),
  );
  return [`id,amount,note${extra && `,${extra}`}`, ...rows, ''].join('\n');
}

export const WEEK = [0, 1, 2, 3, 4, 5, 6];
