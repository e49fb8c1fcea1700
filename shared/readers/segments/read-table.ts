/** Reads the table in a file, and starts again where a record shows that the file is not as its head suggested. */
import { isBucketlineError, type Warning } from '../../core/errors';
import { SURPRISES } from '../csv/records';
import type { CsvSource } from '../prepare';
import { trimToTable } from '../table-end/trim';
import { type Destination, readFile } from './read-file';

export type TableReading = Awaited<ReturnType<typeof readFile>> & {
  /** What was read in the end. */
  source: CsvSource;
  warnings: Warning[];
};

export async function readTable(given: CsvSource, destination: Destination): Promise<TableReading> {
  const isPlain = given.isTyped !== undefined || given.json !== undefined;
  let { source, warnings } = isPlain ? { source: given, warnings: [] } : trimToTable(given, false);
  for (;;) {
    try {
      return { ...(await readFile(source, destination)), source, warnings };
    } catch (error) {
      const code = isBucketlineError(error) ? error.code : undefined;
      if (code === SURPRISES.header) ({ source, warnings } = trimToTable(source, true));
      else if (code !== SURPRISES.escape) throw error;
      else source = { ...source, layout: { ...source.layout, hasEscapes: true } };
    }
  }
}
