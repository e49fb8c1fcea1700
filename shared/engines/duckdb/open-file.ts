/** Opens one file of an input, of any format. Only a Parquet file needs DuckDB, so that is loaded on demand. */
import { sizeOf } from '../../readers/files';
import { type OtherColumns, otherColumnsOfText } from '../../readers/other-columns';
import { type CsvSource, prepare } from '../../readers/prepare';
import type { SourceFile } from '../../readers/source-file';
import type { ParquetTable } from './parquet';
import { openAlike } from './parquet-alike';
import type { Session } from './session';

/** A file whose header has been read. `bytes` is its size once unpacked. */
export type OpenedFile = { bytes: number } & (
  { source: CsvSource; table?: undefined } | { source: ParquetTable['source']; table: ParquetTable }
);

export interface Opener {
  database: () => Session | Promise<Session>;
  signal?: AbortSignal;
}

/** Any copy of the file is written to a path that starts with `stem`. `previous` is the same input's file before it. */
export async function openFile(
  sourceFile: SourceFile,
  { path, stem, previous }: { path: string; stem: string; previous?: OpenedFile },
  { database, signal }: Opener,
): Promise<OpenedFile> {
  const alike = previous?.table && openAlike(previous.table, sourceFile, { path, stem });
  if (alike) return { source: alike.source, bytes: sizeOf(path), table: alike };
  let source = await prepare(sourceFile, path, stem, signal);
  if (source.kind === 'parquet') {
    const { withNestedParquet } = await import('./parquet-nested.js');
    source = await withNestedParquet(await database(), source, signal);
  }
  const bytes = sizeOf(source.path);
  if (source.kind === 'csv') return { source, bytes };
  const { openParquet } = await import('./parquet.js');
  return { source, bytes, table: await openParquet(await database(), source) };
}

/** The file's undeclared columns, for `otherColumns: 'keep'`. */
export async function otherColumnsOf(
  { source, table, bytes }: OpenedFile,
  { database, signal }: Opener,
): Promise<OtherColumns<OpenedFile>> {
  if (table === undefined) {
    const found = await otherColumnsOfText(source, signal);
    return {
      ...found,
      reopen: async (...given) => ({ bytes, source: await found.reopen(...given) }),
    };
  }
  const { otherColumnsOfParquet } = await import('./other-columns.js');
  const found = await otherColumnsOfParquet(await database(), table);
  return {
    ...found,
    async reopen(...given) {
      const widened = await found.reopen(...given);
      return { bytes, source: widened.source, table: widened };
    },
  };
}
