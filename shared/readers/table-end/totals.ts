/** Tells totals, subtotals and trailer records from rows of data, by their labels and by whether the figures add up. */
import type { Warning } from '../../core/errors';
import { isProse } from '../csv/footer';
import { isFootnote, opensANote } from '../csv/notes';
import type { Scanner } from '../csv/scanner';
import { MAX_LINES_LEFT_OUT } from '../limits';
import type { SourceFile } from '../source-file';
import { type Figure, figureIn } from '../values/cell-shape';
import { type Match, readFigure, Sums } from './figures';
import { type Label, labelOf, STATISTIC } from './labels';
import type { RowSummary } from './summaries';
import type { Place } from './walk';
import { totalsSkipped, totalsSuspected } from './warnings';

/** A row that may be a total, and that no row of data has followed yet. */
interface Candidate extends Place {
  verdict: 'total' | 'suspect' | 'data';
  isSubtotal: boolean;
  label?: Label;
}

/** A total may have an average, a median, a count, a minimum and a maximum below it. */
const MAX_TOTALS_IN_A_ROW = 6;

const DAY = /^\d{1,4}[-/.]\d\d?[-/.]\d{1,4}/;

/** The codes of a trailer (the last record), in a file where each record starts with a type code. */
export const TRAILER_CODE = /^(?:[TZF]|9+)$/;

/** Matches the first cell of an unlabelled total: empty, or the `All` that pandas writes. */
export const NO_LABEL = /^(?:all\b.*)?$/i;

/** If `lastRow` is set, every row down to it is data, unless the `totals` setting says otherwise. */
export function leavesOutTotals({ totals, lastRow }: SourceFile['settings']): boolean {
  return totals === undefined ? lastRow === undefined : totals === 'skip';
}

export class Totals {
  readonly omitted: Place[] = [];
  private readonly subtotals = { count: 0, first: 0, labelled: 0, isStated: false };
  private readonly suspects: number[] = [];
  private readonly values: Float64Array;
  /** `sums` covers the whole table. `group` covers the rows since the last total, subtotal or blank line. */
  private readonly sums: Sums;
  private readonly group: Sums;
  /** A possible total in the first row, and the sums of the rows below it. */
  private top?: { line: number; figures: (Figure | undefined)[]; below: Sums };
  private candidates: Candidate[] = [];
  private isAfterBlank = false;

  constructor(
    private readonly sourceFile: SourceFile,
    private readonly width: number,
    /** Whether the first cell of each record gives its type. */
    private readonly hasRecordTypes: boolean,
  ) {
    this.values = new Float64Array(2 * width);
    [this.sums, this.group] = [new Sums(width), new Sums(width)];
  }

  /** Whether enough labelled rows add up to justify a warning. A company named Total may add up by chance. */
  private get hasSubtotals(): boolean {
    const { count, labelled, isStated } = this.subtotals;
    return isStated || (count > 0 && 2 * count >= labelled);
  }

  /** Whether an ordinary row would only be added to the sums. If so, `addSummary` can stand in for `add`. */
  get takesSummaries(): boolean {
    return this.candidates.length === 0 && !this.hasRecordTypes;
  }

  addSummary(summary: RowSummary): void {
    for (const sums of [this.sums, this.group, this.top?.below]) sums?.addSummary(summary);
  }

  blank(): void {
    this.isAfterBlank = true;
  }

  add(row: Scanner, place: Place): void {
    const { mayBeLabelled } = place;
    const isAfterTotal = this.candidates.some(({ verdict }) => verdict === 'total');
    const needsText = mayBeLabelled || isAfterTotal || this.hasRecordTypes;
    const texts = needsText ? row.texts() : [];
    const label = this.labelIn(texts, mayBeLabelled);
    if (label) this.addLabelled(row, texts, label, place);
    else if (isAfterTotal && texts.some((text) => STATISTIC.test(text))) {
      this.candidates.push({ ...place, verdict: 'total', isSubtotal: false });
    } else if (this.isUnlabelledTotal(row)) {
      const verdict = this.sourceFile.settings.totals === 'skip' ? 'total' : 'suspect';
      this.candidates.push({ ...place, verdict, isSubtotal: false });
    } else if (this.candidates.length === 0 || !mayBeNote(row)) {
      this.settleAsInner();
      this.addToSums(row);
    }
    this.isAfterBlank = false;
    if (this.candidates.length <= MAX_TOTALS_IN_A_ROW) return;
    // A long run of totals and statistics is more likely to be data, so it is read, with a warning.
    const totals = this.candidates.filter(({ verdict }) => verdict === 'total');
    if (totals.length > MAX_TOTALS_IN_A_ROW) {
      this.suspects.push(...totals.map(({ line }) => line));
      this.settleAsInner();
    }
    if (this.candidates.length > MAX_LINES_LEFT_OUT) this.settleAsInner();
  }

  /** Call this at the end of the file, and at the header of each further file that was concatenated to it. */
  endTable(): void {
    const { top, candidates } = this;
    // A row labelled as a subtotal counts as a total if it comes last and is the sum of all rows.
    for (const each of candidates) {
      if (each.verdict === 'total' && leavesOutTotals(this.sourceFile.settings))
        this.omitted.push(each);
      else if (each.verdict === 'total') this.suspects.push(each.line);
      else if (each.isSubtotal) this.countSubtotal(each);
      else if (each.verdict === 'suspect') this.suspects.push(each.line);
    }
    if (top && top.below.rows > 1 && top.below.match(top.figures) === 'all') {
      this.suspects.push(top.line);
    }
    this.candidates = [];
    this.top = undefined;
    this.sums.clear();
    this.group.clear();
  }

  warnings(): Warning[] {
    const { sourceFile, omitted, subtotals, suspects } = this;
    return [
      ...totalsSkipped(
        sourceFile,
        omitted.map(({ line }) => line),
      ),
      ...totalsSuspected(sourceFile, this.hasSubtotals ? subtotals.first : undefined, suspects),
    ];
  }

  private isUnlabelledTotal(row: Scanner): boolean {
    // For speed, decode the first cell only if it is empty or starts with an A.
    const mayBeOne = row.isEmpty(0) || ((row.bytes[row.starts[0] as number] as number) | 32) === 97;
    if (!mayBeOne || this.sums.rows < 3 || !NO_LABEL.test(row.text(0))) return false;
    return this.sums.match(row.texts().map(figureIn)) === 'all';
  }

  private labelIn(texts: string[], mayBeLabelled: boolean): Label | undefined {
    if (this.hasRecordTypes && TRAILER_CODE.test(texts[0] ?? '')) return 'trailer';
    const labels = mayBeLabelled ? texts.flatMap((text) => labelOf(text) ?? []) : [];
    return labels.find((label) => label !== 'phrase') ?? labels[0];
  }

  private addLabelled(row: Scanner, texts: string[], label: Label, place: Place): void {
    const figures = texts.map(figureIn);
    const [whole, part] = [this.sums.match(figures), this.group.match(figures)];
    const addsUp = (match: Match): boolean => match === 'all' || match === 'some';
    const isSubtotal =
      label === 'subtotal' ||
      (label !== 'trailer' && (addsUp(part) || addsUp(whole)) && this.sums.rows > 1);
    const verdict =
      label === 'trailer' ? this.classifyTrailer(texts) : this.classifyTotal(texts, label, whole);

    if (this.sourceFile.settings.totals === 'skip') {
      const mayBeData = label === 'trailer' || texts.some((text) => DAY.test(text));
      if (!mayBeData || isSubtotal || verdict !== 'data') {
        this.omitted.push(place);
        this.group.clear();
      } else this.addToSums(row);
      return;
    }
    const isFirst = this.sums.rows === 0 && this.top === undefined && label !== 'trailer';
    if (verdict === 'data' && !isSubtotal) this.settleAsInner();
    this.candidates.push({ ...place, verdict, isSubtotal, label });
    if (isSubtotal || verdict === 'total') this.group.clear();
    else this.addToSums(row);
    if (isFirst) this.top = { line: place.line, figures, below: new Sums(this.width) };
  }

  private classifyTotal(texts: string[], label: Label, match: Match): Candidate['verdict'] {
    // A row with a date is unlikely to be a total.
    if (texts.some((text) => DAY.test(text))) return match === 'all' ? 'suspect' : 'data';
    // With only one row above, an equal figure is weak evidence.
    const isWeak = label === 'phrase' && this.sums.rows < 2;
    if (match === 'all' || match === 'some') return isWeak ? 'suspect' : 'total';
    const isSetOff = this.isAfterBlank || texts.slice(0, this.width).includes('');
    const isPlain =
      label === 'total' && (isSetOff || texts.some((text) => /^grand |:$/i.test(text)));
    const isSparse = 2 * texts.filter((text) => text !== '').length <= this.width;
    return match === 'large' || ((isPlain || isSparse) && this.sums.rows > 0) ? 'suspect' : 'data';
  }

  /**
   * A trailer's row count may include the header and the trailer itself. The word `Trailer` alone is weak evidence,
   * because it may be data, such as a type of vehicle.
   */
  private classifyTrailer(texts: string[]): Candidate['verdict'] {
    const [first = '', ...rest] = texts;
    const { rows } = this.sums;
    const counts = rest.some(
      (text) => /^\d+$/.test(text) && [0, 1, 2].includes(Number(text) - rows),
    );
    const isName = /^[Tt]railer$|^[Ff]ooter$/.test(first);
    if (isName || TRAILER_CODE.test(first)) return counts ? 'suspect' : 'data';
    return counts ? 'total' : 'suspect';
  }

  /** Called when data follows the candidates. They are then inside the table, and not totals at its end. */
  private settleAsInner(): void {
    for (const each of this.candidates) {
      this.subtotals.labelled++;
      if (each.isSubtotal) this.countSubtotal(each);
    }
    if (this.candidates.length > 0) this.candidates = [];
  }

  private countSubtotal({ line, label }: Candidate): void {
    this.subtotals.isStated ||= label === 'subtotal';
    if (this.subtotals.count++ === 0) this.subtotals.first = line;
  }

  private addToSums({ bytes, starts, ends, cells }: Scanner): void {
    const { values, width } = this;
    for (let cell = 0; cell < width; cell++) {
      if (cell >= cells) values.fill(0, 2 * cell, 2 * cell + 2);
      else readFigure(bytes, starts[cell] as number, ends[cell] as number, values, 2 * cell);
    }
    if (this.isAfterBlank && this.candidates.length === 0) this.group.clear();
    this.sums.add(values);
    this.group.add(values);
    this.top?.below.add(values);
  }
}

/** Whether the row is a note, or a name with no figures. A total above such a row still ends its table. */
function mayBeNote(row: Scanner): boolean {
  const filled = row.filled();
  if (row.firstFilled() >= filled - 1) return true;
  return isProse(row, filled) && (opensANote(row.text(0)) || isFootnote(row.raw().trim()));
}
