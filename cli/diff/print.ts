/** Lays out the differences for the terminal, and as JSON. */
import { counted } from '../../shared/core/names';
import {
  describeLeftOutDetails,
  describeRejects,
  describeResult,
  detailed,
  failuresOf,
  formatSum,
  HIDDEN_NOTE,
  sentencesOn,
  SUMMARY_HEADINGS,
  summaryRows,
} from '../../shared/report/difference-wording';
import { reasonFor } from '../../shared/report/sections';
import type {
  JobDifference,
  ResultDifference,
  RowDifference,
} from '../../shared/schema/differences';
import { isNumber } from '../../shared/schema/schema';
import { tableLines } from '../support/table';
import type { Span } from '../support/terminal';

/** The terminal gets the details of this many batches of each output, and this many columns of an example. */
const SHOWN = { batches: 3, columns: 8, cellLength: 30 };

type Lines = Span[][];

const indented = (lines: Lines): Lines =>
  lines.map((line) => (line.length > 0 ? ['  ', ...line] : line));

/** The details of each result that differs, and then the counts of all results. */
export function differenceLines(found: JobDifference): Lines {
  if (found.results.length === 0) return [];
  const { shown, more } = detailed(found, SHOWN.batches);
  const headings = SUMMARY_HEADINGS.map((each) => ({ name: each.name, right: each.isNumber }));
  const leftOut: Lines = more > 0 ? [[['dim', describeLeftOutDetails(more)]], []] : [];
  return [...shown.flatMap(resultLines), ...leftOut, ...tableLines(headings, summaryRows(found))];
}

function resultLines(result: ResultDifference): Lines {
  const { name, rows } = result;
  const sentences = sentencesOn(result).map((sentence) => [sentence]);
  return [
    [
      ['bold', name],
      ['dim', ` (${describeResult(result)})`],
    ],
    ...indented([...sentences, ...(rows ? [...sumLines(rows), ...exampleLines(rows)] : [])]),
    [],
  ];
}

function sumLines({ sums }: RowDifference): Lines {
  if (sums.length === 0) return [];
  const headings = [
    { name: 'sum of' },
    { name: 'before', right: true },
    { name: 'after', right: true },
  ];
  const rows = sums.map(({ column, before, after }) => [
    column,
    formatSum(before),
    formatSum(after),
  ]);
  return [[], ...tableLines(headings, rows)];
}

function exampleLines({ examples: { columns, rows, hasHiddenCells } }: RowDifference): Lines {
  if (rows.length === 0) return [];
  const headings = columns
    .slice(0, SHOWN.columns)
    .map(({ name, type }) => ({ name, right: isNumber(type) }));
  const [header = [], rule = [], ...body] = tableLines(
    headings,
    rows.map(({ cells }) => cells.slice(0, SHOWN.columns)),
    SHOWN.cellLength,
  );
  const more = columns.length - headings.length;
  const notes = [
    more > 0 && `And ${counted(more, 'more column')}, which --report shows.`,
    hasHiddenCells && HIDDEN_NOTE,
  ];
  return [
    [],
    ...indented([header, rule]),
    ...body.map((line, at): Span[] => [
      rows[at]?.side === 'before' ? ['red', '- '] : ['green', '+ '],
      ...line,
    ]),
    ...notes.flatMap((text): Lines => (text === false ? [] : [[['dim', text]]])),
  ];
}

/** The batches that would reject other rows than before, and those that would fail. */
export function failureLines(found: JobDifference): Lines {
  const rejects = found.batches.flatMap((batch): Lines => {
    if (batch.rejects === undefined) return [];
    const examples = batch.rejects.examples.map(({ file, line, column, code, description }) => [
      `${file}, line ${line}${column === null ? '' : `, ${column}`}: ${reasonFor(code, description)}`,
    ]);
    return [[], [['yellow', describeRejects(batch)]], ...indented(examples)];
  });
  const failures = failuresOf(found).flatMap(({ heading, message, code }): Lines => {
    const lines = `${message} [${code}]`.split('\n').map((line) => [line]);
    return [[], [['red', heading]], ...indented(lines)];
  });
  return [...rejects, ...failures];
}

/** Only `results` is always there. No part has a cell, except that a message may quote one, as a run's does. */
export function jsonOf({ results, batches, notes }: JobDifference): object {
  const others = {
    failures: batches.flatMap(({ batch, error, isNewFailure: isNew }) =>
      error ? { batch, code: error.code, message: error.message, isNew } : [],
    ),
    rejects: batches.flatMap(({ batch, rejects }) =>
      rejects ? { batch, before: rejects.before, after: rejects.after, newly: rejects.newly } : [],
    ),
    warnings: [{ batch: null, notes }, ...batches].flatMap((each) =>
      each.notes.map(({ code, message }) => ({ batch: each.batch, code, message })),
    ),
  };
  return {
    results: results.map(({ name, batch, rows }) => {
      const { added = 0, removed = 0, changed = 0 } = rows ?? {};
      return { name, batch, added, removed, changed };
    }),
    ...Object.fromEntries(Object.entries(others).filter(([, list]) => list.length > 0)),
  };
}
