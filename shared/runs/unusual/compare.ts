/** Compares a batch with the others of its job, and words the warnings. It reads and writes nothing. */
import { createWarning, type Warning } from '../../core/errors';
import { cellText, type ComparedFigure } from '../../core/facts';
import { counted, quoted } from '../../core/names';
import { ownEntry } from '../../core/own-entry';
import { limitRepeatedWarnings } from '../../readers/accounts';
import { formatFigure } from '../../report/wording';
import type { InputFigures, MeasuredInput, UndeclaredHeader } from '../../schema/figures';
import type { HistoryEntry } from './history';
import { batchesBefore, FEWEST_NEIGHBOURS, type Neighbour, neighboursOf } from './neighbours';
import { judgeNulls, judgeRows, judgeSize, judgeTime, type Point, type Verdict } from './rule';

/** An input is expected to repeat, as a price list does, once this share of the batches have repeated another. */
const USUAL_REPEATS = { share: 0.2, least: 2 };

type Other = InputFigures & { batch: string };

export interface Comparison {
  warnings: Warning[];
  /** Every figure that could be compared, usual or not. */
  figures: ComparedFigure[];
  /** The most batches that any input was compared with. */
  neighbours: number;
}

/** `history` is in the order in which the batches ran. The batch's own earlier figures are ignored. */
export function compareBatch(
  batch: string,
  inputs: Record<string, MeasuredInput>,
  history: HistoryEntry[],
): Comparison {
  const comparison: Comparison = { warnings: [], figures: [], neighbours: 0 };
  for (const [input, own] of Object.entries(inputs)) {
    const others = history.flatMap((entry): Other | [] => {
      const figures = entry.batch !== batch && ownEntry(entry.inputs, input);
      return figures ? { ...figures, batch: entry.batch } : [];
    });
    const neighbours = neighboursOf(batch, others);
    comparison.neighbours = Math.max(comparison.neighbours, neighbours.length);
    comparison.warnings.push(...newColumns(batch, input, own, others));
    if (neighbours.length < FEWEST_NEIGHBOURS) continue;
    const figures = compareFigures(input, own, neighbours);
    comparison.figures.push(...figures);
    comparison.warnings.push(
      ...repeatedFiles(input, own, others, neighbours),
      ...figures.filter(({ isUnusual }) => isUnusual).map(unusualFigure),
    );
  }
  return { ...comparison, warnings: limitRepeatedWarnings(comparison.warnings) };
}

function compareFigures(
  input: string,
  own: InputFigures,
  neighbours: Neighbour<Other>[],
): ComparedFigure[] {
  const figures: ComparedFigure[] = [];
  const compare = (
    about: Pick<ComparedFigure, 'measure' | 'column'>,
    read: (figures: InputFigures) => number | undefined,
    judge: (value: number, others: Point[]) => Verdict,
  ): void => {
    const value = read(own);
    const points = neighbours.flatMap(({ item, offset }) => {
      const other = read(item);
      return other === undefined ? [] : { value: other, offset };
    });
    if (value === undefined || points.length < FEWEST_NEIGHBOURS) return;
    const { usual, isUnusual } = judge(value, points);
    const rounded = ['rows', 'time'].includes(about.measure)
      ? Math.round(usual)
      : Number(usual.toPrecision(3));
    figures.push({ input, ...about, value, usual: rounded, isUnusual });
  };

  // The times of day decide only where the rows leave a doubt.
  let mayBeCutOff = false;
  compare(
    { measure: 'rows' },
    ({ rows }) => rows,
    (rows, others) => {
      const verdict = judgeRows(rows, others);
      mayBeCutOff = verdict.isShort && !verdict.isUnusual;
      return verdict;
    },
  );
  for (const [column, { isInteger = false }] of Object.entries(own.columns)) {
    compare(
      { measure: 'nulls', column },
      ({ columns }) => ownEntry(columns, column)?.nulls,
      (share, others) => judgeNulls(share, own.rows, others),
    );
    compare(
      { measure: 'size', column },
      ({ columns }) => ownEntry(columns, column)?.size,
      (size, others) => judgeSize(size, isInteger, others),
    );
    compare(
      { measure: 'time', column },
      ({ columns }) => ownEntry(columns, column)?.time,
      (time, others) => {
        const { usual, isUnusual } = judgeTime(time, others);
        return { usual, isUnusual: isUnusual && mayBeCutOff };
      },
    );
  }
  return figures;
}

function unusualFigure(figure: ComparedFigure): Warning {
  const { input, column, measure } = figure;
  const [value, usual] = [formatFigure(measure, figure.value), formatFigure(measure, figure.usual)];
  const explanation = {
    rows: `The input ${input} has ${counted(figure.value, 'row')}, where about ${usual} is usual.`,
    nulls: `The column "${column}" of ${input} is empty in ${value} of the rows, where about ${usual} is usual.`,
    size: `A typical value in the column "${column}" of ${input} is ${value}, where about ${usual} is usual.`,
    time: `The input ${input} may have been cut off. It has fewer rows than usual, and the mean time of day in its column "${column}" is ${value}, where about ${usual} is usual.`,
  }[measure];
  return createWarning('UNUSUAL_BATCH', { input, column, figures: [figure], explanation });
}

function repeatedFiles(
  input: string,
  own: InputFigures,
  others: Other[],
  neighbours: Neighbour<Other>[],
): Warning[] {
  const original = others.find(({ content }) => content === own.content);
  if (original === undefined || own.rows === 0) return [];
  const contents = neighbours.flatMap(({ item }) => (item.rows > 0 ? item.content : []));
  const repeats = contents.length - new Set(contents).size;
  if (repeats >= Math.max(USUAL_REPEATS.least, USUAL_REPEATS.share * contents.length)) return [];
  return [
    createWarning('UNUSUAL_BATCH', {
      input,
      otherBatch: original.batch,
      explanation: `The input ${input} has the same files as it had in the batch ${quoted(original.batch)}, so their ${counted(own.rows, 'row')} may have been sent twice.`,
    }),
  ];
}

function newColumns(batch: string, input: string, own: MeasuredInput, others: Other[]): Warning[] {
  if (own.undeclared.length === 0) return [];
  const withHeaders = others.filter(({ headers }) => headers !== '');
  const previous = batchesBefore(batch, withHeaders);
  const [before] = previous;
  if (before === undefined) return [];
  const count = (headers: string, hash: string): number =>
    headers.split(' ').filter((each) => each === hash).length;
  const isNew = ({ hash, isJson }: UndeclaredHeader): boolean => {
    // A program that writes JSON often leaves out a key whose value is null, so one batch may lack a usual key.
    const earlier = isJson ? withHeaders : previous;
    // Short hashes can be equal by chance, so they are counted.
    return earlier.every(({ headers }) => count(headers, hash) < count(own.headers, hash));
  };
  return own.undeclared.filter(isNew).map(({ file, position, text, isJson, isKept }) => {
    const noun = isJson ? 'key' : 'column';
    const which = text === undefined ? ` in position ${position}` : `, ${quoted(text)},`;
    const hidden =
      text === undefined ? ' It is not named, because the input has sensitive columns.' : '';
    return createWarning('NEW_COLUMN', {
      ...{ input, file, position, isJson, otherBatch: before.batch },
      header: text === undefined ? undefined : cellText(text),
      explanation: `${file} has a ${noun}${which} that the job does not declare, and that the batch ${quoted(before.batch)} did not have.${hidden}`,
      advice: isKept
        ? 'It is kept. Declare it in the job to give it a type or checks.'
        : 'Declare it in the job if you need its values.',
    });
  });
}
