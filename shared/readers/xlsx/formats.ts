/** A workbook stores dates, times and percentages as plain numbers. Only their formats tell. */
import type { XmlReader } from './archive';

/** A number is a format of that many zeros, as ids and postcodes are given. */
export type Format = 'plain' | 'percent' | 'date' | 'time' | 'duration' | number;

const DAY = 86_400_000;

/** The format of each cell style. */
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

/** From 27 on, those of East Asian and Thai editions. */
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
  return /^0{2,}$/.test(code) ? bare.length : 'plain';
}

/** The number as a person would type it, with all its digits however few the sheet shows. */
export function spellNumber(
  stored: string,
  format: Format,
  { from1904, mark }: { from1904: boolean; mark: string },
): string {
  const value = Number(stored);
  if (!Number.isFinite(value)) return stored;
  // A long id keeps its digits, and 8.1999999999999993 is 8.2.
  const isWhole = /^-?\d+$/.test(stored);
  const digits = isWhole ? stored : String(value).replace('.', mark);
  if (typeof format === 'number')
    return isWhole && value >= 0 ? digits.padStart(format, '0') : digits;
  if (format === 'plain') return digits;
  if (format === 'percent') {
    // Moving the point, since 0.07 * 100 is not 7.
    const [mantissa, exponent] = value.toExponential().split('e');
    return `${String(Number(`${mantissa ?? ''}e${Number(exponent) + 2}`)).replace('.', mark)}%`;
  }
  return spellTime(value, format, from1904) ?? digits;
}

function spellTime(days: number, format: Format, from1904: boolean): string | undefined {
  if (days < 0 || days >= 2_957_000) return undefined;
  // Excel counts a 29 February 1900, which never was.
  const epoch = from1904 ? Date.UTC(1904, 0, 1) : Date.UTC(1899, 11, days < 60 ? 31 : 30);
  const elapsed = Math.round(days * DAY);
  const [day = '', time = ''] = new Date(epoch + elapsed).toISOString().split(/T|(?:\.000)?Z/);
  if (format === 'duration') return `${Math.floor(elapsed / (DAY / 24))}${time.slice(2)}`;
  if (days < 1 && (format === 'time' || !from1904)) return time;
  return time === '00:00:00' ? day : `${day} ${time}`;
}
