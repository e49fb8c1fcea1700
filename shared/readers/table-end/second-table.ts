/** Tells the header of a second table from a bad row of the first. */
import { foldName } from '../../core/names';
import { usedColumns } from '../../job/columns';
import { STAMP } from '../../sql/parse/dates';
import { MISSING } from '../../sql/parse/numbers';
import type { Layout } from '../csv/layout';
import type { Scanner } from '../csv/scanner';
import { firstInFile } from '../header';
import type { SourceFile } from '../source-file';
import { figureIn } from './figures';

type Table = Pick<Layout, 'header' | 'positions' | 'width' | 'usualCells'>;

/** What people type where a value is wanting, which heads no column. */
const STAND_IN =
  /^(?:[^\p{L}]*|.|#.*|unknown|tb[acd]|n\.?\/?[ad]\.?|nan|nil|none|missing|pending|error|invalid|bad|x+|true|false|yes|no)$/iu;

const YEAR = /^(?:19|20)\d\d$/;

/**
 * How far a record looks like another header. A `sure` one has a heading of the first table. A `likely` one has
 * words where values belong, or another width, and the rows around it must bear that out.
 */
export function headingSign(
  sourceFile: SourceFile,
  table: Table,
  row: Scanner,
  isSetOff: boolean,
): 'sure' | 'likely' | undefined {
  const isOwnHeading = (cell: string, at: number): boolean =>
    cell !== '' && foldName(cell) === foldName(table.header?.[at] ?? '');
  const first = firstInFile(table.positions);
  if (!isSetOff && !(first < row.cells && isOwnHeading(row.text(first), first))) return undefined;

  const cells = row.texts();
  const filled = cells.filter((cell) => cell !== '');
  const isValue = (cell: string): boolean => figureIn(cell) !== undefined || STAMP.test(cell);
  const isProse =
    filled.length > 1 &&
    cells.every((cell, at) => at === 0 || cell === '' || row.startsWithSpace(at));
  if (filled.length < 2 || filled.some((cell) => isValue(cell) && !YEAR.test(cell)))
    return undefined;

  const { nulls = [] } = sourceFile.settings;
  const isWord = (cell = ''): boolean =>
    !STAND_IN.test(cell) && !MISSING.includes(cell.toLowerCase()) && !nulls.includes(cell);
  const typed = usedColumns(sourceFile.declared.columns).flatMap(([, { type }], at) =>
    type === 'text' ? [] : (cells[table.positions[at] ?? -1] ?? ''),
  );
  const hasWords = typed.some(isWord);
  const hasStandIn = typed.some((cell) => cell !== '' && !isWord(cell));
  if (cells.some(isOwnHeading) && (isSetOff || hasWords)) return 'sure';
  if (!isSetOff || isProse || filled.some((cell) => YEAR.test(cell))) return undefined;
  const hasOtherWidth = row.cells !== table.usualCells && row.cells !== table.width;
  return (hasWords && !hasStandIn) ||
    (hasOtherWidth && sourceFile.sheet === undefined && filled.every(isWord))
    ? 'likely'
    : undefined;
}

/** How many rows are remembered, to see whether a would-be heading is one of their values. */
const REMEMBERED_ROWS = 1000;

/** Follows a table's records until another table starts. */
export class SecondTable {
  /** The header that was found, and the last line of the table above it. */
  found?: { start: number; line: number; lastRow: number; mayBeRow?: boolean };
  private suspect?: NonNullable<SecondTable['found']> & { cells: number };
  private readonly firstCells = new Set<string>();
  private rows = 0;
  private lastRow = 0;
  private blanks = 0;
  private titles = 0;
  /** The fewest and the most blank lines that have stood between two rows. */
  private gaps?: { least: number; most: number };

  constructor(
    private readonly sourceFile: SourceFile,
    private readonly table: Table,
  ) {}

  /** Whether the last record may yet prove to be a header. */
  get isInDoubt(): boolean {
    return this.suspect !== undefined;
  }

  blank(): void {
    this.blanks++;
    this.suspect = undefined;
  }

  /** `mayBeName` is false for a record whose first used cell is no heading. */
  add(row: Scanner, { start, line }: { start: number; line: number }, mayBeName: boolean): void {
    const { suspect, table } = this;
    this.suspect = undefined;
    if (suspect && row.filled() > 1 && (row.cells === suspect.cells || this.sourceFile.sheet)) {
      this.found = suspect;
      return;
    }
    if (table.width > 1 && row.firstFilled() >= row.filled() - 1) {
      if (this.blanks > 0 || row.cells < table.width) this.titles++;
      return;
    }
    const { least = 0, most = 0 } = this.gaps ?? {};
    const isSetOff = this.blanks > least || this.titles > 0;
    const sign =
      this.rows > 0 &&
      (isSetOff || mayBeName) &&
      headingSign(this.sourceFile, table, row, isSetOff);
    const place = { start, line, lastRow: this.lastRow };
    if (sign === 'sure') this.found = place;
    else if (sign && (this.titles > 0 || this.blanks > most) && !this.firstCells.has(row.text(0))) {
      this.suspect = {
        ...place,
        cells: row.cells,
        mayBeRow: this.titles === 0 && row.cells === table.usualCells,
      };
    }
    if (this.rows > 0 && (this.gaps === undefined || this.blanks < least || this.blanks > most)) {
      this.gaps = {
        least: this.gaps ? Math.min(least, this.blanks) : this.blanks,
        most: Math.max(most, this.blanks),
      };
    }
    if (this.rows++ < REMEMBERED_ROWS && !row.isEmpty(0)) this.firstCells.add(row.text(0));
    [this.lastRow, this.blanks, this.titles] = [line, 0, 0];
  }
}
