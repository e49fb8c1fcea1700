/** Hive-style partitions: folders such as `year=2026/`, in which Hive, Spark and Athena keep a column's value. */
import { isUtf8 } from 'node:buffer';

export const NULL_PARTITION = '__HIVE_DEFAULT_PARTITION__';

/** The columns that the folders of a path give, outermost first. */
export function partitionsOf(path: string): [key: string, value: string | null][] {
  return path
    .split('/')
    .slice(0, -1)
    .flatMap((folder) => {
      const [, key, value] = /^([^=]+)=(.*)$/s.exec(folder) ?? [];
      if (key === undefined || value === undefined) return [];
      return [[unescape(key), value === NULL_PARTITION ? null : unescape(value)]];
    });
}

/** What gives every row of a file the same value in some columns. */
export interface Partitioned {
  name: string;
  /** Values that the folders of `name` may not show: the captures of a pattern, or those in a Delta table's log. */
  partitions?: Record<string, string | null>;
}

/** The columns that a file's place gives it. If one is listed twice, the later value holds. */
export function partitionsOfFile({
  name,
  partitions,
}: Partitioned): [key: string, value: string | null][] {
  const inFolders = name.includes('=') ? partitionsOf(name) : [];
  return partitions ? [...inFolders, ...Object.entries(partitions)] : inFolders;
}

/** Decodes escapes such as `%2F`. A percent sign that does not start a valid escape is kept as it is. */
function unescape(name: string): string {
  return name.replace(/(?:%[\da-f]{2})+/gi, (escapes) => {
    const bytes = Buffer.from(escapes.replaceAll('%', ''), 'hex');
    return isUtf8(bytes) ? bytes.toString() : escapes;
  });
}
