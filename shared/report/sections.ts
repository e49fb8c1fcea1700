import type { Breach, Reject, StandIn, TextRows } from '../schema/results';
import type { Warning } from '../core/errors';
import type { ComparedFigure } from '../core/facts';
import { jsonRejectReasons } from '../readers/json/rows';
import { rejectReasons } from '../readers/reject-codes';
import { counted } from '../core/names';
import { describeDestination } from '../schema/destinations';
import type { ManifestInput, ManifestSource, RunSummary } from '../schema/documents';
import { isNumber } from '../schema/schema';
import { html, type Content } from './html';
import {
  describeChanges,
  describeLeftOut,
  describeReading,
  formatBytes,
  formatFigure,
  formatNumber,
  nameFigure,
  shortened,
} from './wording';

/** Limits on what the page shows. They keep it small even for a batch with 10,000 files and as many rejects. */
const shown = { files: 50, rejects: 20, warnings: 50, cellLength: 200 };

type Output = RunSummary['outputs'][number];

interface Heading {
  name: string;
  style?: 'number';
}

export function table(headings: Heading[], rows: Content[][]): Content {
  const cells = (row: Content[]): Content =>
    row.map((cell, index) => html`<td class="${headings[index]?.style}">${cell}</td>`);
  return html`<div class="scroll" tabindex="0">
    <table>
      <thead>
        <tr>
          ${headings.map(({ name, style }) => html`<th scope="col" class="${style}">${name}</th>`)}
        </tr>
      </thead>
      <tbody>
        ${rows.map(
          (row) =>
            html`<tr>
              ${cells(row)}
            </tr>`,
        )}
      </tbody>
    </table>
  </div>`;
}

function rowsTable(columns: Output['columns'], rows: TextRows): Content {
  return table(
    columns.map(({ name, type }) => ({ name, style: isNumber(type) ? 'number' : undefined })),
    rows.map((row) => row.map(cell)),
  );
}

export function note(text: string): Content {
  return html`<p class="soft note">${text}</p>`;
}

export function cell(value: string | null): Content {
  return value === null ? null : shortened(value, shown.cellLength);
}

/** Explains in words why a row was rejected. A code that no reader defines is the name of one of the job's checks. */
export function reasonFor(code: string, description?: string): string {
  if (description) return description.replace(/\.$/, '');
  const check = code.toLowerCase().replaceAll('_', ' ');
  const reasons: Record<string, string> = { ...rejectReasons, ...jsonRejectReasons };
  const known = Object.hasOwn(reasons, code) ? reasons[code] : undefined;
  return known ?? `The row failed the job's check "${check}"`;
}

const FORMAT_NAMES = {
  csv: 'CSV',
  parquet: 'Parquet',
  xlsx: 'Excel',
  jsonl: 'JSON Lines',
  json: 'JSON',
};

function outputHeading({ name, rows, format, partitionBy }: Output): Content {
  const kind = FORMAT_NAMES[format];
  return html`<h2>
    ${name}
    <span
      >${counted(rows, 'row')}, ${kind}${partitionBy && `, by ${partitionBy.join(' and ')}`}</span
    >
  </h2>`;
}

/** Whether an output is a single value. The report shows that as one large figure instead of a table. */
export function isAnswer({ columns, rows, escapedCells }: Output): boolean {
  return columns.length === 1 && rows === 1 && escapedCells === 0;
}

export function answerSection(output: Output): Content {
  return html`<section class="answer">
    ${outputHeading(output)}
    <p>
      <strong>${cell(output.preview[0]?.[0] ?? null)}</strong>
      <small>${output.columns[0]?.name}</small>
    </p>
  </section>`;
}

export function outputSection(output: Output): Content {
  const { columns, rows, preview, escapedCells } = output;
  // A small table fits beside the chart, or beside another.
  return html`<section class="${columns.length <= 3 && rows <= 12 && 'half'}">
    ${outputHeading(output)} ${rowsTable(columns, preview)}
    ${rows === 0 && note('The result has no rows.')}
    ${rows > preview.length && preview.length > 0 && note(`The first ${preview.length} of ${counted(rows, 'row')}.`)}
    ${
      escapedCells > 0 &&
      note(
        `An apostrophe was put before ${counted(escapedCells, 'cell')} that a spreadsheet would run as a formula.`,
      )
    }
  </section>`;
}

export function commitSection(commit: NonNullable<RunSummary['tables']>[number]): Content {
  const { name, mode, version, rows, columns, preview } = commit;
  return html`<section>
    <h2>${name} <span>${mode} table, version ${version}</span></h2>
    <p>${describeChanges(commit)}.</p>
    ${commit.destinations?.map((each) => html`<p>${describeDestination(each)}.</p>`)}
    ${rows > 0 && rowsTable(columns, preview)}
    ${note(
      rows > preview.length && preview.length > 0
        ? `The first ${preview.length} of this batch's ${counted(rows, 'row')}.`
        : `This batch has ${counted(rows, 'row')} for the table.`,
    )}
  </section>`;
}

export function warningsSection(warnings: Warning[]): Content {
  if (warnings.length === 0) return null;
  const more = warnings.length - shown.warnings;
  return html`<section class="notice waiting">
    <h2>${counted(warnings.length, 'warning')}</h2>
    <ul>
      ${warnings
        .slice(0, shown.warnings)
        .map(({ code, message }) => html`<li>${message} <code>${code}</code></li>`)}
    </ul>
    ${more > 0 && note(`And ${counted(more, 'more warning')}.`)}
  </section>`;
}

/** A held batch's figures, beside the usual ones. */
export function figuresSection(figures: ComparedFigure[] = []): Content {
  if (figures.length === 0) return null;
  const rows = figures.map((figure) => {
    const value = formatFigure(figure.measure, figure.value);
    const usual = formatFigure(figure.measure, figure.usual);
    return [nameFigure(figure), figure.isUnusual ? html`<mark>${value}</mark>` : value, usual];
  });
  const numbers = ['This batch', 'Usual'].map((name): Heading => ({ name, style: 'number' }));
  return html`<section>
    <h2>Compared with earlier batches</h2>
    ${table([{ name: 'Figure' }, ...numbers], rows)}
  </section>`;
}

export function breachSection(breach: Breach): Content {
  const { table: name, expected, description, severity, count, columns, rows } = breach;
  return html`<section>
    <h2>
      ${name} expects ${expected}
      <span>${counted(count, 'row')}${severity === 'warn' && ', a warning'}</span>
    </h2>
    ${description && html`<p>${description}</p>`}
    ${
      columns.length > 0
        ? rowsTable(columns, rows)
        : note('Its input has sensitive columns, so no row is shown.')
    }
    ${columns.length > 0 && count > rows.length && note(`The first ${rows.length} are shown.`)}
  </section>`;
}

/** `total` is the exact number of rejects. `rejects` may hold only the first ones. */
export function rejectsSection(rejects: Reject[], total: number): Content {
  if (rejects.length === 0) return null;
  const first = rejects.slice(0, shown.rejects);
  const listed = total > rejects.length ? `the first ${formatNumber(rejects.length)}` : 'them all';
  return html`<section>
    <h2>${counted(Math.max(total, rejects.length), 'row')} set aside</h2>
    <p class="soft">These rows are in no result. _rejects.csv lists ${listed}.</p>
    <ul class="items rejects">
      ${first.map(rejectItem)}
    </ul>
    ${rejects.length > first.length && note(`The first ${first.length} are shown.`)}
  </section>`;
}

export function rejectItem({ file, line, column, code, value, description }: Reject): Content {
  return html`<li>
    <span>${reasonFor(code, description)}${value && html`: <mark>${cell(value)}</mark>`}</span>
    <small>${file}, line ${line}${column !== null && `, ${column}`} <code>${code}</code></small>
  </li>`;
}

/** `folder` is the batch's own folder in a bucket. Files in it are named by their paths there. */
export function inputsSection(inputs: ManifestInput[], folder: string): Content {
  if (inputs.length === 0) return null;
  const more = inputs.length - shown.files;
  return html`<section>
    <h2>What was read <span>${counted(inputs.length, 'file')}</span></h2>
    <ul class="items files">
      ${shownFiles(inputs).map((file) => fileItem(file, folder))}
    </ul>
    ${more > 0 && note(`And ${counted(more, 'more file')}.`)}
  </section>`;
}

export function sourcesSection(sources: ManifestSource[] | undefined): Content {
  if (sources === undefined) return null;
  const item = ({ input, job, table: name, version, rows }: ManifestSource): Content =>
    html`<li>
      <b>${job}.${name}</b>
      <span>${counted(rows, 'row')}</span>
      <small>As ${input}: version ${version}</small>
    </li>`;
  return html`<section>
    <h2>Tables read</h2>
    <ul class="items files">
      ${sources.map(item)}
    </ul>
  </section>`;
}

function fileItem(file: ManifestInput, folder: string): Content {
  const { name, key, bytes, readAs, rowsRead, rowsRejected, linesLeftOut } = file;
  const setAside = rowsRejected > 0 && html`, <em>${formatNumber(rowsRejected)} set aside</em>`;
  return html`<li>
    <b>${key.startsWith(folder) ? key.slice(folder.length) : key}</b>
    <span>${counted(rowsRead, 'row')}${setAside}</span>
    <small
      >As ${name}: ${formatBytes(bytes)},
      ${describeReading(readAs)}${describeLeftOut(linesLeftOut)}</small
    >
    ${(file.standIns ?? []).map(standInNote)}
  </li>`;
}

/** If some files must be left out, those in which a header stood in come first. */
function shownFiles(inputs: ManifestInput[]): ManifestInput[] {
  if (inputs.length <= shown.files) return inputs;
  return inputs.toSorted((a, b) => Number(!a.standIns) - Number(!b.standIns)).slice(0, shown.files);
}

function standInNote({ column, header, position }: StandIn): Content {
  const place = position === undefined ? '' : `column ${position}`;
  const source =
    header === undefined ? place : html`<bdi>"${header}"</bdi>${place && ` (${place})`}`;
  return html`<small><em>${column} was read from ${source}</em></small>`;
}
