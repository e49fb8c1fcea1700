import type { Warning } from '../../core/errors';
import { counted, quoted } from '../../core/names';
import { type Partitioned, partitionsOfFile } from '../../readers/hive';

const MAX_COPY_WARNINGS = 20;

/** Matches the part number that Spark and Hadoop put in a file name: `part-00001-….csv`, or `part-r-00001`. */
const PART_NUMBER = /(?:^|\/)part-(?:[mr]-)?(\d{5,})(?!\d)[^/]*$/;

/** Keeps one file from each group of identical files, and warns about the others. */
export function dropDuplicates<F extends { name: string }>(
  files: F[],
  groups: F[][],
): { files: F[]; warnings: Warning[] } {
  const copies = new Map<F, string>();
  for (const group of groups) {
    // The shortest name is most likely the original: `a.csv`, not `a (1).csv`.
    const original = group.reduce((a, b) => (b.name.length < a.name.length ? b : a));
    for (const file of group) if (file !== original) copies.set(file, original.name);
  }
  const messages = [...copies]
    .slice(0, MAX_COPY_WARNINGS)
    .map(([{ name }, of]) => `${quoted(name)} is identical to ${quoted(of)}, so it counts once.`);
  const more = copies.size - messages.length;
  if (more > 0) messages.push(`The same goes for ${counted(more, 'more file')}.`);
  return {
    files: files.filter((file) => !copies.has(file)),
    warnings: messages.map((message) => ({ code: 'DUPLICATE_FILE', message })),
  };
}

/**
 * A key that two files must share before they can be copies of each other. Identical files in different partitions,
 * or with different part numbers, are not copies: each holds its own rows.
 */
export function kindOf(
  file: Partitioned & { input: string; bytes: number; isLive?: true },
): string {
  return JSON.stringify([
    file.input,
    file.bytes,
    file.isLive ? file.name : partitionsOfFile(file),
    PART_NUMBER.exec(file.name)?.[1],
  ]);
}

/** Groups files by the value of `traitOf`, and returns the groups that have two or more files. */
export function alike<F>(files: F[], traitOf: (file: F) => unknown): F[][] {
  const groups = new Map<unknown, F[]>();
  for (const file of files) {
    const group = groups.get(traitOf(file));
    if (group === undefined) groups.set(traitOf(file), [file]);
    else group.push(file);
  }
  return [...groups.values()].filter((group) => group.length > 1);
}
