/**
 * What `Scanner` takes a CSV record to be, as Java patterns. Every repeat is possessive, so none
 * backtracks or recurses, however long the record.
 */
import { UNESCAPE } from '../../../../readers/csv/quoting';
import { spark as d } from '../../../../sql/dialects/spark';

/** What a cell may hold and still be empty. */
export const BLANK = String.raw`\t\n\r \xa0\u1680\u2000-\u200a\u2028\u2029\u202f\u205f\u3000\ufeff`;

/** Each is an SQL literal. */
export interface Grammar {
  delimiter: string;
  /** Finds each cell, with its quotes, in a record that has had a delimiter put before it. */
  cells: string;
  /** A record that ends inside a quoted cell. Its group is all that stands before that cell. */
  open: string;
  /** A record in which a quoted cell runs over a line break, and then closes in mid-cell. */
  runaway: string;
  /** A record in which a quoted cell runs over a delimiter, and then closes in mid-cell. */
  stray: string;
  /** A cell in quotes. Its group is what they enclose. */
  quoted: string;
  /** A record whose every quote encloses a cell, or stands within two that do. */
  sound: string;
  /** A record with a cell that starts like a number or a date. */
  figure: string;
  /** Whether a backslash escapes a quote. */
  hasEscapes: boolean;
  blank: string;
  /** A record with nothing in any cell but the first. */
  single: string;
  /** A record whose every later cell starts with a space, like a sentence with commas. */
  prose: string;
}

export function grammarOf({
  delimiter,
  hasEscapes,
}: {
  delimiter: string;
  hasEscapes: boolean;
}): Grammar {
  const mark = delimiterPattern(delimiter);
  const [opens, padding] = delimiter === ' ' ? ['"', ''] : [' ?"', ' *+'];
  // Banks put a tab after a closing quote, to keep a spreadsheet from taking the cell for a number.
  const closing = `"[ \\t&&[^${mark}]]*+`;
  const inside = (barred = ''): string =>
    hasEscapes
      ? String.raw`(?:[^"\\${barred}]++|\\["\\]?+|"${padding}")*+`
      : `(?:[^"${barred}]++|"${padding}")*+`;
  const cell = `(?:${opens}${inside()}"[^${mark}]*+|(?!${opens})[^${mark}]*+)`;
  const empty = `(?:${opens}[${BLANK}]*+${closing}|[${BLANK}&&[^${mark}]]*+)`;
  const enclosed = `${opens}(${inside()})${closing}`;
  const sound = `(?:${enclosed}|[^"${mark}]*+)`;
  const nothingMore = `(?:${mark}${empty})*+\\z`;
  const closesEarlyOver = (signs: string): string =>
    `${opens}${inside(signs)}[${signs}]${inside()}${closing}[^${mark}]`;
  const reaches = (odd: string): string => d.text(`^((?:(?!${odd})${cell}${mark})*+)${odd}`);
  return {
    delimiter: d.text(mark),
    cells: d.text(`\\G${mark}(${cell})`),
    open: d.text(`^((?:${cell}${mark})*+)${opens}${inside()}\\z`),
    runaway: reaches(closesEarlyOver('\\r\\n')),
    stray: reaches(closesEarlyOver(mark)),
    quoted: d.text(`^${enclosed}\\z`),
    sound: d.text(`^${sound}(?:${mark}${sound})*+\\z`),
    figure: d.text(String.raw`(?:^|${mark})[ "]?+[-+(]?+\d`),
    hasEscapes,
    blank: d.text(`^${empty}${nothingMore}`),
    single: d.text(`^${cell}${nothingMore}`),
    prose: d.text(`^${cell}(?:${mark}(?= )(?!${enclosed}(?:${mark}|\\z))${cell})*+${nothingMore}`),
  };
}

/** The delimiter, for use inside a pattern or a class. */
export function delimiterPattern(delimiter: string): string {
  return `\\x{${delimiter.charCodeAt(0).toString(16)}}`;
}

/** A pattern of the one character, at which Java splits without its pattern engine. */
export function splitAt(delimiter: string): string {
  return d.text(/[a-z\d]/i.test(delimiter) ? delimiter : `\\${delimiter}`);
}

/** What the cell holds, less any quotes around it. `"a" "b"` is `a b`, as to DuckDB. */
export function unquoted(cell: string, g: Grammar): string {
  const isQuoted = `contains(${cell}, '"') AND regexp_like(${cell}, ${g.quoted})`;
  const content = `regexp_extract(${cell}, ${g.quoted}, 1)`;
  const hasLoneBackslash = `regexp_like(${cell}, ${d.text(String.raw`^(?:[^\\]++|\\["\\])*+\\`)})`;
  const escaped = `if(${hasLoneBackslash}, ${d.text(UNESCAPE.quotes.source)}, ${d.text(UNESCAPE.all.source)})`;
  const plain = g.hasEscapes
    ? `regexp_replace(${content}, ${escaped}, '$1$2$3')`
    : `regexp_replace(${content}, '(")"|"( +)"', '$1$2')`;
  return `CASE WHEN ${isQuoted} THEN ${plain} ELSE ${cell} END`;
}
