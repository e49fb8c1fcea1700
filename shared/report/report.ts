/**
 * `report/` renders `_report.html`, the page that shows a batch's latest run. This file assembles the page from
 * `sections.ts` and `chart.ts`. `html.ts` escapes every value.
 */
import type { EarlierResults, RunSummary, Status } from '../schema/documents';
import { chartSection } from './chart';
import { html, standaloneHead, type Content } from './html';
import {
  answerSection,
  breachSection,
  commitSection,
  figuresSection,
  inputsSection,
  sourcesSection,
  isAnswer,
  outputSection,
  rejectsSection,
  warningsSection,
} from './sections';
import { stylesheet } from './style';
import { formatDuration, formatNumber, formatTime } from './wording';

/** The Content Security Policy. Even if escaping misses something, the browser runs no script and fetches nothing. */
export const policy =
  "default-src 'none'; style-src 'unsafe-inline'; img-src data:; base-uri 'none'; form-action 'none'";

const stateNames: Record<Status['state'] | 'held', string> = {
  waiting: 'Waiting',
  running: 'Running',
  succeeded: 'Succeeded',
  failed: 'Failed',
  held: 'Held',
};

const earlierNotes: Record<EarlierResults, string> = {
  none: 'No results have been published.',
  whole: 'The results of the last successful run are in place.',
  incomplete:
    'Results of earlier runs are not all in place. Do not read an output that has no _SUCCESS.',
};

/** Renders `_report.html`: one self-contained page with no scripts. */
export function renderReport(summary: RunSummary, earlier: EarlierResults = 'whole'): string {
  const { job, description, batch, status, inputs, outputs } = summary;
  const rejected = sum(inputs.map(({ rowsRejected }) => rowsRejected));
  const state = isHeld(status) ? 'held' : status.state;
  return html`<!doctype html>
    <html lang="en">
      <head>
        ${standaloneHead(policy)}
        <title>${job}${batch && ` / ${batch}`}: ${state}</title>
        ${stylesheet}
      </head>
      <body>
        <header>
          <div class="title">
            <h1>${job}${batch && html` <span>/ ${batch}</span>`}</h1>
            <span class="state ${state}">${stateNames[state]}</span>
          </div>
          <p class="soft">${description}</p>
          ${totals(summary, rejected)}
        </header>
        <main>
          ${[
            notice(status, earlier),
            warningsSection(summary.warnings),
            figuresSection(status.error?.facts?.figures),
            summary.breaches?.map(breachSection),
            outputs.filter(isAnswer).map(answerSection),
            chartSection(summary.chart),
            outputs.filter((output) => !isAnswer(output)).map(outputSection),
            summary.tables?.map(commitSection),
            rejectsSection(summary.rejects, rejected),
            inputsSection(inputs, `input/${job}/${batch && `${batch}/`}`),
            sourcesSection(summary.manifest?.sources),
          ]}
        </main>
        <footer>${footnote(summary)}</footer>
      </body>
    </html> `.source;
}

function isHeld({ error }: Status): boolean {
  return error?.code === 'BATCH_HELD';
}

function notice(status: Status, earlier: EarlierResults): Content {
  const { state, error, missing } = status;
  if (error !== null) {
    return html`<section class="notice ${isHeld(status) ? 'waiting' : 'failed'}">
      <h2>${isHeld(status) ? 'The batch is held' : 'What went wrong'}</h2>
      <p class="message">${error.message}</p>
      <p class="soft note">${earlierNotes[earlier]} <code>${error.code}</code></p>
    </section>`;
  }
  if (state !== 'waiting') return null;
  const awaited = missing.length > 0 ? `a file for: ${missing.join(', ')}` : 'a _READY file';
  return html`<section class="notice waiting">
    <h2>Not run yet</h2>
    <p>The job runs once the batch has ${awaited}.</p>
  </section>`;
}

function totals({ inputs, outputs, tables = [], manifest }: RunSummary, rejected: number): Content {
  const sources = manifest?.sources ?? [];
  if (inputs.length + sources.length === 0) return null;
  const read = sum([...inputs.map(({ rowsRead }) => rowsRead), ...sources.map(({ rows }) => rows)]);
  const figure = (name: string, value: string, attention = false): Content =>
    html`<div>
      <dt>${name}</dt>
      <dd class="${attention && 'attention'}">${value}</dd>
    </div>`;
  const erased = sum(inputs.map((input) => input.erased ?? 0));
  const time = manifest?.timings.total;
  return html`<dl>
    ${figure('Rows read', formatNumber(read))}
    ${figure('Set aside', formatNumber(rejected), rejected > 0)}
    ${erased > 0 && figure('Erased', formatNumber(erased))}
    ${figure('Rows written', formatNumber(sum([...outputs, ...tables].map(({ rows }) => rows))))}
    ${time !== undefined && figure('Time', formatDuration(time))}
  </dl>`;
}

function footnote({ status, manifest }: RunSummary): Content {
  const engine = manifest && ` on ${manifest.engine === 'spark' ? 'Spark' : 'DuckDB'}`;
  const params = Object.entries(manifest?.params ?? {}).map(
    ([name, value]) => `${name} = ${JSON.stringify(value)}`,
  );
  return html`${params.length > 0 && html`<p>Parameters: ${params.join('; ')}</p>`}
    <p>Bucketline${engine}, ${formatTime(status.updatedAt)}</p>`;
}

function sum(values: number[]): number {
  return values.reduce((total, value) => total + value, 0);
}
