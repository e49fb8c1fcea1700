/** Collects the headers of an input's files, so that a new one can be noticed in a later batch. */
import { createHash } from 'node:crypto';
import { cutShort, foldName } from '../../core/names';
import { fileColumns, holdsSensitive } from '../../job/columns';
import { rankedNames } from '../../readers/header';
import type { SourceFile } from '../../readers/source-file';
import type { MeasuredInput, UndeclaredHeader } from '../../schema/figures';
import type { OpenedFile } from '../duckdb/open-file';

const MAX_HEADERS = 500;

/**
 * A sensitive value with few possible forms, such as a card number, could be worked out from a long hash. So the
 * headers of an input with sensitive columns get one byte each, which is enough to notice a change.
 */
const HASH_DIGITS = { usual: 6, sensitive: 2 };

export function headersOf(files: OpenedFile[]): Pick<MeasuredInput, 'headers' | 'undeclared'> {
  const hashes = new Map<string, string>();
  const undeclared: UndeclaredHeader[] = [];
  const seen = new Set<string>();
  for (const file of files) {
    const { sourceFile } = file.source;
    const { cells, positions, isJson } = headerRowOf(file);
    const line = cells.join('\n');
    if (seen.size === seen.add(line).size) continue;
    const isSensitive = holdsSensitive(sourceFile.declared.columns);
    const declared = declaredNames(sourceFile);
    for (const [at, cell] of cells.entries()) {
      const name = foldName(cell);
      if (name === '' || hashes.has(name) || hashes.size === MAX_HEADERS) continue;
      const digits = HASH_DIGITS[isSensitive ? 'sensitive' : 'usual'];
      const hash = createHash('sha256').update(name).digest('hex').slice(0, digits);
      hashes.set(name, hash);
      if (positions.includes(at) || declared.has(name)) continue;
      const text = isSensitive ? undefined : cutShort(cell.trim());
      const kept = sourceFile.declared.otherColumns && { isKept: true };
      undeclared.push({ hash, file: sourceFile.name, position: at + 1, text, isJson, ...kept });
    }
  }
  return { headers: [...hashes.values()].join(' '), undeclared };
}

/** `positions` are those of the cells that the job reads. */
function headerRowOf({ source, table }: OpenedFile): {
  cells: string[];
  positions: readonly number[];
  isJson?: true;
} {
  if (table !== undefined) return { cells: table.headers, positions: table.positions };
  if (source.firstKeys) return { cells: source.firstKeys, positions: [], isJson: true };
  return { cells: source.layout.header ?? [], positions: source.layout.positions };
}

/** Every name by which a column is looked for, sensitive ones included. For `address.city`, that includes `address`. */
function declaredNames(sourceFile: SourceFile): Set<string> {
  const names = Object.entries(fileColumns(sourceFile.declared.columns)).flatMap(
    ([name, { aliases = [] }]) => [name, ...aliases, ...rankedNames(sourceFile, name).flat()],
  );
  return new Set(names.flatMap((name) => [name, name.replace(/\..*/s, '')]).map(foldName));
}
