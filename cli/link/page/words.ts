/** The page's wording for columns, rows and files. It is written for someone who knows spreadsheets, but not jobs. */
import { rejectReasons } from '../../../shared/readers/reject-codes';
import { formatBytes } from '../../../shared/report/wording';
import type { FormColumn, FormInput, RejectedRow } from '../../../shared/schema/links';
import type { Limits } from '../config';
import { LinkEnded } from './s3';

export const CONTACT = 'the person who gave you this link';

export function formatSize(bytes: number): string {
  return formatBytes(bytes).replace('.0 ', ' ');
}

/** Formats a time in the browser's time zone, and includes the zone's name. */
export function formatMoment(time: number | string): string {
  const date = { day: 'numeric', month: 'short', year: 'numeric' } as const;
  const clock = { hour: '2-digit', minute: '2-digit', timeZoneName: 'short' } as const;
  return new Date(time).toLocaleString('en-GB', { ...date, ...clock });
}

/** Returns the reason not to send these files, if any. S3 also enforces the size limit, but only after the upload. */
export function objectionTo(
  files: File[],
  { maxBytes, maxWorkbookBytes }: Limits,
): string | undefined {
  const [{ name, size }] = files as [File];
  if (files.length > 1) {
    return 'Nothing was sent: this takes one file. If the rows are in several, put them in a zip archive.';
  }
  if (size === 0) return `${name} was not sent, because it is empty.`;
  if (/\.xls[xm]$/i.test(name) && size > maxWorkbookBytes && maxWorkbookBytes < maxBytes) {
    return `${name} was not sent. It has ${formatSize(size)}, and a workbook may have up to ${formatSize(maxWorkbookBytes)}. Save it as a CSV file, which may have up to ${formatSize(maxBytes)}.`;
  }
  if (size <= maxBytes) return undefined;
  return `${name} was not sent. It has ${formatSize(size)}, and this link takes up to ${formatSize(maxBytes)}. A CSV file is much smaller in a zip archive.`;
}

export function sendingFailure(name: string, error: unknown): string {
  if (error instanceof LinkEnded) return `${name} was not sent, because the link has expired.`;
  const status = Number((error as Error).cause);
  if (status >= 500)
    return `${name} did not arrive, because of a fault at the receiving end. Nothing is wrong with your file. Try again in a minute.`;
  return status >= 400
    ? `${name} was not let in. Try again and, if that fails too, ask ${CONTACT} for a new one.`
    : `${name} did not arrive. Check your connection, and that the file is not open in another program, and try again.`;
}

const FORMAT_PARTS: Record<string, string> = {
  ...{ '%Y': '2026', '%y': '26', '%m': '12', '%b': 'Dec', '%B': 'December', '%d': '31' },
  ...{ '%H': '14', '%I': '02', '%M': '05', '%S': '09', '%p': 'PM', '%%': '%' },
  ...{ '%a': 'Thu', '%A': 'Thursday', '%f': '25', '%z': '+01:00' },
  spreadsheet_serial: '46387',
  epoch_seconds: '1798725909',
  epoch_milliseconds: '1798725909000',
};

/** Describes what a column's cells should hold, for example `A whole number, from 1 to 10`. */
export function describeColumn(column: FormColumn, { decimal = '.' }: FormInput): string {
  const { type, min, max, scale = 0, format } = column;
  const example = format?.replace(/%.|^\w+$/g, (part) => FORMAT_PARTS[part] ?? part);
  const kind = {
    unused: 'Anything: it is not read',
    text: 'Text',
    integer: 'A whole number',
    decimal: `A number, like 12${decimal}5`,
    numeric:
      scale === 0
        ? 'A whole number'
        : `A number with up to ${scale} decimal place${scale > 1 ? 's' : ''}`,
    boolean: 'Yes or no',
    date: `A date, like ${example ?? '2026-12-31'}`,
    timestamp: `A date and time, like ${example ?? '2026-12-31 14:05'}`,
  }[type];
  const range = describeRange({ min, max });
  return range === undefined ? kind : `${kind}, ${range}`;
}

function describeRange({ min, max }: Pick<FormColumn, 'min' | 'max'>): string | undefined {
  if (min === undefined) return max === undefined ? undefined : `at most ${max}`;
  return max === undefined ? `at least ${min}` : `from ${min} to ${max}`;
}

/** How the file is to be laid out. */
export function describeLayout(input: FormInput): string {
  const { layout, delimiter, decimal, dateOrder, sheet, widths = [] } = input;
  return [
    {
      table: 'Put the headers in the first row, in any order. Other columns are ignored.',
      headerless: 'Leave out the row of headers, and put the columns in this order.',
      'fixed-width': `Send text whose columns are ${widths.join(', ')} characters wide.`,
      lines: 'Send a text file. Each of its lines is read as it is.',
    }[layout],
    sheet !== undefined && `In a workbook, only sheet ${JSON.stringify(sheet)} is read.`,
    delimiter &&
      `In a CSV file, put ${delimiter === '\t' ? 'tabs' : `"${delimiter}"`} between the cells.`,
    decimal && `Write decimals with a ${decimal === ',' ? 'comma' : 'point'}.`,
    dateOrder && `01/02/2026 is read as ${dateOrder === 'dmy' ? '1 February' : '2 January'}.`,
    input.allowEmpty &&
      layout === 'table' &&
      'If you have nothing to report, send the template with no rows. It replaces any rows that you sent before.',
  ]
    .filter(Boolean)
    .join(' ');
}

const MUST_BE_FILLED = 'This cell must be filled in';

const FAULTS: Record<string, string> = {
  EMPTY_KEY: MUST_BE_FILLED,
  NOT_A_NUMBER: 'This is not a number',
  NOT_AN_INTEGER: 'This is not a whole number',
  NOT_A_BOOLEAN: 'This is neither yes nor no',
  NOT_A_DATE: 'This is not a date',
  NOT_A_TIMESTAMP: 'This is not a date and time',
  TOO_MANY_DIGITS: 'This number has too many digits',
  OUT_OF_RANGE: 'This number is too large or too small',
  DIGITS_LOST: 'This long number has lost its last digits. Format the column as text',
  CELL_ERROR: 'This cell holds an error, or a formula with no result',
  TOO_MANY_CELLS: 'The row has too many cells. Text with a comma in it needs quotes',
  MALFORMED_JSON: 'This is not a JSON object',
  DUPLICATE_KEY: 'The record has two keys for one column',
  NESTED_VALUE: 'This is a list or an object, and not one value',
};

/** Describes what is wrong with a rejected row. For a job's check that has no description, its code is shown as words. */
export function describeFault(row: RejectedRow, { columns, hidesCells }: FormInput): string {
  const { code, column, value, description } = row;
  if (description !== undefined) return description;
  const declared: Partial<FormColumn> = columns.find(({ header }) => header === column) ?? {};
  const range = code === 'OUT_OF_RANGE' ? describeRange(declared) : undefined;
  if (range !== undefined) return `This number must be ${range}`;
  const known = [FAULTS, rejectReasons].find((words) => Object.hasOwn(words, code));
  const isEmpty = declared.key && !hidesCells && !value?.trim();
  return (
    known?.[code] ??
    (isEmpty ? MUST_BE_FILLED : undefined) ??
    `This fails the check "${code.toLowerCase().replaceAll('_', ' ')}"`
  );
}
