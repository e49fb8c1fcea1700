/** The kernel's summaries of ordinary rows must change nothing that the search for totals would find by itself. */
import { join } from 'node:path';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { decimal, text } from '../../shared/job/columns';
import { kernelColumns } from '../../shared/readers/kernel/columns';
import { type CsvSource, prepare } from '../../shared/readers/prepare';
import { Pool } from '../../shared/readers/segments/pool';
import { readAhead } from '../../shared/readers/segments/read-file';
import { readFigure } from '../../shared/readers/table-end/figures';
import { mayHaveWords, wordOffsets } from '../../shared/readers/table-end/label-search';
import { labelSpellings } from '../../shared/readers/table-end/labels';
import { Totals } from '../../shared/readers/table-end/totals';
import { folderWith } from '../support/run';
import { read } from './support/read';
import { PROPERTY_TIMEOUT, runs } from './support/tables';

afterEach(() => jest.restoreAllMocks());

const joined = (characters: string, maxLength: number) =>
  fc.array(fc.constantFrom(...characters), { maxLength, size: 'max' }).map((each) => each.join(''));

it('finds the label words that a regular expression finds', () => {
  const words = labelSpellings();
  const whole = new RegExp(`(?<![a-z])(?=(?:${words.join('|')})(?![a-z]))`, 'gi');
  const anywhere = new RegExp(words.join('|'), 'i');
  const expectSame = (line: string) => {
    const bytes = Buffer.from(line, 'latin1');
    expect(wordOffsets(bytes)).toEqual(Array.from(line.matchAll(whole), ({ index }) => index));
    expect(mayHaveWords(bytes)).toBe(anywhere.test(line));
  };
  for (const word of words) expectSame(word);
  const word = fc.constantFrom(...words);
  const capitals = word.map((each) => each.replace(/[a-z\xe0-\xf6]/g, (c) => c.toUpperCase()));
  const piece = fc.oneof(
    word,
    capitals,
    word.map((each) => each.slice(0, -1)),
    joined('aZ1 ,\n\xe9', 20),
  );
  fc.assert(
    fc.property(fc.array(piece, { maxLength: 4 }), (pieces) => expectSame(pieces.join(''))),
    runs(3000),
  );
});

it('adds up each cell as readFigure reads it', async () => {
  const cell = fc.oneof(
    joined('0011259..,,-+()%$£ eE:/a', 9),
    fc
      .tuple(
        fc.constantFrom('', '', '-'),
        joined('0012579', 20),
        fc.constantFrom('', '.', ',', '-'),
        joined('0002579', 24),
      )
      .map((parts) => parts.join('')),
  );
  const [WIDTH, ROWS] = [500, 4];
  const cells = fc.array(cell, { minLength: WIDTH, maxLength: WIDTH });
  const declared = { columns: { id: text() } };
  const pool = new Pool({ threads: 1, segmentBytes: 1e8, blockBytes: 8000 });
  const property = fc.asyncProperty(cells, fc.boolean(), async (values, isQuoted) => {
    const row = ['x', 'y', ...values.map((value) => (isQuoted ? `"${value}"` : value))].join('|');
    const header = [
      'id',
      ...row
        .split('|')
        .slice(1)
        .map((_, at) => `c${at}`),
    ].join('|');
    const folder = folderWith({ file: `${header}\n${`${row}\n`.repeat(1 + ROWS)}` });
    const sourceFile = { name: 'file.csv', input: 'table', declared, settings: { delimiter: '|' } };
    const source = (await prepare(
      sourceFile,
      join(folder, 'file'),
      join(folder, 'copy'),
    )) as CsvSource;
    const columns = kernelColumns(declared.columns, () => true);
    const room = { rejects: 0, bytes: Infinity };
    const [{ summaries }] = await readAhead(source, { pool, columns, folder, room });

    expect(summaries.map(({ rows }) => rows)).toEqual([ROWS]);
    const differing = values.filter((value, at) => {
      const figure = new Float64Array(2);
      readFigure(Buffer.from(value), 0, Buffer.byteLength(value), figure, 0);
      const wanted = [...figure].flatMap((each) => [ROWS * each, ROWS * Math.abs(each)]);
      return wanted.some((sum, nth) => {
        const found = summaries[0].sums[4 * (at + 2) + nth];
        return !(Object.is(found, sum) || Math.abs(found - sum) <= 2e-14 * Math.abs(sum));
      });
    });
    expect(differing).toEqual([]);
  });
  await fc.assert(property, { ...runs(60), endOnFailure: true });
});

describe('a file that is read before it is searched for totals', () => {
  const columns = { shop: text(), amount: decimal() };
  const HEADER = 'shop,note,amount,units';

  /** Each gives some lines, from the sums and the number of the rows so far. */
  const ODD_LINES = [
    ({ all }) => `Total,,${all}`,
    ({ all }) => `\nGrand total:,,${all}\nAverage,x,1.5,2`,
    ({ all }) => `,,${all}`,
    ({ all }) => `All,shops,${all}`,
    ({ all }) => `"Σύνολο","two\nlines",${all}`,
    ({ group }) => `Subtotal,,${group}`,
    ({ group }) => `North total,x,${group}`,
    ({ rows }) => `Record count,${rows},,`,
    () => 'Total,,12.5,3',
    () => 'Total Wine Ltd,sum of parts,12.5,3',
    () => '',
    () => 'Source: the tills',
    () => '\nplace,manager\nLeeds,Ann\nYork,"Bo',
    () => '\nshop,manager,phone\nLeeds,Ann,x',
    () => HEADER,
    () => 'amount,note,shop,units',
    () => 'Leeds,"a \\" quote",0,0',
    () => 'Leeds,short',
  ];
  const SHOPS = ['Leeds', 'Allerton', 'Köln', '"York, North"'];
  const NOTES = ['ok', '', '"two\r\nlines"', '2026-03-02', '"say ""hi"""'];

  const part = fc.record({
    rows: fc.integer({ min: 0, max: 60 }),
    shop: fc.constantFrom(...SHOPS),
    note: fc.constantFrom(...NOTES),
    odd: fc.oneof(
      fc.constant(ODD_LINES[0]),
      fc.constantFrom(...ODD_LINES),
      fc.constantFrom(...ODD_LINES),
    ),
  });
  const settings = fc.oneof(
    fc.constant({}),
    fc.record(
      {
        totals: fc.constantFrom('skip' as const, 'keep' as const),
        lastRow: fc.integer({ min: 2, max: 150 }),
      },
      { requiredKeys: [] },
    ),
  );
  const pacing = fc.record({
    threads: fc.constant(1),
    segmentBytes: fc.integer({ min: 200, max: 3000 }),
    blockBytes: fc.integer({ min: 20, max: 600 }),
  });

  function linesOf(parts): string {
    const [lines, all] = [[HEADER], { amount: 0, units: 0, rows: 0 }];
    for (const { rows, shop, note, odd } of parts) {
      const before = { ...all };
      for (let row = 0; row < rows; row++) {
        const [amount, units] = [((all.rows * 37) % 400) / 4 - 10, ++all.rows % 7];
        lines.push(`${shop},${note},${amount},${units}`);
        all.amount += amount;
        all.units += units;
      }
      const group = `${all.amount - before.amount},${all.units - before.units}`;
      lines.push(odd({ all: `${all.amount},${all.units}`, group, rows: all.rows }));
    }
    return `${lines.join('\n')}\n`;
  }

  it(
    'gives the same rows, warnings and counts as one that is searched first',
    async () => {
      const skips = jest.spyOn(Totals.prototype, 'addSummary');
      const form = fc.record({
        end: fc.constantFrom('\n', '\r\n'),
        encoding: fc.constantFrom('utf-8', 'utf-8', 'windows-1252'),
      });
      const parts = fc.array(part, { minLength: 1, maxLength: 4 });
      const property = fc.asyncProperty(
        parts,
        form,
        settings,
        pacing,
        async (parts, form, settings, pacing) => {
          const file = iconv.encode(linesOf(parts).replace(/\r?\n/g, form.end), form.encoding);
          const before = skips.mock.calls.length;
          const searchedFirst = await read(columns, file, settings);
          expect(skips).toHaveBeenCalledTimes(before);
          expect(await read(columns, file, { ...settings, pacing })).toEqual(searchedFirst);
        },
      );
      await fc.assert(property, runs(200));
      expect(skips.mock.calls.length).toBeGreaterThan(100);
    },
    PROPERTY_TIMEOUT,
  );

  it('is read again if a total far from its ends needs a column that the last row does not', async () => {
    const segments = jest.spyOn(Pool.prototype, 'read');
    const rows = { rows: 3000, shop: 'Leeds', note: 'ok' };
    const file = linesOf([
      { ...rows, odd: ({ group }) => `North total,,,${group.split(',')[1]}` },
      { ...rows, odd: ({ all }) => `Total,,${all.split(',')[0]},` },
    ]);
    const searchedFirst = await read(columns, file);
    const pacing = { threads: 1, segmentBytes: 30_000, blockBytes: 8000 };

    expect(await read(columns, file, { pacing })).toEqual(searchedFirst);
    expect(searchedFirst.codes).toEqual(['TOTALS_SKIPPED', 'TOTALS_SUSPECTED']);
    const passes = segments.mock.calls.flatMap(([task]) => task.unsummed ?? []);
    expect([...new Set(passes)]).toEqual([~0b100, 0]);
  });

  it('has few of its rows examined, and only its end read twice', async () => {
    const [examined, segments] = [
      jest.spyOn(Totals.prototype, 'add'),
      jest.spyOn(Pool.prototype, 'read'),
    ];
    const file = linesOf([{ rows: 60_000, shop: 'Leeds', note: 'ok', odd: ODD_LINES[0] }]);
    const paced = { threads: 2, segmentBytes: 300_000, blockBytes: 8000 };
    const { rows, codes, files } = await read(columns, file, { pacing: paced });

    expect([rows.length, codes, files[0].linesLeftOut]).toEqual([
      60_000,
      ['TOTALS_SKIPPED'],
      { header: 1, totals: 1 },
    ]);
    expect(examined.mock.calls.length).toBeLessThan(20);
    const again = segments.mock.calls.filter(([task]) => !task.isSummarised);
    expect(again.map(([{ from, until }]) => until - from)).toEqual([300_000 / 32]);
  });
});
