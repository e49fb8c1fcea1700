import { DELIMITERS } from './head';
import { numberPattern } from '../../sql/parse/numbers';
import type { Scanner } from './scanner';

/** A longer run of short rows is damage, not notes. */
export const MAX_NOTES = 100;

const NUMBER = numberPattern('.');
export const OPENS_A_NOTE =
  /^(?:[*#\u00a9\u2020]|(?:data )?(?:sources?|notes?)\s*\d*:|copyright\b)/i;

/** A run of notes, and the reader's mark from before the first of them. */
export interface Notes<Mark> {
  first: number;
  last: number;
  count: number;
  mark: Mark;
}

/** Follows the records as they pass, to tell at the end which of the last ones were notes. */
export class Footer<Mark> {
  private notes?: Notes<Mark>;
  private blanks = 0;
  /** The blank lines before each of the last two rows. Some files have one before every row. */
  private gap = -1;
  private earlierGap = -1;

  /** In a sheet, where empty cells are not stored, no row counts as short. */
  constructor(
    private readonly mark: () => Mark,
    private readonly isSheet = false,
  ) {}

  blank(): void {
    this.blanks++;
  }

  /** Takes note of a record that is neither blank nor a header. */
  record(row: Scanner, filled: number, width: number, line: number): void {
    const isShort = row.cells < width && !this.isSheet;
    const mayBeNote = isShort || this.blanks > 0 || this.notes !== undefined;
    if (mayBeNote && width > 1 && this.isNote(row, filled, width, isShort)) {
      this.notes ??= { first: line, last: line, count: 0, mark: this.mark() };
      this.notes.last = line;
      this.notes.count++;
      return;
    }
    this.earlierGap = this.gap < 0 ? this.blanks : this.gap;
    this.gap = this.blanks;
    this.blanks = 0;
    this.notes = undefined;
  }

  /** The notes that end the table, if it ends here. */
  end(): Notes<Mark> | undefined {
    const { notes } = this;
    [this.notes, this.blanks] = [undefined, 0];
    return notes && notes.count <= MAX_NOTES ? notes : undefined;
  }

  private isNote(row: Scanner, filled: number, width: number, isShort: boolean): boolean {
    if ((this.notes?.count ?? 0) > MAX_NOTES) return filled === 1;
    const afterBlank = this.blanks > Math.max(0, Math.min(this.gap, this.earlierGap));
    if (filled > 1) {
      const cannotBeRow = row.cells !== width && (afterBlank || this.notes !== undefined);
      return isProse(row, filled) && (cannotBeRow || OPENS_A_NOTE.test(row.text(0)));
    }
    if (!afterBlank && !isShort) return false;
    const text = row.text(0);
    return !NUMBER.test(text) && !isRowOfOtherSeparator(text, width);
  }
}

/** Whether the record may be a sentence, which nobody thought to quote for its commas. */
export function isProse(row: Scanner, filled: number): boolean {
  for (let cell = 1; cell < filled; cell++) if (!row.startsWithSpace(cell)) return false;
  return true;
}

/** In prose, a space follows a comma or a semicolon. */
function isRowOfOtherSeparator(text: string, width: number): boolean {
  return DELIMITERS.some((delimiter) => {
    const cells = text.split(delimiter);
    return cells.length >= width && !cells.slice(1).every((cell) => cell.startsWith(' '));
  });
}
