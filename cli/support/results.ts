/** Prints and logs the results, warnings and errors of a run or a query. */
import { BucketlineError, toError, type Warning } from '../../shared/core/errors';
import { counted } from '../../shared/core/names';
import type { FilePatterns } from '../../shared/job/file-patterns';
import { describeChanges, formatDuration } from '../../shared/report/wording';
import { describeDestination } from '../../shared/schema/destinations';
import type { Manifest, RunSummary, Status } from '../../shared/schema/documents';
import type { Breach, TextRows } from '../../shared/schema/results';
import { isNumber } from '../../shared/schema/schema';
import type { Log } from './log-file';
import { withoutCells } from './log-redaction';
import { tableLines } from './table';
import { complain, print, printJson, tell } from './terminal';

/** Prints the first rows of an output, under a line that says where the full output is. */
export function printOutput(output: RunSummary['outputs'][number], place: string): void {
  const { name, rows, columns, preview } = output;
  const headings = columns.map(({ name, type }) => ({ name, right: isNumber(type) }));
  const more = rows - preview.length;
  const lines = tableLines(headings, preview);
  if (more > 0) lines.push([['dim', `… and ${counted(more, 'more row')}`]]);
  // Some outputs in a bucket have no preview. A header alone would make them look empty.
  const shown = preview.length === 0 && rows > 0 ? [] : lines;
  print([[['bold', name], `: ${counted(rows, 'row')} in ${place}`], ...shown, []]);
}

/** Prints the result of a query. */
export function printAnswer(
  { columns, rows, warnings }: { columns: string[]; rows: TextRows; warnings?: Warning[] },
  json = false,
): void {
  if (json) {
    printJson({ columns, rows, warnings });
    return;
  }
  const headings = columns.map((name, column) => ({
    name,
    right: rows.every((row) => /^-?[\d.]*$/.test(row[column] ?? '')),
  }));
  print(tableLines(headings, rows, Infinity));
  tellWarnings(warnings ?? []);
  tell(['dim', counted(rows.length, 'row')]);
}

/** Prints a line for each of a run's commits. */
export function printCommits({ job, tables = [] }: Manifest): void {
  print(
    tables.map((commit) => [
      ['bold', `${job}.${commit.name}`],
      `: version ${commit.version}, ${describeChanges(commit)}`,
      ...(commit.destinations ?? []).map((each) => `. ${describeDestination(each)}`),
    ]),
  );
}

/** Shows some of the rows that broke each expectation. */
export function tellBreaches(breaches: Breach[] = []): void {
  for (const { table, expected, count, columns, rows } of breaches.filter(
    ({ rows }) => rows.length > 0,
  )) {
    const headings = columns.map(({ name, type }) => ({ name, right: isNumber(type) }));
    tell(['bold', `${table} expects ${expected}`], `: ${counted(count, 'row')}`);
    for (const line of [...tableLines(headings, rows), []]) tell(...line);
  }
}

export function tellWarnings(warnings: Warning[]): void {
  for (const { code, message } of warnings) complain('warning', message, code);
}

/** Prints the warnings of a run that did not succeed, except the warning that its error will repeat. */
export function tellWarningsBefore(failure: BucketlineError, warnings: Warning[] = []): void {
  tellWarnings(warnings.filter(({ message }) => message !== failure.message));
}

/** Prints the last line of a successful run. `locate` returns the path or URL of one of the run's files. */
export function tellSuccess(manifest: Manifest, locate: (file: string) => string): void {
  const { read, rejected } = rowCounts(manifest);
  const erased = manifest.inputs.reduce((total, input) => total + (input.erased ?? 0), 0);
  const time = manifest.timings.total;
  tell(
    ['green', `${manifest.job} succeeded`],
    time === undefined ? '' : ` in ${formatDuration(time)}`,
    `: ${counted(read, 'row')} read`,
    rejected > 0
      ? ['yellow', `, ${counted(rejected, 'row')} set aside in ${locate('_rejects.csv')}`]
      : '',
    erased > 0 ? `, ${counted(erased, 'row')} of erased people left out` : '',
    `. Report: ${locate('_report.html')}`,
  );
}

export function rowCounts({ inputs, sources = [] }: Pick<Manifest, 'inputs' | 'sources'>): {
  read: number;
  rejected: number;
} {
  return {
    read:
      inputs.reduce((total, { rowsRead }) => total + rowsRead, 0) +
      sources.reduce((total, { rows }) => total + rows, 0),
    rejected: inputs.reduce((total, { rowsRejected }) => total + rowsRejected, 0),
  };
}

/** Returns the error that a command ends with when a batch has no result. */
export function failureOf(job: string, status: Status, patterns?: FilePatterns): BucketlineError {
  const { error, missing, retracted, warnings = [] } = status;
  const awaited = warnings.find(({ code }) => code === (retracted ? 'RETRACTED' : 'NO_COMMIT_YET'));
  const cause = error ?? awaited;
  if (cause) return toError(cause);
  if (missing.length === 0) {
    return new BucketlineError(
      'NOT_READY',
      `${job} waits for a _READY file at least as new as its inputs. Add one to the batch.`,
    );
  }
  const advice = missing.map((name) => {
    const from = patterns?.inputs.find(({ input }) => input === name)?.from;
    return from
      ? `Add a file that matches ${from}.`
      : '"bucketline jobs" lists the names that fit.';
  });
  return new BucketlineError(
    'MISSING_INPUT',
    `${job} has no file for ${missing.join(', ')}. ${[...new Set(advice)].join(' ')}`,
  );
}

/** Logs counts and messages, and no rows. */
export function logSummary(log: Log, { inputs, outputs, warnings }: RunSummary): void {
  for (const { name, key, rowsRead, rowsRejected } of inputs) {
    log('INFO', `Read ${key} as ${name}: ${counted(rowsRead, 'row')}, ${rowsRejected} rejected`);
  }
  for (const warning of warnings) log('WARNING', withoutCells(warning));
  for (const { name, rows } of outputs) log('INFO', `Wrote ${name}: ${counted(rows, 'row')}`);
}

/** Says where the outputs that have `to` were delivered. `place` turns a key into a path. */
export function tellDeliveries({ outputs }: Manifest, place: (key: string) => string): void {
  for (const { name, files } of outputs) {
    const to = files[0]?.to;
    const more = files.length > 1 ? ` and ${counted(files.length - 1, 'more file')}` : '';
    if (to !== undefined) tell(`The output ${name} goes to ${place(to)}${more}.`);
  }
}
