/**
 * The rule that says whether one figure of a batch is unusual. These functions are pure. Each takes the same figure of
 * the neighbouring batches, nearest first. docs/unusual-batches.md gives the rule in words, and how well it does.
 */

/** A figure of another batch. `offset` is as in `Neighbour`. */
export interface Point {
  value: number;
  offset?: number;
}

export interface Verdict {
  usual: number;
  isUnusual: boolean;
}

const WEEK = 7;

/** Rows are unusual if they differ by all of: this factor, this many standard deviations, and this many rows. */
const ROWS = { factor: 1.5, deviations: 4, least: 5 };
/**
 * A size is unusual if it lies this factor outside the usual range. An integer may be a month, a day or an hour, which
 * starts again at 1, so it must also differ from the median by the second factor.
 */
const SIZE = { factor: 5, ofIntegers: 32 };
/**
 * A share of nulls is unusual if it lies outside the usual range by all of: this margin,
 * this many widths of that range, and this many standard deviations.
 */
const NULLS = { margin: 0.25, ranges: 2, deviations: 4, valuesMissed: 10 };

/**
 * A mean time of day is unusual if it has moved by both this many minutes and this many standard deviations, in a batch
 * whose rows are fewer than usual by this factor. Neither sign is rare alone, but a file that was cut off has both.
 */
const TIME = { minutes: 60, deviations: 2, fewerRows: 1.25 };

/** `isShort` says whether the batch is short enough for its times of day to be judged. */
export function judgeRows(rows: number, others: Point[]): Verdict & { isShort: boolean } {
  // With logarithms, a difference is a ratio, so one limit serves batches of every size.
  const own = Math.log1p(rows);
  const points = others.map(({ value, offset }) => ({ value: Math.log1p(value), offset }));
  const { forecasts, deviation } = forecastRows(points);
  const forecast = Math.round(Math.expm1(forecasts[0] ?? 0));
  // Small counts vary by chance, more than a few batches can show, unless those hardly vary at all.
  const chance = Math.min(1 / Math.sqrt(forecast + 1), 2 * deviation);
  const limit = Math.max(Math.log(ROWS.factor), ROWS.deviations * Math.max(deviation, chance));
  const isFar = own < Math.min(...forecasts) - limit || own > Math.max(...forecasts) + limit;
  const isLikeNearest = points.slice(0, 2).every(({ value }) => Math.abs(own - value) < limit / 2);
  const isNewLevel = isLikeNearest && !isAsLastWeek(points);
  const counts = valuesOf(others);
  return {
    // One odd batch can skew the growth of a short history. A count beyond that of every batch is not called usual.
    usual: Math.min(Math.max(forecast, Math.min(...counts)), Math.max(...counts)),
    isUnusual: isFar && !isNewLevel && Math.abs(rows - forecast) >= ROWS.least,
    isShort: rows * TIME.fewerRows < forecast && forecast - rows >= ROWS.least,
  };
}

/** Whether the two nearest batches are as they were a week before, as a quiet weekend is. */
function isAsLastWeek(points: Point[]): boolean {
  const changes = weeklyChanges(points).slice(0, 2);
  return (
    changes.length === 2 && changes.every((each) => Math.abs(each) < Math.log(ROWS.factor) / 2)
  );
}

/** The values that the batch could reasonably have, the likeliest first, and the usual error of such a forecast. */
function forecastRows(points: Point[]): { forecasts: number[]; deviation: number } {
  const level = median(valuesOf(points.slice(0, WEEK)));
  const [daily, weekly] = [dailyChanges(points), weeklyChanges(points)];
  const growth = weekly.length > 0 ? median(weekly) : 0;
  const sameDay = sameWeekday(points).map(
    ({ value, offset = 0 }) => value - (growth * offset) / WEEK,
  );
  const deviation = Math.min(
    deviationOf(daily),
    weekly.length >= WEEK ? deviationOf(weekly.map((change) => change - growth)) : Infinity,
  );
  const [lastWeek] = sameWeekday(points);
  const hasWeeklyPattern = weekly.length < WEEK || spreadOf(weekly) < spreadOf(daily);
  if (lastWeek === undefined || !hasWeeklyPattern) {
    // Quiet days that the names do not reveal still come back, so the second lowest and highest are usual too.
    const sorted = valuesOf(points.slice(0, 2 * WEEK)).sort((a, b) => a - b);
    const isSteady = lastWeek !== undefined;
    return {
      forecasts: isSteady ? [level, median(sameDay)] : [level, ...sorted.slice(1, -1)],
      deviation,
    };
  }
  const forecasts = [median(sameDay)];
  if (sameDay.length < 3) forecasts.push(...sameDay);
  if (sameDay.length < 2) forecasts.push(level);
  if (weekly.length >= 3)
    forecasts.push(lastWeek.value - (median(weekly.slice(0, 3)) * (lastWeek.offset ?? 0)) / WEEK);
  return { forecasts, deviation };
}

export function judgeSize(size: number, isInteger: boolean, others: Point[]): Verdict {
  const [low, high] = usualRange(others);
  const usual = median(valuesOf(others));
  const isFar = size * SIZE.factor < low || size > high * SIZE.factor;
  const mayBeCalendar = isInteger && Math.max(size / usual, usual / size) < SIZE.ofIntegers;
  return { usual, isUnusual: isFar && !mayBeCalendar };
}

export function judgeTime(time: number, others: Point[]): Verdict {
  const level = median(valuesOf(others));
  const deviation = 1.48 * median(others.map(({ value }) => Math.abs(value - level)));
  const limit = Math.max(TIME.minutes, TIME.deviations * deviation);
  const [low, high] = widenedRange([level], others);
  return { usual: level, isUnusual: time < low - limit || time > high + limit };
}

export function judgeNulls(share: number, rows: number, others: Point[]): Verdict {
  const [low, high] = usualRange(others);
  const usual = median(valuesOf(others));
  const edge = share > high ? high : low;
  const chance = Math.sqrt(Math.max(edge * (1 - edge), 1 / rows) / rows);
  const margin = Math.max(NULLS.margin, NULLS.deviations * chance, NULLS.ranges * (high - low));
  // A column that is mostly null cannot move by the margin, but it can still lose the values that it had.
  const isEmptied = share === 1 && (1 - high) * rows >= NULLS.valuesMissed;
  return { usual, isUnusual: isEmptied || share > high + margin || share < low - margin };
}

/**
 * The lowest and the highest value, after leaving out a tenth at each end, so that one bad batch does not excuse the
 * next.
 */
function usualRange(points: Point[]): [low: number, high: number] {
  const sorted = valuesOf(points).sort((a, b) => a - b);
  const cut = Math.ceil(sorted.length / 10);
  return widenedRange(sorted.slice(cut, -cut), points);
}

/** The range of `values`, of what is usual on this day of the week, and of any level that the two nearest batches share. */
function widenedRange(values: number[], points: Point[]): [low: number, high: number] {
  const sameDay = valuesOf(sameWeekday(points));
  const usual = [...values, ...(sameDay.length > 0 ? [median(sameDay)] : [])];
  const nearest = valuesOf(points.slice(0, 2));
  return [Math.min(...usual, Math.max(...nearest)), Math.max(...usual, Math.min(...nearest))];
}

function sameWeekday(points: Point[]): Point[] {
  return points.filter(({ offset }) => offset && offset % WEEK === 0);
}

/** The change from each batch to the next. */
function dailyChanges(points: Point[]): number[] {
  const values = valuesOf(points.toSorted((a, b) => (a.offset ?? 0) - (b.offset ?? 0)));
  return values.slice(1).map((value, at) => value - (values[at] ?? 0));
}

/** The change from each batch to the one a week later, nearest first. */
function weeklyChanges(points: Point[]): number[] {
  return points.flatMap(({ value, offset }) => {
    if (offset === undefined) return [];
    const direction = offset < 0 ? -1 : 1;
    const further = points.find((other) => other.offset === offset + direction * WEEK);
    return further ? direction * (further.value - value) : [];
  });
}

/** Estimates the standard deviation of values from their changes, in a way that a few large changes do not affect. */
function deviationOf(changes: number[]): number {
  return 1.05 * median(changes.map(Math.abs));
}

/** The mean size of the changes, which does count the few large ones that weekends bring. */
function spreadOf(changes: number[]): number {
  return changes.reduce((sum, change) => sum + Math.abs(change), 0) / changes.length;
}

function valuesOf(points: Point[]): number[] {
  return points.map(({ value }) => value);
}

function median(values: number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return ((sorted[Math.floor(middle)] ?? 0) + (sorted[Math.ceil(middle)] ?? 0)) / 2;
}
