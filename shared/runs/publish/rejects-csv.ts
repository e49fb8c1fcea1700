/** Writes `_rejects.csv`. csv-stringify gives the same text, but adds a tenth to a run with 3,000 rejects. */
import type { Reject } from '../../schema/results';

const COLUMNS = ['file', 'line', 'column', 'code', 'value'] as const;

/** The last four are the full-width forms of the first four. */
const FORMULA = /^[=+\-@\t\r\uff1d\uff0b\uff0d\uff20]/;

/** Always escapes formulas: this file is made to be opened in a spreadsheet. */
export function rejectsCsv(rejects: Reject[]): string {
  const rows = rejects.map((reject) => COLUMNS.map((name) => cellOf(String(reject[name] ?? ''))));
  return [COLUMNS, ...rows].map((cells) => `${cells.join()}\n`).join('');
}

function cellOf(text: string): string {
  const escaped = FORMULA.test(text) ? `'${text}` : text;
  return /[",\r\n]/.test(escaped) ? `"${escaped.replaceAll('"', '""')}"` : escaped;
}
