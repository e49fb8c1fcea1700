/**
 * Opens a Parquet file that has the same schema as the file before it. Everything that was worked out for that file is
 * used again, and the file is read where it lies. This makes an input of thousands of small files quick to open.
 */
import { partitionsOfFile } from '../../readers/hive';
import { footerFacts } from '../../readers/parquet/footer';
import type { SourceFile } from '../../readers/source-file';
import type { ParquetTable } from './parquet';

/** A path with any other character, or with `//`, is not given to DuckDB. The file is linked into the scratch folder. */
const PLAIN_PATH = /^(?:\/[\w .,=+@%()-]+)+$/;

/** `previous` must be a file of the same input. Returns undefined if the file has to be opened in the usual way. */
export function openAlike(
  previous: ParquetTable,
  sourceFile: SourceFile,
  { path, stem }: { path: string; stem: string },
): ParquetTable | undefined {
  const { source } = previous;
  const foldersOf = (file: SourceFile): string => JSON.stringify(partitionsOfFile(file));
  const mayBeAlike =
    previous.direct !== undefined &&
    PLAIN_PATH.test(path) &&
    // The search for other columns opens each file again, in the scratch folder.
    sourceFile.declared.otherColumns === undefined &&
    // Folders such as `year=2026/` can give columns their values.
    foldersOf(sourceFile) === foldersOf(source.sourceFile);
  const footer = mayBeAlike ? footerFacts(path) : undefined;
  if (!footer?.isReadable || footer.schemaKey !== previous.schemaKey) return undefined;
  const readAs = { container: 'parquet', gzip: false } as const;
  const own = { ...source, sourceFile, path: `${stem}.given`, readAs };
  return { ...previous, source: own, path, rows: footer.rows };
}
