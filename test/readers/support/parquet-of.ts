import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ask, folderWith } from '../../support/run';

/** The rows of a query, as the bytes of a Parquet file. */
export async function parquetOf(sql: string) {
  const path = join(folderWith(), 'made.parquet');
  await ask(`COPY (${sql}) TO '${path}'`);
  return readFileSync(path);
}
