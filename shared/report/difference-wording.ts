/** Puts what `bucketline diff` found into words and rows of text, for the terminal and for the page alike. */
import type { Diagnostic, Warning } from '../core/errors';
import { counted, quoted } from '../core/names';
import {
  type BatchDifference,
  type ColumnDifference,
  differs,
  hasDifferences,
  type JobDifference,
  type ResultDifference,
} from '../schema/differences';
import { formatNumber } from './wording';

const NAMED_BATCHES = 5;

export const HIDDEN_NOTE =
  'These results may be from before a column became sensitive, so a published cell is shown only if a new row has the same value.';

export const SUMMARY_HEADINGS = [
  ...['result', 'batch'].map((name) => ({ name, isNumber: false })),
  ...['before', 'after', 'added', 'removed', 'changed'].map((name) => ({ name, isNumber: true })),
];

/** A row for each result that differs. The batches in which an output stays the same share one row. */
export function summaryRows({ results }: JobDifference): string[][] {
  const names = [...new Set(results.map(({ name }) => name))];
  return names.flatMap((name) => {
    const own = results.filter((result) => result.name === name);
    const same = own.filter((result) => !differs(result));
    if (same.length < 2) return own.map(summaryRow);
    const rows = formatNumber(same.reduce((total, { rowsAfter = 0 }) => total + rowsAfter, 0));
    const batches = `(${formatNumber(same.length)} ${same.length < own.length ? 'others' : 'batches'})`;
    return [...own.filter(differs).map(summaryRow), [name, batches, rows, rows, '0', '0', '-']];
  });
}

function summaryRow({ name, batch, rowsBefore, rowsAfter, key, rows }: ResultDifference): string[] {
  const { added = 0, removed = 0, changed = 0 } = rows ?? {};
  const counts = [rowsBefore, rowsAfter, added, removed, key.length > 0 ? changed : undefined];
  const cells = counts.map((count) => (count === undefined ? '-' : formatNumber(count)));
  return [name, batch === null ? '(table)' : batch || '-', ...cells];
}

/** The results that differ, with at most `most` batches of each output, and how many that leaves out. */
export function detailed(
  { results }: JobDifference,
  most: number,
): { shown: ResultDifference[]; more: number } {
  const counts = new Map<string, number>();
  const differing = results.filter(differs);
  const shown = differing.filter(({ name }) => {
    const count = (counts.get(name) ?? 0) + 1;
    counts.set(name, count);
    return count <= most;
  });
  return { shown, more: differing.length - shown.length };
}

export function describeLeftOutDetails(more: number): string {
  return `The details of ${counted(more, 'more result')} are left out. To see one batch's, give --batch.`;
}

/** For example `table, by id` or `output of the batch "may"`. */
export function describeResult({ batch, key }: ResultDifference): string {
  if (batch === null) return key.length > 0 ? `table, by ${key.join(' and ')}` : 'table';
  return batch === '' ? 'output' : `output of the batch ${quoted(batch)}`;
}

/** Everything that differs in a result, apart from its sums and examples, as sentences. */
export function sentencesOn(result: ResultDifference): string[] {
  const { rowsBefore, rowsAfter, key, rows, remarks } = result;
  if (rowsBefore === undefined) return [`It is new, with ${counted(rowsAfter ?? 0, 'row')}.`];
  if (rowsAfter === undefined)
    return [`The job no longer has it, so a rerun deletes its ${counted(rowsBefore, 'row')}.`];
  if (rows === undefined) return remarks;
  const { added, removed, changed, columns, isOnlyColumns } = rows;
  const keyed = key.length > 0 ? `, ${formatNumber(changed)} changed` : '';
  return [
    `${counted(added, 'row')} added, ${formatNumber(removed)} removed${keyed}.`,
    ...columns.map((column) => describeColumn(column, key.length > 0)),
    ...(isOnlyColumns ? ['In all the other columns, the rows are the same.'] : []),
    ...remarks,
  ];
}

function describeColumn(column: ColumnDifference, hasKey: boolean): string {
  const { name, typeBefore, typeAfter, rows } = column;
  const subject = `The column ${quoted(name)}`;
  if (typeBefore === undefined) return `${subject} is new (${typeAfter}).`;
  if (typeAfter === undefined) return `${subject} is removed.`;
  const retyped = typeBefore !== typeAfter && `changes from ${typeBefore} to ${typeAfter}`;
  const values = rows > 0 && `differs in ${hasKey ? '' : 'at least '}${counted(rows, 'row')}`;
  return `${subject} ${[retyped, values].filter(Boolean).join(', and ')}.`;
}

/** Groups the digits of a sum by thousands. The sum stays text, because a number would lose digits. */
export function formatSum(sum: string | null): string {
  return sum?.replace(/\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, ',')) ?? '-';
}

function nameBatches(names: string[]): string {
  if (names.length === 1) return names[0] ? `The batch ${quoted(names[0])}` : 'The batch';
  const more = names.length - NAMED_BATCHES;
  const listed = names.slice(0, NAMED_BATCHES).map(quoted).join(', ');
  return `${counted(names.length, 'batch', 'batches')} (${listed}${more > 0 ? ` and ${formatNumber(more)} more` : ''})`;
}

/** Groups the batches that have the same diagnostic, so that it is shown once. */
function grouped(
  batches: BatchDifference[],
  diagnosticsOf: (batch: BatchDifference) => Diagnostic[],
): (Diagnostic & { subject: string })[] {
  const groups = new Map<string, Diagnostic & { names: string[] }>();
  for (const batch of batches) {
    for (const { code, message } of diagnosticsOf(batch)) {
      const group = groups.get(code + message) ?? { code, message, names: [] };
      group.names.push(batch.batch);
      groups.set(code + message, group);
    }
  }
  return [...groups.values()].map(({ names, ...rest }) => ({
    ...rest,
    subject: nameBatches(names),
  }));
}

/** The errors of the batches that would fail, each under a sentence that names those batches. */
export function failuresOf({ batches }: JobDifference): (Diagnostic & { heading: string })[] {
  return [false, true].flatMap((wasFailing) =>
    grouped(batches, ({ error, isNewFailure }) =>
      error && isNewFailure !== wasFailing ? [error] : [],
    ).map(({ subject, ...error }) => ({
      ...error,
      heading: wasFailing
        ? `${subject} would still fail.`
        : `${subject} would newly fail. A failed run leaves the published results as they are.`,
    })),
  );
}

export function describeRejects({ batch, rejects }: BatchDifference): string {
  const { before = 0, after = 0, newly = 0 } = rejects ?? {};
  const totals = `${formatNumber(before)} before, ${formatNumber(after)} after`;
  const change =
    newly > 0
      ? `newly reject ${counted(newly, 'row')}`
      : `accept ${counted(before - after, 'row')} that it rejected`;
  return `${nameBatches([batch])} would ${change} (rejected: ${totals}).`;
}

/** What has changed or gone since the batches ran, and what their runs would newly warn of. */
export function warningsOf({ batches, notes }: JobDifference): Warning[] {
  const about = (verb: string, diagnosticsOf: (batch: BatchDifference) => Warning[]): Warning[] =>
    grouped(batches, diagnosticsOf).map(({ subject, code, message }) => ({
      code,
      message: subject === 'The batch' && verb === '' ? message : `${subject}${verb}: ${message}`,
    }));
  return [
    ...notes,
    ...about('', (batch) => batch.notes),
    ...about(' would newly warn', (batch) => batch.newWarnings),
  ];
}

/** The outcome in a few sentences. */
export function verdictOn(found: JobDifference): string {
  const { batches, results } = found;
  const rerun = `A rerun of ${counted(batches.length, 'batch', 'batches')}`;
  const [failing, incomplete] = [
    batches.filter(({ isNewFailure }) => isNewFailure).length,
    batches.filter(({ isIncomplete }) => isIncomplete).length,
  ];
  if (!hasDifferences(found)) return `${rerun} would change nothing.`;
  const rejecting = batches.filter(({ rejects }) => rejects?.newly).length;
  const changing = results.filter(differs).length;
  return [
    `${rerun} would change ${formatNumber(changing)} of ${counted(results.length, 'result')}.`,
    failing > 0 && `${counted(failing, 'batch', 'batches')} would newly fail.`,
    rejecting > 0 && `${counted(rejecting, 'batch', 'batches')} would newly reject rows.`,
    incomplete > 0 && `${counted(incomplete, 'batch', 'batches')} could not be compared in full.`,
  ]
    .filter(Boolean)
    .join(' ');
}
