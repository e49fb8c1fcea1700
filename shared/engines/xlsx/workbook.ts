/**
 * This folder writes an output as an Excel workbook with one sheet. DuckDB writes the sheet's XML to a scratch
 * file, which is then streamed into the zip archive, so no row is held in JavaScript's memory.
 */
import { createWriteStream } from 'node:fs';
import { rm } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import { ZipFile } from 'yazl';
import { BucketlineError } from '../../core/errors';
import { quoted } from '../../core/names';
import type { Schema } from '../../schema/schema';
import { asTextSql } from '../../sql/as-text';
import { duckdb as d } from '../../sql/dialects/duckdb';
import type { Session } from '../duckdb/session';
import { columnLetters, dataRowSql, headerRowSql, numberFormat, ROW_NUMBER, STYLE } from './cells';

const MAX_ROWS = 1_048_576;
const MAX_CELL_CHARACTERS = 32_767;
const MAX_SHEET_NAME = 31;
const COLUMN_WIDTH = { least: 8, toFillIn: 19, most: 60, padding: 2 };
/** The ids below this are Excel's built-in number formats. */
const FIRST_FORMAT_ID = 164;

const OFFICE = 'http://schemas.openxmlformats.org';
const SPREADSHEET = `xmlns="${OFFICE}/spreadsheetml/2006/main"`;
const RELATIONSHIPS = `${OFFICE}/officeDocument/2006/relationships`;
const DECLARATION = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n';

/** Every entry has the same time, so that the same rows always give the same bytes. */
const ENTRY = {
  mtime: new Date(2000, 0, 1),
  forceDosTimestamp: true,
  mode: 0o100644,
  compressionLevel: 3,
};

interface Sheet {
  name: string;
  stored: Schema;
  header: boolean;
  /** Formats whole columns, for a person to fill in: a date then stays a date, and a text keeps its leading zeros. */
  isTemplate?: boolean;
}

/** Writes the rows of `source`, which is what follows FROM in a query, to a workbook at `path`. */
export async function writeWorkbook(
  session: Session,
  output: Sheet,
  source: string,
  path: string,
): Promise<void> {
  const { stored: columns, header } = output;
  const { rows, longest } = await measure(session, output, source);
  const [[headerRow] = []] = await session.rows(`SELECT ${headerRowSql(columns)}`);
  const start = sheetStart(output, rows, longest) + (header ? (headerRow ?? '') : '');
  const numbered = `SELECT *, row_number() OVER () + ${Number(header)} AS ${ROW_NUMBER} FROM ${source}`;
  const sheet = `${path}.xml`;
  // row_number() makes one thread read the rows in order. To preserve the order itself, COPY would buffer 100 MB.
  await session.rows(
    `COPY (SELECT ${dataRowSql(columns)} FROM (${numbered})) TO ${d.text(sheet)} ` +
      `(FORMAT csv, HEADER false, QUOTE '', ESCAPE '', PRESERVE_ORDER false, PREFIX ${d.text(start)}, SUFFIX '</sheetData></worksheet>')`,
  );

  const zip = new ZipFile();
  for (const [name, xml] of Object.entries(otherParts(output)))
    zip.addBuffer(Buffer.from(DECLARATION + xml), name, ENTRY);
  zip.addFile(sheet, 'xl/worksheets/sheet1.xml', ENTRY);
  zip.end();
  // yazl does not pass its errors on to its output.
  const file = createWriteStream(path);
  zip.on('error', (error: Error) => file.destroy(error));
  await pipeline(zip.outputStream, file);
  await rm(sheet);
}

/** Counts the sheet's rows, with its header, and finds each column's longest value. Throws if Excel cannot hold them. */
async function measure(
  session: Session,
  { name, stored: columns, header }: Sheet,
  source: string,
): Promise<{ rows: number; longest: number[] }> {
  const lengths = columns.map((field) => `max(length(${asTextSql(d, d.id(field.name), field)}))`);
  const [found = []] = await session.rows(`SELECT count(*), ${lengths.join(', ')} FROM ${source}`);
  const [count = 0, ...longest] = found.map(Number);
  const refuse = (problem: string): never => {
    const advice = 'Make it smaller, or set its format to csv or parquet.';
    throw new BucketlineError(
      'TOO_LARGE_FOR_EXCEL',
      `The output ${name} has ${problem}. ${advice}`,
    );
  };
  const rows = count + Number(header);
  if (rows > MAX_ROWS)
    refuse(`${count.toLocaleString('en')} rows, and a sheet holds 1,048,576 with its header`);
  const tooLong = columns[longest.findIndex((length) => length > MAX_CELL_CHARACTERS)];
  if (tooLong)
    refuse(`a text in ${quoted(tooLong.name)} that is longer than a cell's 32,767 characters`);
  return { rows, longest };
}

/** The sheet's XML before its first row: its size, the frozen header and the columns' widths. */
function sheetStart(
  { stored: columns, header, isTemplate }: Sheet,
  rows: number,
  longest: number[],
): string {
  const lastCell = `${columnLetters(columns.length - 1)}${Math.max(1, rows)}`;
  const frozen = '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/>';
  const widths = columns.map(({ name }, at) => {
    const { most, padding } = COLUMN_WIDTH;
    const least = isTemplate ? COLUMN_WIDTH.toFillIn : COLUMN_WIDTH.least;
    const style = isTemplate ? ` style="${STYLE.firstColumn + at}"` : '';
    const width = Math.min(most, Math.max(least, longest[at] ?? 0, name.length)) + padding;
    return `<col min="${at + 1}" max="${at + 1}" width="${width}" customWidth="1"${style}/>`;
  });
  return (
    `${DECLARATION}<worksheet ${SPREADSHEET}><dimension ref="A1:${lastCell}"/>` +
    `<sheetViews><sheetView workbookViewId="0">${header ? frozen : ''}</sheetView></sheetViews>` +
    `<cols>${widths.join('')}</cols><sheetData>`
  );
}

/** The files of the archive other than the sheet, by their names. */
function otherParts({ name, stored: columns, isTemplate }: Sheet): Record<string, string> {
  const type = (part: string, kind: string): string =>
    `<Override PartName="/xl/${part}.xml" ContentType="application/vnd.openxmlformats-officedocument.spreadsheetml.${kind}+xml"/>`;
  const relationships = (targets: Record<string, string>): string =>
    `<Relationships xmlns="${OFFICE}/package/2006/relationships">${Object.entries(targets)
      .map(
        ([kind, to]) =>
          `<Relationship Id="${kind}" Type="${RELATIONSHIPS}/${kind}" Target="${to}"/>`,
      )
      .join('')}</Relationships>`;
  // Excel keeps the name "History" for itself.
  const sheetName = /^history$/i.test(name) ? `${name}_` : name.slice(0, MAX_SHEET_NAME);
  return {
    '[Content_Types].xml':
      `<Types xmlns="${OFFICE}/package/2006/content-types">` +
      '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>' +
      '<Default Extension="xml" ContentType="application/xml"/>' +
      `${type('workbook', 'sheet.main')}${type('worksheets/sheet1', 'worksheet')}${type('styles', 'styles')}</Types>`,
    '_rels/.rels': relationships({ officeDocument: 'xl/workbook.xml' }),
    'xl/workbook.xml':
      `<workbook ${SPREADSHEET} xmlns:r="${RELATIONSHIPS}"><bookViews><workbookView/></bookViews>` +
      `<sheets><sheet name="${sheetName.replace(/[&<>"]/g, (char) => `&#${char.charCodeAt(0)};`)}" sheetId="1" r:id="worksheet"/></sheets></workbook>`,
    'xl/_rels/workbook.xml.rels': relationships({
      worksheet: 'worksheets/sheet1.xml',
      styles: 'styles.xml',
    }),
    'xl/styles.xml': stylesXml(
      columns.map((column) => (isTemplate && column.type === 'text' ? '@' : numberFormat(column))),
    ),
  };
}

/** `columnFormats` has the number format of each column. */
function stylesXml(columnFormats: string[]): string {
  const list = (tag: string, items: string[]): string =>
    items.length === 0 ? '' : `<${tag} count="${items.length}">${items.join('')}</${tag}>`;
  const font = (weight: string): string =>
    `<font>${weight}<sz val="11"/><name val="Calibri"/></font>`;
  const fill = (pattern: string): string => `<fill><patternFill patternType="${pattern}"/></fill>`;
  const style = (format: number, rest = 'fontId="0"'): string =>
    `<xf numFmtId="${format}" fillId="0" borderId="0" xfId="0" applyNumberFormat="1" ${rest}/>`;
  const formats = [...new Set(columnFormats)].filter((code) => code !== 'General');
  const idOf = (code: string): number =>
    code === 'General' ? 0 : FIRST_FORMAT_ID + formats.indexOf(code);
  // With quotePrefix, a text such as "=1+1" stays text even after someone edits its cell.
  const styles = [
    style(0),
    style(0, 'fontId="1" applyFont="1" quotePrefix="1"'),
    style(0, 'fontId="0" quotePrefix="1"'),
    ...columnFormats.map((code) => style(idOf(code))),
  ];
  return [
    `<styleSheet ${SPREADSHEET}>`,
    list(
      'numFmts',
      formats.map((code) => `<numFmt numFmtId="${idOf(code)}" formatCode="${code}"/>`),
    ),
    list('fonts', [font(''), font('<b/>')]),
    list('fills', [fill('none'), fill('gray125')]),
    list('borders', ['<border><left/><right/><top/><bottom/><diagonal/></border>']),
    list('cellStyleXfs', ['<xf numFmtId="0" fontId="0" fillId="0" borderId="0"/>']),
    list('cellXfs', styles),
    list('cellStyles', ['<cellStyle name="Normal" xfId="0" builtinId="0"/>']),
    '</styleSheet>',
  ].join('');
}
