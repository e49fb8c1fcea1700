/** Writes and reads `_rejects.csv`. A run imports this file only if it has rejects, since the libraries take time to load. */
import { parse } from 'csv-parse/sync';
import { stringify } from 'csv-stringify/sync';
import type { Reject } from '../../schema/results';

const COLUMNS = ['file', 'line', 'column', 'code', 'value'];

/** Matches the apostrophe that csv-stringify puts before a formula. The last four characters are full-width `=+-@`. */
const FORMULA_ESCAPE = /^'(?=[=+\-@\t\r\uff1d\uff0b\uff0d\uff20])/;

/**
 * Always escapes formulas: this file is made to be opened in a spreadsheet. It has the column `description` only if a
 * reject needs it, so that the file of a job without descriptions keeps its five columns.
 */
export function rejectsCsv(rejects: Reject[]): string {
  const columns = rejects.some((each) => each.description) ? [...COLUMNS, 'description'] : COLUMNS;
  const options = { header: true, columns, escape_formulas: true, quoted_match: /\r/ };
  return stringify(rejects, options);
}

/** The rejects in a stored file, with formulas unescaped. An empty column or value is null. */
export function parseRejects(csv: Buffer | string): Reject[] {
  return parse(csv, { from: 2 }).map((cells) => {
    const [file = '', line, column = '', code = '', value = '', description] = cells.map((cell) =>
      cell.replace(FORMULA_ESCAPE, ''),
    );
    const reject = { file, line: Number(line), column: column || null, code, value: value || null };
    return description ? { ...reject, description } : reject;
  });
}
