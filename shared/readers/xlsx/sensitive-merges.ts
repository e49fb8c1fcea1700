/**
 * A cell that is merged over a sensitive column may hold a sensitive value, whichever column the value is stored in.
 */
import { createError } from '../../core/errors';
import { cellText } from '../../core/facts';
import { foldName, quoted } from '../../core/names';
import { hiddenColumns } from '../../job/columns';
import type { Layout } from '../csv/layout';
import { givenPosition, knownHeaders } from '../header';
import type { SourceFile } from '../source-file';
import type { Range } from './marks';

/** Refuses the merged cells that join a sensitive column to a column that is read. */
export class SensitiveMerges {
  /** The headers that match the sensitive columns, normalised by `foldName`. */
  private readonly headers: string[] = [];
  private readonly sensitive = new Set<number>();
  /** True once a later header has a sensitive column in another position. Any column may then be sensitive. */
  private haveMoved = false;

  constructor(
    private readonly sourceFile: SourceFile,
    private readonly layout: Layout,
  ) {
    const { header, positions, width } = layout;
    const all = Array.from({ length: width }, (_, at) => at);
    for (const [name, column] of hiddenColumns(sourceFile.declared.columns)) {
      const names = knownHeaders({ ...sourceFile, declared: { columns: { [name]: column } } });
      this.headers.push(...names);
      const found = all.filter((at) => names.includes(foldName(header?.[at] ?? '')));
      const given = givenPosition(sourceFile, name);
      if (given !== undefined) found.push(given);
      // If the header does not name the sensitive column, it could be any column that is not read.
      const unread = all.filter((at) => !positions.includes(at) && header?.[at] !== '');
      for (const at of found.length > 0 ? found : unread) this.sensitive.add(at);
    }
  }

  /** Whether the input has any sensitive column. */
  get isNeeded(): boolean {
    return this.headers.length > 0;
  }

  crosses({ left, right }: Range): boolean {
    if (!this.isNeeded || right <= left) return false;
    if (this.haveMoved) return true;
    const isInside = (column: number): boolean => column >= left && column <= right;
    const { header, positions } = this.layout;
    // A column with no heading may be sensitive, and the merge would copy its value to the right.
    return (
      positions.some(isInside) && (header?.[left] === '' || [...this.sensitive].some(isInside))
    );
  }

  /**
   * Throws if a merge could expose a sensitive value. Called with each row's CSV cells, and the merges that start in
   * it.
   */
  check(row: number, cells: string[], ranges: Range[]): void {
    if (row > (this.sourceFile.settings.lastRow ?? Infinity)) return;
    this.haveMoved ||= cells.some(
      (cell, at) => !this.sensitive.has(at) && this.headers.includes(foldName(cell.slice(1, -1))),
    );
    const range = ranges.find((each) => this.crosses(each));
    if (range === undefined) return;
    const { name, sheet = '', input } = this.sourceFile;
    throw createError('SENSITIVE_MERGE', {
      input,
      file: name,
      sheet: cellText(sheet),
      line: range.top,
      fixes: [{ setting: 'lastRow' }],
      explanation: `${name} has a cell in row ${range.top} of the sheet ${quoted(sheet)} that is merged over columns ${range.left + 1} to ${range.right + 1}, so a sensitive value could be read as another column's. Unmerge it, and put each value in its own column.`,
      advice: `If that row is below the table, set inputs.${input}.lastRow in job.json to the table's last row.`,
    });
  }
}
