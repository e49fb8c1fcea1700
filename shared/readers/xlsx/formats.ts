/**
 * A workbook stores dates, times and percentages as plain numbers. This file uses a cell's number format to tell them
 * apart, and writes each as text.
 */
import type { XmlReader } from './parse-part';
import { type IdFormat, idFormatOf, spellId } from './id-formats';

export type Format = 'plain' | 'percent' | 'date' | 'time' | 'duration' | IdFormat;

const DAY = 86_400_000;

/** Only numbers below this are rounded to 15 significant digits. Larger numbers would lose their cents. */
const ROUNDED_BELOW = 1e13;

/** Reads the workbook's styles, and records the number format of each cell style. */
export class Styles implements XmlReader {
  readonly formats: Format[] = [];
  private readonly custom = new Map<number, Format>();
  private section = '';

  open(name: string, { numFmtId, formatCode }: Record<string, string | undefined>): void {
    const id = Number(numFmtId ?? 0);
    if (name === 'numFmts' || name === 'cellXfs') this.section = name;
    else if (name === 'numFmt' && this.section === 'numFmts') {
      this.custom.set(id, formatOf(formatCode ?? ''));
    } else if (name === 'xf' && this.section === 'cellXfs') {
      this.formats.push(this.custom.get(id) ?? builtIn(id));
    }
  }

  close(name: string): void {
    if (name === this.section) this.section = '';
  }
}

/** Classifies Excel's built-in format ids. Ids from 27 on are for East Asian and Thai editions, apart from 37 to 49. */
function builtIn(id: number): Format {
  const within = (first: number, last: number): boolean => id >= first && id <= last;
  if (id === 9 || id === 10 || id === 67 || id === 68) return 'percent';
  if (id === 46 || id === 79) return 'duration';
  if (within(18, 21) || within(32, 33) || within(45, 47) || within(75, 76)) return 'time';
  return within(14, 22) || within(27, 36) || within(50, 58) || within(71, 81) ? 'date' : 'plain';
}

function formatOf(code: string): Format {
  const bare = code.slice(0, 255).replace(/"[^"]*"|[\\_*]./g, '');
  if (/\[(?:h+|m+|s+)\]/i.test(bare)) return 'duration';
  const signs = bare.replace(/\[[^\]]*\]|general/gi, '');
  if (/[dy]|mmm/i.test(signs)) return 'date';
  if (/[hs]/i.test(signs)) return 'time';
  if (signs.includes('%')) return 'percent';
  return idFormatOf(code.slice(0, 255)) ?? 'plain';
}

/**
 * Writes a number as a person would type it, with all its digits, even if the sheet shows fewer. `isText` means that
 * the column is read as text. An id then keeps the hyphens and other signs of its format.
 */
export function spellNumber(
  stored: string,
  format: Format,
  { from1904, mark }: { from1904: boolean; mark: string },
  isText: boolean,
): string {
  const exact = Number(stored);
  if (!Number.isFinite(exact)) return stored;
  // A spreadsheet's number has 15 significant digits, so 695.0899999999999 is 695.09. A long id keeps all its digits.
  const isRounded = !Number.isInteger(exact) && Math.abs(exact) < ROUNDED_BELOW;
  const value = isRounded ? Number(exact.toPrecision(15)) : exact;
  const digits = /^-?\d+$/.test(stored) ? stored : String(value).replace('.', mark);
  if (typeof format !== 'string') {
    const shown = /^\d+$/.test(digits) ? spellId(digits, format) : digits;
    return isText || shown === digits.padStart(shown.length, '0') ? shown : digits;
  }
  if (format === 'plain') return digits;
  if (format === 'percent') {
    // Shift the decimal point instead of multiplying, because 0.07 * 100 is not exactly 7.
    const [mantissa, exponent] = value.toExponential().split('e');
    return `${String(Number(`${mantissa ?? ''}e${Number(exponent) + 2}`)).replace('.', mark)}%`;
  }
  return spellTime(exact, format, from1904) ?? digits;
}

/**
 * Writes a cell of type `d` (an ISO 8601 date, in Strict Open XML) the same way as a date that is stored as a number.
 */
export function spellIsoDate(stored: string, format: Format): string {
  const [, day, clock, fraction = '', zone = ''] =
    /^(?:(\d{4}-\d\d-\d\d)T|T)?(\d\d:\d\d:\d\d)(\.\d+)?(Z|[+-]\d\d:\d\d)?$/.exec(stored) ?? [];
  const whole = `${day ?? '1970-01-01'}T${clock ?? ''}`;
  const start = new Date(`${whole}Z`);
  // `Date` would turn 30 February into a day in March, so check that the date is unchanged.
  if (
    clock === undefined ||
    Number.isNaN(start.getTime()) ||
    !start.toISOString().startsWith(whole)
  )
    return stored;
  // Excel writes floating-point noise, as in 14:04:59.99999979045242. Round such a time to milliseconds.
  const isNoisy = fraction.length > '.123456789'.length;
  const [date = '', time = ''] = isNoisy
    ? dayAndTime(start.getTime() + Math.round(Number(fraction) * 1000))
    : [day, Number(fraction) > 0 ? clock + fraction : clock];
  if (day === undefined || (format === 'time' && day < '1900')) return time + zone;
  return time === '00:00:00' && /^Z?$/.test(zone) ? date : `${date} ${time}${zone}`;
}

function dayAndTime(milliseconds: number): string[] {
  return new Date(milliseconds).toISOString().split(/T|(?:\.000)?Z/);
}

function spellTime(days: number, format: Format, from1904: boolean): string | undefined {
  // Excel counts 29 February 1900, a day that did not exist.
  const epoch = from1904 ? Date.UTC(1904, 0, 1) : Date.UTC(1899, 11, days < 60 ? 31 : 30);
  const elapsed = Math.round(days * DAY);
  if (days < 0 || epoch + elapsed >= Date.UTC(10_000, 0, 1)) return undefined;
  const [day = '', time = ''] = dayAndTime(epoch + elapsed);
  if (format === 'duration') return `${Math.floor(elapsed / (DAY / 24))}${time.slice(2)}`;
  if (days < 1 && (format === 'time' || !from1904)) return time;
  return time === '00:00:00' ? day : `${day} ${time}`;
}
