/**
 * This folder works out the figures of an input, on both engines. `runs/unusual/` compares them with those of earlier
 * batches. This file is the entry point.
 */
import { usedColumns } from '../../job/columns';
import { MEASURED_COLUMNS } from '../../readers/kernel/protocol';
import { sumMeasures } from '../../readers/measures';
import type { FileReading } from '../../readers/segments/read-input';
import type { ColumnFigures, MeasuredInput } from '../../schema/figures';
import type { OpenedFile } from '../duckdb/open-file';
import type { Session } from '../duckdb/session';
import type { Task } from '../engine';
import { hashContent, type ReadRange } from './content';
import { headersOf } from './headers';

/** The mean of fewer numbers says little about the batch, and too much about one row. */
const FEWEST_NUMBERS = 5;

/** How an engine reaches an input's files. */
export interface FileAccess {
  readRange: ReadRange;
  /** Set if the engine reads Parquet files in place. */
  session?: Session;
}

/** `files` and `readings` have one entry for each of the input's files. */
export async function measureInput(
  task: Task,
  input: string,
  { files, readings }: { files: OpenedFile[]; readings: FileReading[] },
  { readRange, session }: FileAccess,
): Promise<MeasuredInput> {
  const parts = readings.map(({ measures }) => measures);
  const inPlace = files.flatMap(({ table }, at) =>
    table && parts[at] === undefined ? { table, rows: readings[at]?.rowsRead ?? 0 } : [],
  );
  if (session && inPlace.length > 0) {
    const { measureParquet } = await import('./parquet.js');
    parts.push(...(await measureParquet(session, inPlace)));
  }
  const [measuredRows = 0, ...totals] = sumMeasures(parts);

  // The columns that `otherColumns: 'keep'` adds are left out, because their names come from the file.
  const declared = usedColumns(task.job.inputs[input]?.columns ?? {});
  const columns = declared
    .slice(0, measuredRows > 0 ? MEASURED_COLUMNS : 0)
    .map(([name, { type, key }], at): [string, ColumnFigures] => {
      const [nulls = 0, numbers = 0, sum = 0] = totals.slice(3 * at, 3 * at + 3);
      const figures: ColumnFigures = { nulls: Number((nulls / measuredRows).toFixed(4)) };
      if (numbers < FEWEST_NUMBERS) return [name, figures];
      if (type === 'timestamp') return [name, { ...figures, time: Math.round(sum / numbers) }];
      if (key) return [name, figures];
      const size = Number(Math.exp(sum / numbers).toPrecision(3));
      return [name, { ...figures, size, ...(type === 'integer' && { isInteger: true }) }];
    });
  const own = task.files.filter((file) => file.input === input);
  return {
    rows: readings.reduce((sum, { rowsRead, rowsRejected }) => sum + rowsRead - rowsRejected, 0),
    columns: Object.fromEntries(columns),
    content: await hashContent(own, readRange),
    ...headersOf(files),
  };
}
