/** The ways in which people save a table, each differing from a clean file in one thing. */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import iconv from 'iconv-lite';
import { ask, folderWith } from '../../support/run';
import type { Table } from './samples';
import { workbook } from './workbook';

const MEASURE = /price|volume|Duration|percentage|Efficiency/;
const INTEGER = /volume|^id$/;

export function csv(rows, { by = ',', ends = ['\n'], needsQuotes = /["\r\n]/ } = {}) {
  const quote = (cell) =>
    cell.includes(by) || needsQuotes.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell;
  return rows.map((row, at) => row.map(quote).join(by) + ends[at % ends.length]).join('');
}

export const clean = ({ header, rows }: Table, options?) => csv([header, ...rows], options);

/** The table with each number, in the columns that match, spelt anew. */
function respell(table: Table, spell, columns = MEASURE): Table {
  const isNumber = (cell, at) => columns.test(table.header[at]) && /^-?[\d.]+$/.test(cell);
  const rows = table.rows.map((row) =>
    row.map((cell, at) => (isNumber(cell, at) ? spell(cell) : cell)),
  );
  return { ...table, rows };
}

const numbers = (spell, columns?) => (table) => csv(respell(table, spell, columns).rows);
const group = (by, mark) => (cell) =>
  cell.replace(
    /^(-?\d+)(\.?)/,
    (_, whole, point) => whole.replace(/\B(?=(\d{3})+$)/g, by) + (point && mark),
  );

function missing({ header, rows }: Table) {
  const markers = ['NA', 'N/A', 'null', '-', '..'];
  const isMissing = (cell, at) => MEASURE.test(header[at]) && (cell === '' || cell === 'NA');
  return csv(
    rows.map((row, nth) => row.map((cell, at) => (isMissing(cell, at) ? markers[nth % 5] : cell))),
  );
}

/** Each writes the rows alone, so that they can follow a clean start of any length. */
export const rowForms: Record<string, (table: Table) => string | Buffer> = {
  'Windows-1252': ({ rows }) => iconv.encode(csv(rows), 'windows-1252'),
  'decomposed accents': ({ rows }) => csv(rows).normalize('NFD'),
  'mixed line ends': ({ rows }) => csv(rows, { ends: ['\r\n', '\n', '\r'] }),
  'no final newline': ({ rows }) => csv(rows).slice(0, -1),
  'blank and all-empty rows': ({ header, rows }) =>
    csv(rows.flatMap((row) => [[], row, header.map(() => '')])),
  'every cell quoted': ({ rows }) => csv(rows, { needsQuotes: /^/ }),
  'a bare quote in a cell': ({ rows }) => csv(rows, { needsQuotes: /\n/ }),
  'trailing separators': ({ rows }) => csv(rows.map((row) => [...row, ''])),
  'a repeated header': ({ header, rows }) => csv(rows.toSpliced(1, 0, header)),
  'notes after a blank row': ({ header, rows }) =>
    csv([...rows, [], header.map((_, at) => (at ? '' : 'Provisional figures'))]),
  'short notes': ({ rows }) => `${csv(rows)}Source: the annual survey\nAll rights reserved\n`,
  'spaces around numbers': numbers(
    (cell) => ` ${cell}\u00a0`,
    /price|volume|Duration|percentage|Efficiency|^id$/,
  ),
  'signs, and no leading zero': numbers((cell) =>
    cell
      .replace(/^(-?)0\./, '$1.')
      .replace(/^(?!-)/, '+')
      .replace('-', '\u2212'),
  ),
  exponents: numbers((cell) => Number(cell).toExponential()),
  'a currency sign': numbers((cell) => `£${cell}`),
  'a percent sign': numbers((cell) => `${cell}%`, /percentage/),
  'integers that end in .0': numbers((cell) => `${cell}.0`, INTEGER),
  'thousands set off by commas': numbers(group(',', '.')),
  'quoted decimal commas': numbers(group('', ',')),
  'markers for missing numbers': missing,
};

const semicolons = (spell) => (table) => clean(respell(table, spell), { by: ';' });
const encoded = (encoding, addBOM) => (table) => iconv.encode(clean(table), encoding, { addBOM });
const headed = (rename) => (table) => clean({ ...table, header: table.header.map(rename) });
const reversed = ({ header, rows }: Table) => ({
  header: [...header.toReversed(), 'remark'],
  rows: rows.map((row) => [...row.toReversed(), 'seen']),
});

function asSheet({ header, rows }: Table) {
  const typed = (cell) => (/^-?[\d.]+$/.test(cell) ? Number(cell) : cell);
  return workbook({
    About: [['Read me first']],
    Data: [header, ...rows.map((row) => row.map(typed))],
  });
}

async function asParquet(table: Table) {
  const folder = folderWith();
  const [from, to] = [join(folder, 'table.csv'), join(folder, 'table.parquet')];
  writeFileSync(from, clean(table));
  await ask(
    `COPY (FROM read_csv('${from}', header = true, delim = ',', nullstr = ['', 'NA'])) TO '${to}'`,
  );
  return readFileSync(to);
}

/** Each writes a whole file, or the parts of one input. */
export const fileForms: Record<string, (table: Table) => unknown> = {
  gzip: (table) => gzipSync(clean(table)),
  Parquet: asParquet,
  'a workbook': asSheet,
  'UTF-8 with a mark': encoded('utf-8', true),
  'UTF-16LE with a mark': encoded('utf-16le', true),
  'UTF-16BE without a mark': encoded('utf-16be', false),
  tabs: (table) => clean(table, { by: '\t' }),
  pipes: (table) => clean(table, { by: '|' }),
  'a sep=; line': (table) => `sep=;\r\n${clean(table, { by: ';' })}`,
  'semicolons and 1.234,5': semicolons(group('.', ',')),
  'semicolons and 1 234,5': semicolons(group(' ', ',')),
  CRLF: (table) => clean(table, { ends: ['\r\n'] }),
  CR: (table) => clean(table, { ends: ['\r'] }),
  'a title and a comment': (table) => `Yearly figures, all areas\n# draft\n\n${clean(table)}`,
  'headers in another style': headed((name) => ` ${name.toUpperCase().replaceAll('_', '-')} `),
  'columns reordered and extra': (table) => clean(reversed(table)),
  'parts that differ in everything': ({ header, rows }) => [
    clean({ header, rows: rows.slice(0, 1) }),
    gzipSync(
      iconv.encode(
        `Part two\n${semicolons(group('', ','))(reversed({ header, rows: rows.slice(1, 2) }))}`,
        'utf-16le',
      ),
    ),
    asSheet({ header, rows: rows.slice(2) }),
  ],
};
