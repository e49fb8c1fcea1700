import { stringify } from 'csv-stringify/sync';
import type { FormInput } from '../../shared/schema/links';

/** A header that a spreadsheet would run as a formula. */
const FORMULA = /^\s*[-=+@\uFF1D\uFF0B\uFF0D\uFF20]/;

/** A CSV file that has an input's header and no rows. Undefined where a header would not say enough. */
export function templateOf({ layout, columns, delimiter }: FormInput): string | undefined {
  if (layout !== 'table' || columns.some(({ position }) => position !== undefined)) return;
  // Headers are matched without their underscores. After the usual apostrophe, one would not fit.
  const headers = columns.map(({ header }) => (FORMULA.test(header) ? `_${header}` : header));
  // Without the mark, Excel takes UTF-8 for the system's own encoding.
  const bom = /[^ -~]/.test(headers.join(''));
  return stringify([headers], {
    delimiter,
    bom,
    record_delimiter: 'windows',
    quoted_match: /[,;|\t\r\n]/,
  });
}
