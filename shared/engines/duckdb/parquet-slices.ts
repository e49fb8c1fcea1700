/**
 * Measures a Parquet file's text before it is read. Parquet stores a repeated text only once, so a small file can
 * expand to gigabytes. parquet-direct.ts uses the size to decide whether DuckDB can read the file directly, and
 * parquet.ts uses it to write CSV in slices that fit in memory. A file that cannot fit is refused.
 */
import { BucketlineError } from '../../core/errors';
import { MAX_PARQUET_ROW_BYTES, MIB, outOfDisk, recordTooLong } from '../../readers/limits';
import type { ParquetSource } from '../../readers/prepare';
import { memoryLimitMib, memoryMib } from './memory';
import { pathListSql } from './paths';
import type { Session } from './session';

/** The most bytes that a number or a timestamp takes as text. */
const TYPED_CELL_BYTES = 40;

/**
 * The share of DuckDB's memory limit for the text of one COPY. DuckDB keeps several copies, and counts none of
 * them.
 */
const SLICE_SHARE = 1 / 8;

/** DuckDB reads this many rows at a time, and may copy all their text even to measure it. */
const VECTOR_ROWS = 2048;
const LONG_ROW_BYTES = 32 * 1024;
/** A sample of long rows must have more bytes than this before the file's total size is estimated from it. */
const SAMPLE_BYTES = 256 * MIB;

/** The fields of a ParquetTable that are needed to measure it, and the query of its rows. */
interface Measurable {
  source: ParquetSource;
  path: string;
  stored: string;
  textBytes: string;
  isTyped: boolean[];
}

/**
 * A safe size for a row's text, in bytes. If no row is larger, `rows` rows fit in memory and on disk without
 * measuring.
 */
export function safeRowBytes(
  { isTyped }: Pick<Measurable, 'isTyped'>,
  rows: number,
  room: number,
): number {
  const byMemory = (memoryLimitMib() * MIB * SLICE_SHARE) / VECTOR_ROWS;
  return Math.floor(Math.min(LONG_ROW_BYTES, byMemory, room / (rows + 1) - isTyped.length));
}

/**
 * Splits the file into slices that are small enough to write at once, and returns each slice's first row. `room` is
 * the free disk space, in bytes.
 */
export async function sliceStarts(
  session: Session,
  { source, path, stored, textBytes, isTyped }: Measurable,
  room: number,
): Promise<number[]> {
  const { name } = source.sourceFile;
  const numbers = async (sql: string): Promise<number[]> =>
    (await session.rows(sql)).flat().map(Number);
  const memory = memoryLimitMib() * MIB;
  const sizes = `(SELECT n, ${textBytes} AS size FROM (${stored}))`;

  const groups = `SELECT DISTINCT row_group_id, row_group_num_rows AS size FROM parquet_metadata(${pathListSql([path])})`;
  const [rows = 0, groupRows = 0] = await numbers(
    `SELECT CAST(sum(size) AS DOUBLE), max(size) FROM (${groups})`,
  );
  const separators = rows * isTyped.length;
  if (separators > room) throw outOfDisk(name, room);

  // The long rows are sampled first, by a query that stops as soon as it has enough of them.
  const long = `FROM ${sizes} WHERE size > ${LONG_ROW_BYTES} LIMIT ${VECTOR_ROWS - 1}`;
  const [sample = 0, vectors = 0, fullest = 0] = await numbers(
    `SELECT sum(size), count(*), max(size) FROM (SELECT CAST(sum(size) AS DOUBLE) AS size FROM (${long}) GROUP BY n // ${VECTOR_ROWS})`,
  );
  const expected = sample > SAMPLE_BYTES ? (sample / vectors / VECTOR_ROWS) * rows : 0;
  if (expected > 1.5 * room) throw outOfDisk(name, room);
  if (fullest > memory) throw textsTooLong(name);

  const [text = 0, longest = 0, tooLongAt = 0] = await numbers(
    `SELECT CAST(sum(size) AS DOUBLE), max(size), min(n) FILTER (size > ${MAX_PARQUET_ROW_BYTES}) FROM ${sizes}`,
  );
  if (longest > MAX_PARQUET_ROW_BYTES)
    throw recordTooLong(name, tooLongAt + 1, MAX_PARQUET_ROW_BYTES);
  if (text + separators > room) throw outOfDisk(name, room);

  const rest = TYPED_CELL_BYTES * isTyped.filter(Boolean).length + isTyped.length;
  const sliceBytes = Math.floor(memory * SLICE_SHARE);
  if (Math.min(text, longest * groupRows) + rest * groupRows <= sliceBytes) return [0];
  // Row sizes are added up in blocks, so that the running total has few rows to sort.
  const blockRows = Math.max(1, Math.floor(sliceBytes / 8 / (longest + rest)));
  const blocks = `SELECT min(n) AS n, sum(size + ${rest}) AS size FROM ${sizes} GROUP BY n // ${blockRows}`;
  const slices = `SELECT n, (sum(size) OVER (ORDER BY n) - size) // ${sliceBytes} AS slice FROM (${blocks})`;
  return numbers(`SELECT min(n) FROM (${slices}) GROUP BY slice ORDER BY slice`);
}

function textsTooLong(file: string): BucketlineError {
  return new BucketlineError(
    'OUT_OF_MEMORY',
    `${file} has texts so long that reading them needs more than the ${Math.floor(memoryMib())} MiB of memory that there is. Shorten them, give the job more memory, or run it on Spark.`,
  );
}
