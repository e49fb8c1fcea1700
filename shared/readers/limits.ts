/** The reader's limits on size, and the errors for a file that exceeds them. */
import { statfsSync } from 'node:fs';
import { BucketlineError, createError } from '../core/errors';

export const MIB = 1024 * 1024;
export const MAX_RECORD_BYTES = MIB;
/** The limit for a Parquet row, measured as text. The kernel can address 4 GiB, and needs several copies of a row. */
export const MAX_PARQUET_ROW_BYTES = 128 * MIB;
export const MAX_WORKBOOK_BYTES = 50_000_000;
export const MAX_COLUMNS = 2000;
/** How deeply objects and arrays may nest in a JSON record. The record itself counts as one level. */
export const MAX_JSON_DEPTH = 64;
/** The total unpacked size of the files that are read from a batch's zip archives. No Lambda function has more disk. */
export const MAX_UNZIPPED_BYTES = 10 * 1024 * MIB;

/** The most lines that the reader may leave out on a guess, such as that they are notes or a second table. */
export const MAX_LINES_LEFT_OUT = 100;
/** Of the lines left out on a guess, at most this many may look like valid rows of the table. */
export const MAX_FITTING_ROWS_LEFT_OUT = 3;

/** The bytes that a run may still write to its scratch folder. BUCKETLINE_DISK_MB can set a lower limit. */
export function freeDisk(scratch: string): number {
  const { bavail, bsize } = statfsSync(scratch);
  return Math.min(bavail * bsize * 0.95, Number(process.env.BUCKETLINE_DISK_MB ?? Infinity) * MIB);
}

export function outOfDisk(file: string, room: number): BucketlineError {
  return new BucketlineError(
    'OUT_OF_DISK',
    `${file} unpacks to more than the ${Math.floor(room / MIB)} MiB of scratch disk that are free. Split the batch, give the job more disk, or run it on Spark.`,
  );
}

export function recordTooLong(
  file: string,
  line: number,
  limit = MAX_RECORD_BYTES,
): BucketlineError {
  return createError('RECORD_TOO_LONG', {
    file,
    line,
    explanation: `${file} has a record over the limit of ${limit / MIB} MiB, starting on line ${line}. Shorten it, or check that the file is a table with a row on each line.`,
  });
}

export function tooDeep(file: string, line: number): BucketlineError {
  return createError('RECORD_TOO_DEEP', {
    file,
    line,
    explanation: `${file} has a record nested past the limit of ${MAX_JSON_DEPTH} levels, starting on line ${line}. Flatten it, or leave that field out.`,
  });
}

export function tooManyColumns(file: string, line?: number): BucketlineError {
  const place = line === undefined ? file : `Line ${line} of ${file}`;
  return createError('TOO_MANY_COLUMNS', {
    file,
    line,
    explanation: `${place} has more than the limit of 2,000 columns. Remove the columns that the job does not use.`,
  });
}

/** How many of a column's first cells are kept as examples, when a file's columns are listed. */
export const SAMPLED_CELLS = 20;
