/** Finds out from a failed run's status which columns of which file have no usable header. */
import * as z from 'zod';
import type { Status } from '../../../shared/schema/documents';
import type { Choice } from './api';

// Others can write to an output folder, so the stored facts are checked before they are used.
const header = z.object({ text: z.string() });
const headerFacts = z.object({
  input: z.string(),
  file: z.string(),
  column: z.string(),
  isJson: z.boolean().default(false),
  matches: z.array(header).default([]),
  missingColumns: z.array(z.object({ column: z.string(), nearest: header.optional() })).default([]),
  columnHeaders: z.record(z.string(), z.array(z.union([z.string(), z.number()]))),
  hasSensitiveColumns: z.boolean(),
  candidates: z.array(header).default([]),
  fixes: z.array(z.object({ setting: z.string() })),
});

export interface HeaderMismatch {
  /** The object that holds the file: the file itself, or its zip archive. */
  object: Status['files'][number];
  /** The file's path within the batch. */
  file: string;
  input: string;
  /** The columns that have no usable header. */
  columns: string[];
  /** True if the file lacks their headers. False if it has one twice, or a setting points at the wrong place. */
  isMissing: boolean;
  /** For each of the input's columns, the headers or the position by which the run looked for it. */
  columnHeaders: Map<string, Choice[]>;
  hasSensitiveColumns: boolean;
  isJson: boolean;
  /** One heading from the line that the run treated as the header. */
  knownHeader?: string;
  /** The headers that the run's error quotes as the nearest. */
  nearest: string[];
}

/**
 * Returns undefined unless the run failed on a column whose header a setting can give. That includes the status of
 * an earlier release, which lacks some facts, and whose function would refuse the `aliases` setting.
 */
export function headerMismatchOf(
  { error, files }: Status,
  prefix: string,
): HeaderMismatch | undefined {
  const facts = headerFacts.safeParse(error?.facts).data;
  if (facts === undefined) return undefined;
  const { input, file, column, isJson, matches, missingColumns, candidates, fixes } = facts;
  if (!fixes.some(({ setting }) => setting === `columns.${column}`)) return undefined;

  // A file that a pattern matched is named by its whole key, and its captured columns add folders such as `shop=7/`.
  const plain = (path: string): string => path.replace(/[^/]+=[^/]*\//g, '');
  const holds = (key: string, path: string): boolean => path === key || path.startsWith(`${key}/`);
  const [object] = files
    .filter(({ key }) =>
      key.startsWith(prefix)
        ? holds(key, prefix + file)
        : file.startsWith(key.replace(/[^/]*$/, '')) && holds(plain(key), plain(file)),
    )
    .sort((a, b) => b.key.length - a.key.length);
  if (object === undefined) return undefined;
  const isMissing = missingColumns.length > 0;
  const nearest = missingColumns.flatMap((each) => each.nearest?.text ?? []);
  return {
    object,
    file,
    input,
    columns: isMissing ? missingColumns.map((each) => each.column) : [column],
    isMissing,
    columnHeaders: new Map(Object.entries(facts.columnHeaders)),
    hasSensitiveColumns: facts.hasSensitiveColumns,
    isJson,
    knownHeader: nearest[0] ?? (matches[0] ?? candidates[0])?.text,
    nearest,
  };
}
