/** Chooses the batches that a batch is compared with. Their names say which are near it, whatever order they ran in. */
import { compareBatches } from '../../schema/tables';

/** The most batches that one is compared with: four of each day of the week. */
const MOST_NEIGHBOURS = 28;
/** With fewer other batches than this, nothing is known of what is usual. */
export const FEWEST_NEIGHBOURS = 7;

/** A dated batch is not compared with one that is further away than this many days, and this many usual gaps. */
const TOO_FAR = { days: 90, gaps: 60 };

const DAY_MS = 86_400_000;

/** `2026-12-31`, `20261231`, `2026/12/31` or `year=2026/month=12/day=31`. */
const DATE = /(?<!\d)((?:19|20)\d\d)(?:(\d\d)(\d\d)|\D{1,8}(\d\d?)\D{1,8}(\d\d?)(?!\d))/;
/** `31.12.2026` or `31-12-2026`. */
const DAY_FIRST_DATE = /(?<!\d)(\d\d)[-._](\d\d)[-._]((?:19|20)\d\d)(?!\d)/;

/** Where a name puts its batch. `store-7/2026-12-31` is of the series `store-7/`, and its step is that day. */
interface Place {
  series: string;
  /** The day of a date or, failing that, the last number in the name. */
  step?: number;
  isDate: boolean;
}

export interface Neighbour<T> {
  item: T;
  /** How many days, or steps of the number in the name, it lies after the batch. Negative if it lies before. */
  offset?: number;
}

export function dayOf(batch: string): number | undefined {
  const { step, isDate } = placeOf(batch);
  return isDate ? step : undefined;
}

function placeOf(batch: string): Place {
  const [yearFirst, dayFirst] = [DATE.exec(batch), DAY_FIRST_DATE.exec(batch)];
  const date = dayFirst ?? yearFirst;
  const parts = date?.slice(1).filter(Boolean).map(Number) ?? [];
  const [year = 0, month = 0, day = 0] = dayFirst ? parts.reverse() : parts;
  if (date && month >= 1 && month <= 12 && day >= 1 && day <= 31) {
    const step = Date.UTC(year, month - 1, day) / DAY_MS;
    return { series: batch.replace(date[0], ''), step, isDate: true };
  }
  const [, before = batch, digits, after = ''] = /^(.*?)(\d+)(\D*)$/s.exec(batch) ?? [];
  return { series: before + after, step: digits ? Number(digits) : undefined, isDate: false };
}

/** `others` are in the order in which they ran. Returns the nearest of them, nearest first. */
export function neighboursOf<T extends { batch: string }>(
  batch: string,
  others: T[],
): Neighbour<T>[] {
  const own = placeOf(batch);
  const placed = others.map((item) => ({ item, ...placeOf(item.batch) })).reverse();
  const alike = placed.filter(({ step, isDate }) => step !== undefined && isDate === own.isDate);
  const ofSeries = alike.filter(({ series }) => series === own.series);
  const isEnough = ofSeries.length >= Math.min(FEWEST_NEIGHBOURS, others.length);
  const chosen = isEnough || !own.isDate ? ofSeries : alike;
  // Names such as random ids say nothing of the order, so the batches that ran last are the nearest.
  if (own.step === undefined || chosen.length < Math.min(FEWEST_NEIGHBOURS, others.length))
    return placed.slice(0, MOST_NEIGHBOURS).map(({ item }) => ({ item }));

  const { step: origin } = own;
  const nearest = chosen
    .map(({ item, step = 0 }) => ({ item, offset: step - origin }))
    .sort((a, b) => Math.abs(a.offset) - Math.abs(b.offset) || a.offset - b.offset)
    .slice(0, MOST_NEIGHBOURS);
  if (!own.isDate) return nearest;
  const offsets = nearest.map(({ offset }) => offset);
  const gap = (Math.max(...offsets) - Math.min(...offsets)) / Math.max(1, offsets.length - 1);
  const limit = Math.max(TOO_FAR.days, TOO_FAR.gaps * gap);
  return nearest.filter(({ offset }) => Math.abs(offset) <= limit);
}

/**
 * The batch just before this one, and then the one just before it in its own series, if that is another. Where a
 * backfill has not reached an earlier batch yet, the next one stands in. `others` are in the order in which they ran.
 */
export function batchesBefore<T extends { batch: string }>(batch: string, others: T[]): T[] {
  const own = { batch, ...placeOf(batch) };
  const compare = (a: typeof own, b: typeof own): number =>
    (a.step ?? 0) - (b.step ?? 0) || compareBatches(a.batch, b.batch);
  const ordered = others
    .map((item) => ({ item, batch: item.batch, ...placeOf(item.batch) }))
    .filter(({ isDate, series }) => (own.isDate ? isDate : series === own.series))
    .sort(compare);
  if (ordered.length === 0) return others.slice(-1);
  return [ordered, ordered.filter(({ series }) => series === own.series)].flatMap(
    (some) => (some.findLast((each) => compare(each, own) < 0) ?? some[0])?.item ?? [],
  );
}
