/** Random cells, each made from a value that is known, so that no parser is needed to say what it holds. */
import fc from 'fast-check';

const digits = (minLength, maxLength) =>
  fc.string({ unit: fc.constantFrom(...'00012345678999'), minLength, maxLength });

/** `plain` is the same number as JavaScript writes it. */
export const spelledNumber = (mark) =>
  fc
    .record({
      sign: fc.constantFrom('', '', '-', '+', '\u2212', '- ', '()', 'last'),
      whole: fc.oneof(digits(1, 4), digits(1, 21), digits(30, 40)),
      fraction: fc.option(fc.oneof(digits(0, 3), digits(0, 25)), { freq: 3 }),
      power: fc.oneof(
        { arbitrary: fc.constant(null), weight: 4 },
        fc.integer({ min: -330, max: 30 }),
        fc.integer({ min: -5, max: 5 }),
      ),
      separator: fc.constantFrom('', '', mark === '.' ? ',' : '.', ' ', "'", '\u202f'),
      around: fc.constantFrom(['', ''], ['', ''], ['£', ''], ['', ' €'], ['₹ ', ' '], ['', '﷼']),
    })
    .map(({ sign, whole, fraction, power, separator, around: [before, after] }) => {
      const grouped = whole.startsWith('0') ? whole : whole.replace(/\B(?=(\d{3})+$)/g, separator);
      const rest = (by) =>
        (fraction === null ? '' : by + fraction) + (power === null ? '' : `e${power}`);
      const minus = sign === '' || sign === '+' ? '' : '-';
      const size = before + grouped + rest(mark) + after;
      const signed = {
        '()': `(${size})`,
        last: /[.,]$/.test(rest(mark)) ? `-${size}` : `${size}-`,
      };
      return {
        cell: signed[sign] ?? sign + size,
        plain: minus + whole + rest('.'),
        units: BigInt(minus + whole + (fraction ?? '')),
        places: (fraction ?? '').length - (power ?? 0),
        hasPower: power !== null,
        isCutId:
          sign + before + after.trim() === '' &&
          /^[1-9]$/.test(whole) &&
          power >= 11 &&
          power <= 15 &&
          fraction?.length >= 3 &&
          fraction.length < power,
      };
    });

/** Doubles to 17 digits, and the decimals that lie halfway between two doubles, or next to that. */
export const hardDouble = fc.oneof(
  fc.double({ min: -1e17, max: 1e17, noNaN: true }).map(String),
  fc.tuple(fc.nat(), fc.integer({ min: 1, max: 9999 })).map(([a, b]) => (a / b).toPrecision(17)),
  fc
    .tuple(
      fc.bigInt(2n ** 52n, 2n ** 53n - 1n),
      fc.integer({ min: 1, max: 70 }),
      fc.bigInt(-1n, 1n),
      fc.nat(60),
    )
    .map(([mantissa, shift, nudge, cut]) => {
      const all = String((2n * mantissa + 1n) * 5n ** BigInt(shift) + nudge);
      const kept = all.slice(0, 17 + cut);
      return `${kept}e${all.length - kept.length - shift}`;
    }),
);

/** The number in units of a scale, or undefined if that leaves a fraction. */
export function inUnits({ units, places }, scale) {
  if (places <= scale) return units * 10n ** BigInt(scale - places);
  const unit = 10n ** BigInt(places - scale);
  return units % unit === 0n ? units / unit : undefined;
}

const MONTHS =
  'January February March April May June July August September October November December'.split(
    ' ',
  );
const two = (value) => String(value).padStart(2, '0');

/** `day` and `moment` are as DuckDB prints them, or undefined for what the calendar lacks. */
export const spelledMoment = (order) =>
  fc
    .record({
      year: fc.oneof(
        fc.integer({ min: 1900, max: 2099 }),
        fc.integer({ min: 2, max: 9998 }),
        fc.constantFrom(1900, 2000, 2024),
      ),
      month: fc.oneof(fc.integer({ min: 1, max: 12 }), fc.constant(2)),
      date: fc.oneof(fc.integer({ min: 1, max: 31 }), fc.integer({ min: 28, max: 32 })),
      form: fc.nat(6),
      isShort: fc.boolean(),
      seconds: fc.option(fc.nat(86_399), { freq: 2 }),
      clock: fc.nat(2),
      offset: fc.constantFrom(null, null, 0, 60, -210, 765),
    })
    .map(({ year, month, date, form, isShort, seconds, clock, offset }) => {
      const [y, name] = [String(year).padStart(4, '0'), MONTHS[month - 1]];
      const last = isShort && year >= 1969 && year <= 2068 ? y.slice(2) : y;
      const pair = order === 'dmy' ? [date, month] : [month, date];
      const days = [
        `${y}-${two(month)}-${two(date)}`,
        `${y}/${month}/${date}`,
        `${pair.map(two).join('/')}/${last}`,
        `${pair.join('. ')}. ${last}`,
        `${date} ${name.slice(0, 3).toUpperCase()} ${last}`,
        `${name} ${date}th, ${last}`,
        /^(?:19|20)/.test(y) ? `${y}${two(month)}${two(date)}` : `${y}-${name}-${date}`,
      ];
      const midnight = new Date(0);
      midnight.setUTCFullYear(year, month - 1, date);
      const isReal = midnight.getUTCDate() === date;
      const east = seconds === null ? 0 : (offset ?? 0);
      const moment = new Date(midnight.getTime() + 1000 * (seconds ?? 0) - 60_000 * east);
      return {
        cell:
          days[form] + (seconds === null ? '' : spellTime(seconds, clock) + spellOffset(offset)),
        day: isReal && !seconds ? midnight.toISOString().slice(0, 10) : undefined,
        moment: isReal ? moment.toISOString().slice(0, 19).replace('T', ' ') : undefined,
      };
    });

function spellTime(seconds, clock) {
  const hour = Math.floor(seconds / 3600);
  const rest = `:${two(Math.floor(seconds / 60) % 60)}:${two(seconds % 60)}`;
  const halfDay = ` ${hour % 12 || 12}${rest} ${hour < 12 ? 'a.m.' : 'PM'}`;
  return [`T${two(hour)}${rest}`, `, ${hour}${rest}.000`, halfDay][clock];
}

function spellOffset(minutes) {
  if (!minutes) return minutes === 0 ? 'Z' : '';
  const size = Math.abs(minutes);
  return `${minutes < 0 ? '-' : '+'}${two(Math.floor(size / 60))}:${two(size % 60)}`;
}
