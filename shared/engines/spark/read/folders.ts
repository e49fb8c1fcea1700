import { usedColumns } from '../../../job/columns';
import { folderCell, IN_FOLDER, type Positions } from '../../../readers/header';
import type { SourceFile } from '../../../readers/source-file';
import { spark as d } from '../../../sql/dialects/spark';

/** Puts into `cells` those that the files' folders give. The files are read alike, and are in order of `f`. */
export function withFolderCells(
  cells: string,
  positions: Positions,
  files: [{ f: number; sourceFile: SourceFile }, ...{ f: number; sourceFile: SourceFile }[]],
): string {
  const [{ f: first, sourceFile }] = files;
  const given = usedColumns(sourceFile.declared.columns).flatMap(([name], at) => {
    if (positions[at] !== IN_FOLDER) return [];
    const values: (string | undefined)[] = [];
    for (const file of files) values[file.f - first] = folderCell(file.sourceFile, name);
    const list = d.list(Array.from(values, (value) => d.text(value ?? '')));
    return [{ name: `c${at}`, value: d.element(list, `f - ${first - 1}`) }];
  });
  if (given.length === 0) return cells;
  const added = given.map(({ name, value }) => `${value} AS ${name}`);
  return `SELECT * EXCEPT (${given.map(({ name }) => name).join(', ')}), ${added.join(', ')} FROM (${cells})`;
}
