import * as z from 'zod';
import { once } from '../core/once';

export const MOST_HEADER_ROWS = 10;

/** A value of `rows`. */
export const ROWS_PATH = /^[^.]+(?:\.[^.]+){0,63}$/;

const fromOne = (): z.ZodInt => z.int().min(1);

/** The schema of `inputs.<name>` in `job.json`. Most keys override something that the reader would detect. */
export const inputSettings = once(() =>
  z.strictObject({
    delimiter: z
      .string()
      .regex(
        // eslint-disable-next-line no-control-regex
        /^[\x01\t -!#-~]$/,
        'must be a tab, "\\u0001", or one printable ASCII character other than a quote',
      )
      .optional()
      .describe('The character between cells.'),
    quote: z
      .literal([false, '"'])
      .optional()
      .describe('False if quotes are ordinary text, or a quote if they always enclose cells.'),
    escape: z.enum(['"', '\\']).optional().describe('What stands before a quote inside quotes.'),
    widths: z
      .array(fromOne())
      .min(1)
      .max(2000)
      .optional()
      .describe('For fixed-width text, how many characters each column has.'),
    encoding: z.string().optional().describe('Such as utf-8, utf-16le or windows-1252.'),
    sheet: z
      .union([z.string(), fromOne()])
      .optional()
      .describe("A workbook's sheet: its name, or its position from 1."),
    rows: z
      .string()
      .regex(ROWS_PATH, 'must be keys with dots between them, such as data.lines')
      .optional()
      .describe('For JSON, XML or Parquet, the path to the nested records that are the rows.'),
    header: z.boolean().optional().describe('Whether the files have a header row.'),
    headerRows: fromOne()
      .max(MOST_HEADER_ROWS)
      .optional()
      .describe('How many rows the header has.'),
    rowNames: z
      .boolean()
      .optional()
      .describe('Whether each row starts with a cell that the header has no place for.'),
    lastRow: fromOne().optional().describe('The last line, or row of a sheet, that is data.'),
    totals: z
      .enum(['skip', 'keep'])
      .optional()
      .describe('What to do with a row that is labelled as a total, whatever its figures.'),
    columns: z
      .record(z.string(), z.union([z.string(), fromOne()]))
      .optional()
      .describe("For a column of the job, the file's header for it, or its position from 1."),
    aliases: z
      .record(z.string(), z.array(z.string().min(1)))
      .optional()
      .describe('For a column of the job, headers to try in turn if a file lacks its usual one.'),
    decimal: z.enum(['.', ',']).optional().describe('The decimal mark.'),
    dateOrder: z.enum(['dmy', 'mdy']).optional().describe('How to read a date like 01/02/2026.'),
    yearPivot: z
      .int()
      .min(0)
      .max(100)
      .optional()
      .describe('A two-digit year from this one on is 19xx, and one below it 20xx.'),
    formats: z
      .record(z.string(), z.string())
      .optional()
      .describe('For a date or timestamp column of the job, how its cells are written.'),
    timeZone: z.string().optional().describe('Of times with no offset, such as Europe/Paris.'),
    nulls: z
      .array(z.string().max(100))
      .max(50)
      .optional()
      .describe('More spellings of a missing value.'),
    allowEmpty: z.boolean().optional().describe('Whether a link may send a file that has no rows.'),
  }),
);

export type InputSettings = z.infer<ReturnType<typeof inputSettings>>;
