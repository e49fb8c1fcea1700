/** Reading a large workbook, beside Polars with calamine. */
import { createWriteStream } from 'node:fs';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { ZipFile } from 'yazl';
import { toolsPath } from '../../infra/local/tools';
import { formatNumber } from '../../shared/report/wording';
import { compiled, OURS, PEERS, polarsPython } from '../contenders';
import { literal, withDatabase } from '../database';
import { cached } from '../inputs/generate';
import { bucketlineBin } from '../programs';
import { paymentsSql, TOTALS } from './everyday';
import { ratio, type Scenario } from './scenario';

/** The usual size gives 300,000 rows. */
const rowsOf = (size: number): number => 600 * size;

export const workbook: Scenario<'payments'> = {
  name: 'workbook',
  title: (size) => `A workbook of ${formatNumber(rowsOf(size))} rows`,
  jobs: ['payments'],
  targets: [ratio(OURS, PEERS.polars, 'at most', 1)],
  outputs: [TOTALS],
  async contenders({ size }) {
    const parts = streamedParts(rowsOf(size));
    const input = await cached(
      toolsPath('bench', 'inputs'),
      `payments-${size}-xlsx`,
      JSON.stringify([parts, SMALL_PARTS]),
      (folder) => writeWorkbook(folder, parts),
    );
    const job = join(__dirname, '..', 'inputs', 'payments.ts');
    const run = [process.execPath, await bucketlineBin(), 'run', job, input];
    const peer = [compiled(polarsPython()), join(__dirname, '..', 'peers', 'polars_jobs.py')];
    return [
      { name: OURS, runs: 7, input, command: (out) => [...run, '--out', out] },
      {
        name: PEERS.polars,
        runs: 7,
        input,
        command: (out) => [...peer, 'workbook', input, out],
        agreesWith: OURS,
      },
    ];
  },
};

const OFFICE = 'http://schemas.openxmlformats.org';
const MAIN = `xmlns="${OFFICE}/spreadsheetml/2006/main"`;
const RELATIONSHIPS = `${OFFICE}/officeDocument/2006/relationships`;
const DECLARATION = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\r\n';

function links(targets: Record<string, string>): string {
  const each = Object.entries(targets).map(
    ([type, target]) =>
      `<Relationship Id="${type}" Type="${RELATIONSHIPS}/${type}" Target="${target}"/>`,
  );
  return `<Relationships xmlns="${OFFICE}/package/2006/relationships">${each.join('')}</Relationships>`;
}

const SMALL_PARTS = {
  '_rels/.rels': links({ officeDocument: 'xl/workbook.xml' }),
  'xl/_rels/workbook.xml.rels': links({
    worksheet: 'worksheets/sheet1.xml',
    sharedStrings: 'sharedStrings.xml',
    styles: 'styles.xml',
  }),
  'xl/workbook.xml': `<workbook ${MAIN} xmlns:r="${RELATIONSHIPS}"><sheets><sheet name="Payments" sheetId="1" r:id="worksheet"/></sheets></workbook>`,
  'xl/styles.xml': `<styleSheet ${MAIN}><cellXfs count="3"><xf numFmtId="0"/><xf numFmtId="4"/><xf numFmtId="14"/></cellXfs></styleSheet>`,
};

const HEADER = ['id', 'payee', 'amount', 'paid_on', 'reference', 'items', 'status'];
const WORDS = [...HEADER, 'paid', 'held & queried'];
const PAYEES = 5000;

/** A part whose XML is `start`, then each row of the query `sql`, and then `end`. */
type StreamedPart = Record<'name' | 'start' | 'sql' | 'end', string>;

/** The XML is as Excel writes it: texts are shared, and an amount has 17 digits, as in 8.1999999999999993. */
function streamedParts(rows: number): StreamedPart[] {
  const cells = [
    ['', 'id'],
    [' t="s"', `${WORDS.length} + CAST(payee[10:] AS INTEGER)`],
    [' s="1"', `printf('%.17g', CAST(amount AS DOUBLE))`],
    [' s="2"', `day - DATE '1899-12-30'`],
    [' t="s"', `${WORDS.length + PAYEES - 1} + id`],
    ['', '1 + hash(id, 4) % 40'],
    [' t="s"', `${HEADER.length} + CAST(id % 9 = 0 AS INTEGER)`],
  ] as const;
  const tag = (at: number): string => `<c r="${String.fromCharCode(65 + at)}`;
  const row = cells.map(
    ([more, sql], at) => `'${tag(at)}', id + 1, '"${more}><v>', ${sql}, '</v></c>'`,
  );
  const header = HEADER.map((_, at) => `${tag(at)}1" t="s"><v>${at}</v></c>`);
  const words = WORDS.map((word) => `<si><t>${word.replace('&', '&amp;')}</t></si>`);
  const text = `if(range < ${PAYEES}, 'Supplier ' || range, 'INV-' || hash(range) % 100000000)`;
  return [
    {
      name: 'xl/worksheets/sheet1.xml',
      start: `<worksheet ${MAIN} xmlns:x14ac="urn:x14ac"><dimension ref="A1:G${rows + 1}"/><sheetData><row r="1">${header.join('')}</row>`,
      sql: `SELECT concat('<row r="', id + 1, '" spans="1:7" x14ac:dyDescent="0.25">', ${row.join()}, '</row>') FROM (${paymentsSql(rows)})`,
      end: '</sheetData></worksheet>',
    },
    {
      name: 'xl/sharedStrings.xml',
      start: `<sst ${MAIN}>${words.join('')}`,
      sql: `SELECT '<si><t>' || ${text} || '</t></si>' FROM range(${PAYEES + rows})`,
      end: '</sst>',
    },
  ];
}

async function writeWorkbook(folder: string, parts: StreamedPart[]): Promise<void> {
  const zip = new ZipFile();
  const pathOf = (at: number): string => join(folder, `${at}.xml`);
  for (const [name, xml] of Object.entries(SMALL_PARTS))
    zip.addBuffer(Buffer.from(DECLARATION + xml), name);
  for (const [at, { name, start, sql, end }] of parts.entries()) {
    const form = `FORMAT csv, HEADER false, QUOTE '', ESCAPE '', PREFIX ${literal(DECLARATION + start)}, SUFFIX ${literal(end)}`;
    await withDatabase((database) => database(`COPY (${sql}) TO ${literal(pathOf(at))} (${form})`));
    zip.addFile(pathOf(at), name, { compressionLevel: 3 });
  }
  zip.end();
  await pipeline(zip.outputStream, createWriteStream(join(folder, 'payments.xlsx')));
  for (const at of parts.keys()) await rm(pathOf(at));
}
