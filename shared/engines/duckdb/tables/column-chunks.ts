import { duckdb as d } from '../../../sql/dialects/duckdb';
import { literalPath } from '../paths';
import type { Session } from '../session';

/** The bytes of one column in one row group of a Parquet file. `end` is exclusive. */
export interface ColumnChunk {
  column: string;
  start: number;
  end: number;
}

/** Reads only the file's footer, so the rest of the file need not be there yet. */
export async function columnChunks(session: Session, path: string): Promise<ColumnChunk[]> {
  // A chunk starts with its dictionary, if it has one. Some writers give the offset 0 for none.
  const start = 'least(nullif(dictionary_page_offset, 0), data_page_offset)';
  const rows = await session.rows(
    `SELECT path_in_schema, ${start}, total_compressed_size FROM parquet_metadata(${d.text(literalPath(path))})`,
    false,
  );
  return rows.map(([column, from, bytes]) => ({
    column: column ?? '',
    start: Number(from),
    end: Number(from) + Number(bytes),
  }));
}
