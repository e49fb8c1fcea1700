/** The sheet scanner must write the same CSV, and refuse the same XML, as the general XML parser does without it. */
import { join } from 'node:path';
import fc from 'fast-check';
import { SaxesParser } from 'saxes';
import { isBucketlineError } from '../../shared/core/errors';
import { date, integer, numeric, sensitive, text } from '../../shared/job/columns';
import { fileBytes } from '../../shared/readers/files';
import { MergedCells } from '../../shared/readers/xlsx/marks';
import { PartParser } from '../../shared/readers/xlsx/parse-part';
import { Scanner } from '../../shared/readers/xlsx/scanner';
import { SheetReader } from '../../shared/readers/xlsx/sheet';
import { SpecialRecords } from '../../shared/readers/xlsx/special-records';
import { SharedStrings } from '../../shared/readers/xlsx/strings';
import { openWorkbook } from '../../shared/readers/xlsx/workbook';
import { folderWith } from '../support/run';
import { read } from './support/read';
import { runs } from './support/tables';
import { cellOf, styled, workbook } from './support/workbook';

const { scan } = Scanner.prototype as unknown as { scan: (xml, read) => number };
afterEach(() => Object.assign(Scanner.prototype, { scan }));

/** Runs `work` without the scanner and with it, expects the same result, and counts the bytes that were scanned. */
async function expectBothWaysAlike(work) {
  let scanned = 0;
  Object.assign(Scanner.prototype, { scan: ({ at }) => at });
  const parsed = await work();
  Object.assign(Scanner.prototype, {
    scan(xml, read) {
      const end = scan.call(this, xml, read);
      scanned += end - xml.at;
      return end;
    },
  });
  expect(await work()).toEqual(parsed);
  return { result: parsed, scanned };
}

let formats;
beforeAll(async () => {
  const path = join(folderWith({ 'a.xlsx': workbook({ Sheet: [] }) }), 'a.xlsx');
  const sourceFile = { name: 'a.xlsx', settings: {} };
  ({ formats } = await openWorkbook({ ...fileBytes('a.xlsx', path), path, sourceFile }));
});

/** Parses XML in chunks of this size, and returns the code of any error. */
function parse(xml: Buffer, reader, chunkBytes) {
  const parser = new PartParser(new SaxesParser({ position: false }), reader, () => new Error());
  try {
    for (let at = 0; at < xml.length; at += chunkBytes)
      parser.write(xml.subarray(at, at + chunkBytes));
    parser.close();
  } catch (error) {
    return isBucketlineError(error) ? error.code : 'DAMAGED_FILE';
  }
}

/** The sheet's CSV and all that is noted on the way, or the code of the error. */
function convert({ sheet, strings, chunkBytes = 1 << 20, settings = {}, options = {}, edits }) {
  const scanner = new Scanner();
  const book = { scanner, formats, from1904: false, isUncalculated: false, mark: '.', ...settings };
  scanner.setWorkbook(book);
  const csv: string[] = [];
  const reader = new SheetReader(book, (rows) => csv.push(rows.toString()) > 0, {
    ...options,
    edits: edits && {
      omitted: new Map(edits.omitted.map((row) => [row, 'totals'])),
      merged: new MergedCells(edits.ranges, () => true, 6),
    },
  });
  const error =
    parse(Buffer.from(strings), new SharedStrings(scanner), chunkBytes) ??
    parse(Buffer.from(sheet), reader, chunkBytes);
  const { rows, lastFullRow, lastFilledRow, summingRows, idColumns, uncalculated, blanked } =
    reader;
  const noted = { rows, lastFullRow, lastFilledRow, summingRows, idColumns, uncalculated, blanked };
  return error ? { error } : { csv: csv.join(''), ...noted };
}

const among = (...values) => fc.constantFrom(...values);
/** Mostly values of the first kind. */
const mostly = (usual, rare, weight = 12) => fc.oneof({ arbitrary: usual, weight }, rare);
const joined = (item, maxLength) => fc.array(item, { maxLength }).map((all) => all.join(''));
const spaces = mostly(among(''), among(' ', '\n  ', '\r\n\t'));
const between = mostly(
  spaces,
  among('<!-- </row> -->', '<?pi </si>?>', 'text', '<ext a="1"/>'),
  60,
);

const texts = joined(
  mostly(
    fc.oneof(
      among('a', 'Supplier 12', 'sixteen letters.', ' ', '"', ',', "'", '>', ']', '_', 'x', '\t'),
      among('é', '東', '😀', '\ufeff', '\ufffd', '\u0085', '\u2028', '\x7f', '\n', '\r', '\r\n'),
      among('&amp;', '&lt;', '&gt;', '&quot;', '&apos;', '&#10;', '&#13;', '&#xE9;', '&#x20ac;'),
    ),
    fc.oneof(
      among('_x000D_', '_x0000_', '_xD800_', '&#95;x0041_', '_&#120;0041_', '&#34;', '&#128512;'),
      among('<![CDATA[</t></row><row>"]]>', '<!-- a -->', '&#0065;'),
    ),
  ),
  5,
);
const plain = fc
  .tuple(among('', ' xml:space="preserve"'), texts)
  .map(([more, content]) => `<t${more}>${content}</t>`);
const rich = mostly(
  plain,
  fc.oneof(
    among('', '<t/>', '<t>a</t><rPh><t>b</t></rPh>', '<t>a</t><t>b</t>'),
    joined(
      plain.map((run) => `<r><rPr><b/></rPr>${run}</r>`),
      3,
    ),
  ),
);

const digits = (maxLength) => joined(among(...'0000999912345678'), maxLength);
const numbers = fc.oneof(
  fc.integer({ min: -5, max: 70 }).map(String),
  fc.integer({ min: 0, max: 3_000_000 }).map(String),
  fc
    .tuple(
      fc.oneof(
        fc.integer({ min: -1e6, max: 1e6 }).map((cents) => cents / 100),
        fc.nat().map((seconds) => 30_000 + seconds / 86_400),
        fc.nat(86_400_000).map((milliseconds) => milliseconds / 86_400_000),
        fc.tuple(fc.nat(), fc.nat(26)).map(([n, power]) => (n / 7) * 10 ** (power - 18)),
        fc.tuple(fc.nat(), among(0, 1e5, 2.9e6)).map(([ms, day]) => day + (ms + 0.5) / 86_400_000),
      ),
      fc.nat(3),
    )
    .map(([n, form]) => [`${n}`, n.toPrecision(17), n.toPrecision(16), n.toExponential(16)][form]),
  fc
    .tuple(among('', '', '-'), digits(15), digits(20), among('', '', 'E-2', 'e+3', 'E7', 'E'))
    .map(([sign, whole, decimals, exponent]) => `${sign}${whole}.${decimals}${exponent}`),
  among('', ' 1 ', '-0', '-0.0', '007', '+1', '-', '0x10', '1e999', 'NaN', '0.99999999999999999'),
  among('9999999999999.9995', '0.00000099999999999999995', '60.99999999999', '2958465.9999999999'),
);

const SHARED = 8;
const value = (content) => `<v>${content}</v>`;
const formulas = mostly(
  among('', '', '', '<f>A1&amp;"x"</f>', '<f t="shared" si="0"/>', '<f>SUM(A1:A2)</f>'),
  among('<f> +subtotal(9,B1:B2)</f>', '<f t="array" ref="A3:B6">X</f>', '<f></f>'),
);
const typed = (types, content) => fc.tuple(among(...types), content);
const contents = fc.oneof(
  { arbitrary: typed(['', '', 'n'], numbers.map(value)), weight: 4 },
  { arbitrary: typed(['s'], fc.nat(SHARED - 1).map(value)), weight: 2 },
  typed(
    ['inlineStr'],
    rich.map((content) => `<is>${content}</is>`),
  ),
  typed(['str'], texts.map(value)),
  typed(['b', 'e', 'd', 'x'], among('0', '1', 'false', '#N/A', '2026-03-02T00:00:00').map(value)),
  typed(['', 's', 'str', 'inlineStr', 'other'], among('', '<v/>', '<v></v>', '<is/>', value(1))),
);
const cells = fc.record({
  gap: mostly(among(0, 0, 0, 1, 30), among(500), 200),
  isNumbered: mostly(among(true), among(false)),
  style: mostly(fc.nat(7), among(undefined, 99), 3),
  isTypeFirst: fc.boolean(),
  more: mostly(among(''), among(' ', ' cm="1"', '\n'), 40),
  formula: mostly(among(''), formulas, 2),
  content: contents,
  inside: spaces,
  after: between,
});
const rows = fc.record({
  gap: mostly(among(0), among(1, 3, 5000)),
  number: mostly(
    among((n) => ` r="${n}"`),
    among(
      () => '',
      (n) => ` r='${n}'`,
      (n) => ` s="1" r="${n}"`,
    ),
  ),
  more: among('', ' spans="1:7" x14ac:dyDescent="0.25"', ' hidden="1" '),
  cells: fc.array(cells, { maxLength: 5 }),
  after: between,
});

const letters = (at) =>
  (at >= 26 ? letters(Math.floor(at / 26) - 1) : '') + String.fromCharCode(65 + (at % 26));
const element = (name, more, content) =>
  content === '' ? `<${name}${more}/>` : `<${name}${more}>${content}</${name}>`;

function rowsXml(all) {
  let row = 0;
  return all.map(({ gap, number, more, cells, after }) => {
    row += 1 + gap;
    let column = -1;
    const content = cells.map(({ content: [type, xml], style, ...cell }) => {
      column += 1 + cell.gap;
      const pair = [style === undefined ? '' : ` s="${style}"`, type && ` t="${type}"`];
      const reference = cell.isNumbered ? ` r="${letters(column)}${row}"` : '';
      const attributes =
        reference + (cell.isTypeFirst ? pair.reverse() : pair).join('') + cell.more;
      return element('c', attributes, cell.formula + cell.inside + xml) + cell.after;
    });
    return element('row', number(row) + more, content.join('')) + after;
  });
}

const sheetOf = (content) =>
  `<worksheet><sheetData><row r="1"></row>${content}</sheetData></worksheet>`;
const range = fc
  .tuple(fc.nat(12), fc.nat(3), fc.nat(3), fc.nat(1))
  .map(([top, left, high, wide]) => ({ top, left, bottom: top + high, right: left + wide }));

const books = fc
  .record({
    rows: fc.array(rows, { minLength: 4, maxLength: 12 }),
    strings: fc.array(fc.tuple(rich, between), { minLength: SHARED, maxLength: SHARED }),
    prefix: mostly(among('', '', 'x:'), among('ninechars:', 'tenletters:', 'é:')),
    declaration: mostly(among('', '\ufeff<?xml version="1.0"?>'), among('<?xml version="1.1"?>')),
    chunkBytes: mostly(among(1 << 20), fc.integer({ min: 1, max: 900 }), 2),
    settings: fc.record({
      from1904: fc.boolean(),
      isUncalculated: among(false, false, true),
      mark: among('.', ','),
    }),
    options: fc.record({ firstRow: among(1, 2, 4), textColumns: among(new Set([0, 2])) }),
    edits: mostly(
      among(undefined),
      fc.record({
        omitted: fc.array(fc.nat(12), { maxLength: 2 }),
        ranges: fc.array(range, { maxLength: 2 }),
      }),
      3,
    ),
  })
  .map(({ rows, strings, prefix, declaration, ...rest }) => {
    const whole = (xml) => declaration + xml.replace(/<(\/?)(?=\w)/g, `<$1${prefix}`);
    const items = strings.map(([content, after]) => element('si', '', content) + after);
    return {
      ...rest,
      sheet: whole(`<worksheet><sheetData>${rowsXml(rows).join('')}</sheetData></worksheet>`),
      strings: whole(`<sst>${items.join('')}</sst>`),
    };
  });

test('random sheets give the same CSV', async () => {
  const total = { bytes: 0, scanned: 0, refused: 0 };
  const { numRuns, seed } = runs(400);
  await fc.assert(
    fc.asyncProperty(books, async (book) => {
      const { result, scanned } = await expectBothWaysAlike(() => convert(book));
      total.bytes += book.sheet.length + book.strings.length;
      total.scanned += scanned;
      total.refused += Number('error' in result);
    }),
    { numRuns, seed, endOnFailure: true },
  );
  // The test would prove little if the scanner had left nearly everything to the parser.
  expect(total.scanned / total.bytes).toBeGreaterThan(0.15);
  expect(total.refused / numRuns).toBeLessThan(0.15);
});

test('random numbers are written alike in every format', async () => {
  const sample = fc.sample(numbers, runs(6000));
  const sheet = sheetOf(
    sample
      .map((number) => [0, 1, 3, 4, 5, 6].map((style) => `<c s="${style}">${value(number)}</c>`))
      .map((cells) => `<row>${cells.join('')}</row>`)
      .join(''),
  );
  for (const settings of [{}, { from1904: true, mark: ',' }]) {
    const { scanned } = await expectBothWaysAlike(() =>
      convert({ sheet, strings: '<sst/>', settings }).csv.split('\n'),
    );
    expect(scanned / sheet.length).toBeGreaterThan(0.9);
  }
});

test('damaged sheets and strings are refused alike', async () => {
  const pieces = fc.oneof(
    among('', '', '9', '0', '"', "'", '<', '>', '/', '&', ' ', '=', ';', 'Z', ']]>', '\0', '\x01'),
    among(' r="3"', ' s="1"', ' t="s"', ' spans="1"', '</row>', '<row>', '<c>', '<v>', '<rPh>'),
    among('\xff', '\xc3', '\xef\xbf\xbe', '\xed\xa0\x80', '&#0;', '&#xFFFF;', '&#X41;', '&e;'),
  );
  const damage = fc.tuple(among('sheet', 'sheet', 'strings'), fc.nat(), fc.nat(1), pieces);
  await fc.assert(
    fc.asyncProperty(books, fc.array(damage, { minLength: 10 }), async (book, damages) => {
      for (const [part, place, cut, piece] of damages) {
        const bytes = Buffer.from(book[part]);
        const at = place % bytes.length;
        const pieces = [
          bytes.subarray(0, at),
          Buffer.from(piece, 'latin1'),
          bytes.subarray(at + cut),
        ];
        await expectBothWaysAlike(() => convert({ ...book, [part]: Buffer.concat(pieces) }));
      }
    }),
    { ...runs(50), endOnFailure: true },
  );
});

const inline = (content) => `<row><c t="inlineStr"><is><t>${content}</t></is></c></row>`;

test.each([
  ['a repeated attribute', '<row ht="1" ht="2"/>', 'DAMAGED_FILE'],
  ['a repeated style', '<row><c s="1" s="1"/></row>', 'DAMAGED_FILE'],
  ['a row out of order', '<row r="5"/><row r="5"/>', 'DAMAGED_FILE'],
  ['a row past the last', '<row r="1048577"/>', 'DAMAGED_FILE'],
  ['a cell out of order', '<row><c r="B2"/><c r="B2"/></row>', 'DAMAGED_FILE'],
  ['a missing shared string', '<row><c t="s"><v>2</v></c></row>', 'DAMAGED_FILE'],
  ['the end of a CDATA section in a text', inline('a]]>'), 'DAMAGED_FILE'],
  ['a character that XML forbids', inline('\uffff'), 'DAMAGED_FILE'],
  ['too many columns', '<row><c r="ZZZ2"><v>1</v></c></row>', 'TOO_MANY_COLUMNS'],
  ['a long text', inline('"'.repeat(600_000)), 'RECORD_TOO_LONG'],
  ['many long texts', `<row>${'<c t="s"><v>1</v></c>'.repeat(11)}</row>`, 'RECORD_TOO_LONG'],
])('a sheet with %s is refused both ways', async (_, content, error) => {
  const strings = `<sst><si></si><si><t>${'x'.repeat(100_000)}</t></si></sst>`;
  const { result } = await expectBothWaysAlike(() => convert({ sheet: sheetOf(content), strings }));
  expect(result).toEqual({ error });
});

test("a sheet's CSV gives the same rows and rejects with the kernel taking its records and without", async () => {
  const HEADER = ['item', 'price', 'note'];
  const odd = among(
    ...[null, ' ', ' and so on', 'two\nlines', 'a\rb', '"', '#1', 'Source: us', 'a;1', 2.5],
    cellOf('e', '<v>#N/A</v>'),
    cellOf('n', '<f>1+1</f>'),
  );
  const row = fc.oneof(
    {
      arbitrary: fc.tuple(
        mostly(among('a'), odd, 3),
        mostly(fc.nat(99), odd),
        mostly(among('b'), odd, 3),
      ),
      weight: 6,
    },
    fc.array(odd, { maxLength: 5 }),
    among([], HEADER, ['a', 1, 'b', 'beside'], ['price', 'item']),
  );
  const notes = among(text(), sensitive(), undefined);
  const pacings = among(undefined, { threads: 1, segmentBytes: 90, blockBytes: 30 });
  await fc.assert(
    fc.asyncProperty(
      fc.array(row, { minLength: 12, maxLength: 30 }),
      notes,
      pacings,
      async (rows, note, pacing) => {
        const columns = { item: text(), price: numeric(9, 2), ...(note && { note }) };
        const book = workbook({ Sheet: [HEADER, ...rows] });
        const next = jest.spyOn(SpecialRecords.prototype, 'next').mockImplementation((_, at) => at);
        const expected = await read(columns, book, { pacing });
        next.mockRestore();
        expect(await read(columns, book, { pacing })).toEqual(expected);
      },
    ),
    { ...runs(50), endOnFailure: true },
  );
});

test('a workbook of several chunks, with a merge and a total, gives the same rows and rejects', async () => {
  const body = Array.from({ length: 9000 }, (_, at) => [
    at,
    at === 5001
      ? null
      : `Payee "${at}" & a name long enough to fill more than one chunk of strings`.repeat(2),
    at === 7000 ? 'twelve' : at / 100,
    styled('date', 46_000 + (at % 99)),
  ]);
  const total = [null, 'Total', cellOf('n', '<f>SUM(C2:C9001)</f><v>1</v>')];
  const book = workbook(
    { Sheet: [['id', 'payee', 'amount', 'day'], ...body, total] },
    { merged: ['B5002:B5003'] },
  );
  const columns = { id: integer(), payee: text({ key: true }), amount: numeric(9, 2), day: date() };
  const { result, scanned } = await expectBothWaysAlike(() => read(columns, book));
  expect([result.rows.length, result.faults, result.codes]).toEqual([
    8999,
    ['7002 NOT_A_NUMBER'],
    expect.arrayContaining(['TOTALS_SKIPPED']),
  ]);
  expect(scanned).toBeGreaterThan(3_000_000);
});
