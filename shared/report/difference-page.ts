/** Renders the page of `bucketline diff --report`, from the pieces of a run's report. */
import {
  type BatchDifference,
  hasDifferences,
  type JobDifference,
  type ResultDifference,
  type RowDifference,
} from '../schema/differences';
import { isNumber } from '../schema/schema';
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
  verdictOn,
  warningsOf,
} from './difference-wording';
import { type Content, html, standaloneHead } from './html';
import { policy } from './report';
import { cell, note, rejectItem, table, warningsSection } from './sections';
import { stylesheet } from './style';
import { formatNumber, formatTime } from './wording';

/** The page has the details of this many batches of each output. */
const DETAILED_BATCHES = 20;

/** One self-contained page with no scripts. */
export function renderDifference(found: JobDifference, now = new Date()): string {
  const { job, batches, results } = found;
  const [state, label] = hasDifferences(found)
    ? ['waiting', 'Differences']
    : ['succeeded', 'No differences'];
  const total = (kind: 'added' | 'removed' | 'changed'): number =>
    results.reduce((sum, { rows }) => sum + (rows?.[kind] ?? 0), 0);
  const figures = {
    Batches: batches.length,
    'Rows added': total('added'),
    'Rows removed': total('removed'),
    'Rows changed': total('changed'),
  };
  const { shown, more } = detailed(found, DETAILED_BATCHES);
  return html`<!doctype html>
    <html lang="en">
      <head>
        ${standaloneHead(policy)}
        <title>${job}: what a rerun would change</title>
        ${stylesheet}
      </head>
      <body>
        <header>
          <div class="title">
            <h1>${job} <span>/ diff</span></h1>
            <span class="state ${state}">${label}</span>
          </div>
          <p class="soft">${verdictOn(found)}</p>
          <dl>
            ${Object.entries(figures).map(
              ([name, value]) =>
                html`<div>
                  <dt>${name}</dt>
                  <dd>${formatNumber(value)}</dd>
                </div>`,
            )}
          </dl>
        </header>
        <main>
          ${[
            failuresOf(found).map(
              ({ heading, message, code }) =>
                html`<section class="notice failed">
                  <h2>${heading}</h2>
                  <p class="message">${message} <code>${code}</code></p>
                </section>`,
            ),
            warningsSection(warningsOf(found)),
            results.length > 0 && summarySection(found, more),
            shown.map(resultSection),
            batches.filter(({ rejects }) => rejects).map(rejectsSection),
          ]}
        </main>
        <footer><p>Bucketline, ${formatTime(now.toISOString())}. Nothing was published.</p></footer>
      </body>
    </html> `.source;
}

const heading = (name: string, isRight = false): { name: string; style?: 'number' } => ({
  name,
  style: isRight ? 'number' : undefined,
});

function summarySection(found: JobDifference, more: number): Content {
  const headings = SUMMARY_HEADINGS.map((each) => heading(each.name, each.isNumber));
  return html`<section>
    <h2>Rows <span>in each output and table</span></h2>
    ${table(headings, summaryRows(found))} ${more > 0 && note(describeLeftOutDetails(more))}
  </section>`;
}

function resultSection(result: ResultDifference): Content {
  const { name, rows } = result;
  return html`<section>
    <h2>${name} <span>${describeResult(result)}</span></h2>
    <p>${sentencesOn(result).join(' ')}</p>
    ${rows && [sumsTable(rows), examplesTable(rows)]}
  </section>`;
}

function sumsTable({ sums }: RowDifference): Content {
  if (sums.length === 0) return null;
  const rows = sums.map(({ column, before, after }) => [
    column,
    formatSum(before),
    before === after ? formatSum(after) : html`<b>${formatSum(after)}</b>`,
  ]);
  const headings = [heading('sum of'), heading('before', true), heading('after', true)];
  return html`<div class="note">${table(headings, rows)}</div>`;
}

function examplesTable({ examples: { columns, rows, hasHiddenCells } }: RowDifference): Content {
  if (rows.length === 0) return null;
  const headings = columns.map(({ name, type }) => heading(name, isNumber(type)));
  const cells = rows.map(({ side, cells: own }) => [
    side === 'before' ? html`<mark>before</mark>` : html`<b>after</b>`,
    ...own.map(cell),
  ]);
  return html`<div class="note">${table([heading('example'), ...headings], cells)}</div>
    ${hasHiddenCells && note(HIDDEN_NOTE)}`;
}

function rejectsSection(batch: BatchDifference): Content {
  return html`<section>
    <h2>${describeRejects(batch)}</h2>
    <ul class="items rejects">
      ${batch.rejects?.examples.map(rejectItem)}
    </ul>
  </section>`;
}
