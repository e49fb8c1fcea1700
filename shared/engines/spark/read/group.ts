/** An input's files once their heads are read, and the groups in which Spark scans them. */
import type { Warning } from '../../../core/errors';
import type { Positions } from '../../../readers/header';
import type { SourceFile } from '../../../readers/source-file';
import type { Origin } from '../../engine';
import type { PlannedFile } from '../steps';
import type { CsvForm } from './text/form';

export interface ParquetForm {
  kind: 'parquet';
  positions: Positions;
  /** For each used column, its name in the file and its type to Spark. Null where it is absent. */
  stored: ({ name: string; type: string; isUtc: boolean } | null)[];
}

export interface OpenedFile {
  sourceFile: SourceFile;
  planned: PlannedFile;
  form: CsvForm | ParquetForm;
  warnings: Warning[];
}

export interface NumberedFile extends OpenedFile {
  f: number;
  uri: string;
  origin: Origin;
}

/** Files that are read alike. They share one scan, however many they are, under the name `view`. */
export interface Group extends Omit<OpenedFile, 'warnings'> {
  view: string;
  files: [NumberedFile, ...NumberedFile[]];
}

export type TextGroup = Group & { form: CsvForm };

export const isText = (group: Group): group is TextGroup => group.form.kind === 'csv';

export function groupsOf(id: string, files: NumberedFile[]): Group[] {
  const groups = new Map<string, Group>();
  for (const file of files) {
    const { sourceFile, planned, form } = file;
    const key = JSON.stringify([form, planned.firstLine, planned.conventions, planned.guessed]);
    const group = groups.get(key);
    const view = `${id}_group${groups.size}`;
    if (group) group.files.push(file);
    else groups.set(key, { view, sourceFile, planned, form, files: [file] });
  }
  return [...groups.values()];
}

/** Selects `list` from what was read as `view`, after the number `f` of each row's file. */
export function withFileNumber(
  view: string,
  files: readonly { f: number }[],
  list: string,
): string {
  const [first, ...others] = files;
  if (first && others.length === 0) return `SELECT ${first.f} AS f, ${list} FROM ${view} t`;
  return `SELECT /*+ BROADCAST(n) */ n.f, ${list} FROM ${view} t LEFT JOIN ${view}_files n ON t._metadata.file_path = n.path`;
}
