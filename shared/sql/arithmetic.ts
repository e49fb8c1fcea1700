/** Decimal arithmetic that gives one answer whatever the row order, thread count or engine. */
import type { Dialect } from './dialect';

/** Below this, a double holds nine decimal places exactly enough to count them. */
const NINE_PLACES = '4e6';

/** To 9 places, which removes the noise of binary fractions. Adding zero turns -0 into 0. */
export function settleSql(value: string): string {
  return `(CASE WHEN abs(${value}) < ${NINE_PLACES} THEN round(${value} * 1e9) / 1e9 + 0e0 ELSE ${value} END)`;
}

/** Settles to as many of 9 places as the double holds, then rounds half away from zero. */
export function roundSql(value: string, places: number): string {
  const steps = [9, 6, 3]
    .filter((settled) => settled >= places)
    .map(
      (settled) =>
        `WHEN abs(${value}) < 4e${15 - settled} THEN round(${value} * 1e${settled}) / 1e${settled - places}`,
    );
  return `(round(CASE ${steps.join(' ')} ELSE ${value} * 1e${places} END) / 1e${places} + 0e0)`;
}

/**
 * A sum over a count, settled to 9 places. Adding doubles depends on their order, so the whole
 * parts and the trillionths are added as integers.
 */
export function exactMeanSql(d: Dialect, value: string, count: string): string {
  const total = (part: string): string => `sum(CAST(${d.floor(part)} AS ${d.types.sum}))`;
  const wide = (sql: string): string => `CAST(${sql} AS ${d.types.wide})`;
  const wholes = total(value);
  const fractions = total(`((${value} - floor(${value})) * 1e12 + 5e-1)`);
  const trillionths = `(${wide(wholes)} * 1000000000000 + ${wide(fractions)})`;
  const divisor = wide(`nullif(${count}, 0)`);
  const billionths = d.quotient(`(abs(${trillionths}) + ${divisor} * 500)`, `(${divisor} * 1000)`);
  return `(sign(${trillionths}) * ${billionths} / 1e9 + 0e0)`;
}
