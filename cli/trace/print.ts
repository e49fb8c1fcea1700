/** Prints a trace, as tables of text or as JSON. */
import { counted, cutShort } from '../../shared/core/names';
import type { Cells, Trace } from '../../shared/runs/trace/result';
import { tellWarnings } from '../support/results';
import { tableLines } from '../support/table';
import { print, printable, type Span, tell } from '../support/terminal';

const ROWS_PER_WRITE = 10_000;

export function printTrace(name: string, trace: Trace): void {
  const { exact, rows, rejected, chosen, counts, warnings } = trace;
  if (counts.chosen > 0) {
    const lines = table(chosen.map(({ batch, cells }) => ({ place: { batch }, cells })));
    print([[['bold', name], `: ${counted(counts.chosen, 'row')}`], ...lines]);
    print([...more(counts.chosen - chosen.length), []]);
  }
  const hasSeveralJobs = new Set([...rows, ...rejected].map(({ job }) => job)).size > 1;
  for (const { job, input, rows: count } of counts.inputs) {
    const own = rows.filter((row) => row.job === job && row.input === input);
    const lines = table(
      own.map(({ batch, file, line, cells }) => ({ place: { batch, file, line }, cells })),
    );
    const title: Span[] = [
      'From the input ',
      ['bold', input],
      ` of ${job}: ${counted(count, 'row')}`,
    ];
    print([title, ...lines, ...more(count - own.length), []]);
  }
  if (rejected.length > 0) {
    const lines = table(
      rejected.map(({ job, input, batch, file, line, column, code, value }) => ({
        place: { ...(hasSeveralJobs && { job }), input, batch, file, line },
        cells: { column, code, value },
      })),
    );
    print([[['bold', 'Rejected rows with the same key:']], ...lines, []]);
  }

  tellWarnings(warnings);
  if (counts.otherRejected > 0) {
    const others = counted(counts.otherRejected, rejected.length > 0 ? 'other row' : 'row');
    tell(`Rejected with another key, or one that cannot be read: ${others}. See _rejects.csv.`);
  }
  if (counts.chosen === 0)
    tell(`No row of ${name} ${exact ? 'meets' : 'was found to meet'} the condition.`);
  else {
    const verdict: Span = exact
      ? ['green', 'The trace is exact.']
      : ['yellow', 'The trace is not exact.'];
    tell(`${counted(rowCount(trace), 'input row')}. `, verdict);
  }
}

/** One row a line, and a part at a time, because a million rows may not fit in one string. */
export function printTraceAsJson(trace: Trace): void {
  const { exact, rows, ...rest } = trace;
  const cut = rowCount(trace) - rows.length;
  if (cut > 0) {
    const message = `The list lacks ${counted(cut, 'row')}. To list more, raise --limit.`;
    rest.warnings.push({ code: 'TRACE_INEXACT', message });
  }
  const write = (text: string): boolean => process.stdout.write(text);
  const json = (value: unknown): string => printable(JSON.stringify(value));
  write(`{\n  "exact": ${String(exact && cut === 0)}`);
  for (const [key, value] of Object.entries({ rows, ...rest })) {
    write(`,\n  "${key}": `);
    if (!Array.isArray(value) || value.length === 0) {
      write(json(value));
      continue;
    }
    for (let at = 0; at < value.length; at += ROWS_PER_WRITE) {
      const lines = value.slice(at, at + ROWS_PER_WRITE).map(json);
      write(`${at === 0 ? '[' : ','}\n    ${lines.join(',\n    ')}`);
    }
    write('\n  ]');
  }
  write('\n}\n');
  tellWarnings(rest.warnings);
}

function rowCount({ counts }: Trace): number {
  return counts.inputs.reduce((total, { rows }) => total + rows, 0);
}

function more(count: number): Span[][] {
  if (count === 0) return [];
  return [[['dim', `… and ${counted(count, 'more row')}. To list more, raise --limit.`]]];
}

/** A table with each row's place, and then its cells. A part of the place that is empty in every row is left out. */
function table(rows: { place: Record<string, string | number | null>; cells: Cells }[]): Span[][] {
  const places = Object.keys(rows[0]?.place ?? {}).filter((key) =>
    rows.some(({ place }) => place[key]),
  );
  const names = [...new Set(rows.flatMap(({ cells }) => Object.keys(cells)))];
  const body = rows.map(({ place, cells }) => [
    ...places.map((key) => String(place[key] ?? '')),
    ...names.map((name) => cutShort(cells[name] ?? '')),
  ]);
  const headings = [...places, ...names].map((name, at) => ({
    name,
    right: body.every((row) => /^-?[\d.]*$/.test(row[at] ?? '')),
  }));
  return tableLines(headings, body, Infinity);
}
