import { date, decimal, integer, sensitive, text } from '../../shared/job/columns';
import { read, readBothWays, sorted } from './support/read';
import { workbook, workbookParts, zip } from './support/workbook';

const SALES = { shop: text(), units: integer(), takings: decimal() };
const HEADER = 'shop,units,takings';
const ROWS = ['Leeds,12,140.25', 'York,7,80.50', 'Hull,21,301'];
const DATA = sorted([
  ['Leeds', 12, 140.25],
  ['York', 7, 80.5],
  ['Hull', 21, 301],
]);
const file = (...last: string[]) => `${[HEADER, ...ROWS, ...last].join('\n')}\n`;

describe('a totals row', () => {
  it.each([
    ['straight below the rows', ['Total,40,521.75']],
    ['after a blank line', ['', 'GRAND TOTAL:,40,"£521.75"']],
    ['under a label of one word', ['GrandTotal,40,521.75']],
    ['in German', ['Gesamtergebnis,40,521.75']],
    ['in Hungarian', ['Összesen,40,521.75']],
    ['in Russian', ['ИТОГО,40,521.75']],
    ['with more words', ['Total for all shops,40,521.75']],
    ['with one figure', ['Total,,521.75']],
    ['with a rounded figure', ['Total,,522']],
    ['with an average beside a sum', ['Total,40,173.92']],
    ['with statistics below it', ['Total,40,521.75', 'Average,13,173.92']],
  ])('is left out %s', async (_, last) => {
    const { rows, codes, rejects, files } = await readBothWays(SALES, file(...last));
    expect([rows, codes, rejects, files[0].rowsRead]).toEqual([DATA, ['TOTALS_SKIPPED'], [], 3]);
  });

  it('is left out above a note that has a comma in it', async () => {
    const content =
      'shop,units\nEly,1\nDiss,2\nTotal,3\n\nSource: tills, 2026\nGenerated on March 2, 2026';
    const { rows, codes } = await readBothWays({ shop: text(), units: integer() }, content);
    expect([rows.length, codes]).toEqual([2, ['FOOTER_SKIPPED', 'TOTALS_SKIPPED']]);
  });

  it('is found by the figures of a column that the job does not read', async () => {
    const { rows, codes } = await read({ shop: text() }, file('Summe,40,521.75'));
    expect([rows.length, codes]).toEqual([3, ['TOTALS_SKIPPED']]);
  });

  it('is found with decimal commas, refunds and Windows-1252, and its line is named', async () => {
    const lines = [
      'shop;units;takings',
      'Kemi;1;1.200,50',
      'Oulu;2;-200,25',
      'Yhteensä;3;1.000,25',
    ];
    const { rows, warnings } = await read(SALES, Buffer.from(lines.join('\r\n'), 'latin1'));
    expect(rows.length).toBe(2);
    expect(warnings.at(-1)?.message).toMatch(/^table.csv: skipped line 4, as a total/);
  });

  it('is left out of each of the files that were joined, and lines keep their numbers', async () => {
    const part = file('Total,40,521.75', '', 'Source: the tills');
    const { rows, faults, codes } = await readBothWays(
      SALES,
      `${part}${HEADER}\nBad,x,1\nEly,1,2\nTotal,1,3\n`,
    );
    expect([rows.length, faults]).toEqual([4, ['9 NOT_A_NUMBER']]);
    expect(codes).toContain('TOTALS_SKIPPED');
  });

  it('is found below more rows than one block holds', async () => {
    const many = Array.from({ length: 150_000 }, (_, at) => `shop number ${at},2,0.10`);
    const { files, codes } = await read(
      SALES,
      [HEADER, ...many, 'Total,300000,15000.00'].join('\n'),
    );
    expect([files[0].rowsRead, codes]).toEqual([150_000, ['TOTALS_SKIPPED']]);
  });

  it.each([
    ['a firm called Total', ['Total,3,99.10']],
    ['that firm among the rows', ['Total,3,99.10', 'Shell,2,5']],
    ['a firm whose figures happen to add up', ['Total Energies,40,521.75']],
    ['a last row that merely equals the sum', ['Ripon,40,521.75']],
    ['a word that only starts like a label', ['Summerville,40,521.75']],
    ['a trailer on wheels', ['Trailer,9,850']],
    ['a last row with a name and no figures', ['The Shop on the Corner Ltd.,,']],
    ['a name that starts with a sign', ['*NSYNC,,']],
  ])('is not %s', async (_, last) => {
    const { rows, codes } = await readBothWays(SALES, file(...last));
    expect([rows.length, codes]).toEqual([3 + last.length, []]);
  });

  it('is not a sale of one day, though that is worth a warning', async () => {
    const columns = { day: date(), supplier: text(), litres: integer() };
    const lines = 'day,supplier,litres\n2026-01-02,BP,10\n2026-01-03,BP,20\n2026-01-04,Total,30';
    const { rows, codes } = await read(columns, lines);
    expect([rows.length, codes]).toEqual([3, ['TOTALS_SUSPECTED']]);
  });

  it.each([
    ['that does not add up', file('', 'Total,52,610.00'), 4],
    ['of suppressed figures', file('Ely,..,..', 'Total,60,900'), 5],
    ['with more words, that does not add up', file('Transactions total,44,600'), 4],
    ['with no label', file('', ',40,521.75'), 4],
    ['that pandas calls All', file('All,40,521.75'), 4],
    ['that is a balance', file('', 'Closing balance,,12.50'), 4],
    ['that stands first', [HEADER, 'Total,40,521.75', ...ROWS].join('\n'), 4],
    ['of each group', file('North total,40,521.75', 'Ely,1,2', 'Diss,3,4', 'East total,4,6'), 7],
    ['that says subtotal', file('Subtotal,,', 'Ely,1,2', 'Sous-total,9,9', 'Diss,3,4'), 7],
    ['that is a trailer with the wrong count', file('TRAILER,9,'), 4],
  ])('%s gets a warning, whose advice works either way', async (_, content, count) => {
    const { rows, codes } = await readBothWays(SALES, content);
    expect([rows.length, codes]).toEqual([count, ['TOTALS_SUSPECTED']]);

    const skipped = await read(SALES, content, { totals: 'skip' });
    expect(skipped.rows.filter(([shop]) => /total|trailer|balance|all|null/i.test(shop))).toEqual(
      [],
    );
    expect(skipped.rows).toEqual(expect.arrayContaining(DATA));
    const kept = await read(SALES, content, { totals: 'keep' });
    expect([kept.rows, kept.codes]).toEqual([rows, []]);
  });

  it('gets a warning for its label alone where most of its cells are empty', async () => {
    const { codes } = await read(
      { shop: text() },
      'shop,a,b,c\nEly,1,2,90\nDiss,1,2,80\nOnline total,,,-7',
    );
    expect(codes).toEqual(['TOTALS_SUSPECTED']);
  });

  it('is left out below subtotals, which it does not count', async () => {
    const content = file('Subtotal,40,521.75', 'Ely,1,2', 'Subtotal,1,2', 'Total,41,523.75');
    const { rows, codes } = await read(SALES, content);
    expect([rows.length, codes]).toEqual([6, ['TOTALS_SKIPPED', 'TOTALS_SUSPECTED']]);
  });

  it('may be a trailer record that counts the rows', async () => {
    const named = await read(SALES, file('TRL,000003'));
    expect([named.rows, named.codes]).toEqual([DATA, ['TOTALS_SKIPPED']]);
    const coded = await read(SALES, `${HEADER}\nD,5,1\nD,6,1\nD,7,1\nT,3,\n`);
    expect(coded.codes).toEqual(['TOTALS_SUSPECTED']);
  });
});

describe('a footnote with the separators of a row', () => {
  it.each([
    '"Notes: returns are counted, but not exchanges",,',
    '"Quelle: Kassenbuch","",""',
    '* closed for two weeks,,',
    '(1) Includes the market stall,,',
    'Figures are rounded to the nearest penny.,,',
  ])('is left out: %s', async (note) => {
    const { rows, codes } = await readBothWays(SALES, file(note));
    expect([rows, codes]).toEqual([DATA, ['FOOTER_SKIPPED']]);
  });

  it('is left out of a table that starts in the second column', async () => {
    const content = [HEADER, ...ROWS, 'Source: the tills,,'].map((line) => `,${line}`).join('\n');
    expect((await readBothWays(SALES, content)).rows).toEqual(DATA);
  });

  it('is data in a column of sentences', async () => {
    const content = 'remark,stars\nThe soup was far too cold.,2\nWe will not be coming back.,\n';
    const { rows, codes } = await readBothWays({ remark: text(), stars: integer() }, content);
    expect([rows.length, codes]).toEqual([2, []]);
  });
});

describe('a second table', () => {
  it.each([
    ['with a heading of the first', ['', 'shop,staff,rent', 'Leeds,3,900'], 6],
    ['straight below the first', ['shop,manager,rent', 'Leeds,Ann,900'], 5],
    ['with years for headings', ['', 'shop,2025,2026', 'Leeds,3,4'], 6],
    ['with other headings', ['', 'county,seat,share', 'Kent,Maidstone,0.5'], 6],
    ['with fewer columns, padded out', ['', 'county,stores,', 'Kent,3,', 'Fife,1,'], 6],
    ['with more columns', ['', 'county,stores,share,rank', 'Kent,3,0.5,1'], 6],
    ['with no rows', ['', 'shop,staff,rent'], 6],
    ['under a title', ['', '# By county', 'county,stores', 'Kent,"3,5"', '"unclosed'], 7],
  ])('%s is not read, and a warning says where the first ends', async (_, last, line) => {
    const { rows, rejects, warnings } = await readBothWays(SALES, file(...last));
    expect([rows, rejects]).toEqual([DATA, []]);
    expect(warnings.find(({ code }) => code === 'TABLE_ENDED')?.message).toContain(
      `the table ends on line 4. Another seems to start on line ${line}`,
    );
  });

  it('is found far down a file that several threads read, below a total', async () => {
    const many = (count: number) => Array.from({ length: count }, (_, at) => `s${at},1,2`);
    const content = [HEADER, ...many(9000), 'Total,9000,18000', '', 'shop,staff,rent', ...many(2)];
    const pacing = { threads: 2, segmentBytes: 20_000, blockBytes: 4096 };
    const { rows, codes } = await read(SALES, content.join('\n'), { pacing });
    expect([rows.length, codes]).toEqual([9000, ['TOTALS_SKIPPED', 'TABLE_ENDED']]);
  });

  it.each([
    ['rows after a blank line', ['', 'Ely,1,2', 'Diss,3,4'], 5, []],
    ['a row of stand-ins', ['', 'Ely,tbc,unknown', 'Diss,3,4'], 4, ['6 NOT_A_NUMBER']],
    ['a bad row of a known shop', ['', 'York,shut,shut', 'Diss,3,4'], 4, ['6 NOT_A_NUMBER']],
    ['a bad row with no blank above it', ['Ely,shut,shut', 'Diss,3,4'], 4, ['5 NOT_A_NUMBER']],
    [
      'a row with a word and a stand-in',
      ['', 'Ely,two,unknown', 'Diss,3,4'],
      4,
      ['6 NOT_A_NUMBER'],
    ],
    ['a bad last row', ['', 'Ely,shut,shut'], 3, ['6 NOT_A_NUMBER']],
  ])('is not %s', async (_, last, count, expected) => {
    const { rows, faults } = await readBothWays(SALES, file(...last));
    expect([rows.length, faults]).toEqual([count, expected]);
  });

  it('is read as rows down to a lastRow below it', async () => {
    const { rows, faults } = await read(SALES, file('', 'Ely,shut,shut', 'Diss,3,4'), {
      lastRow: 99,
    });
    expect([rows.length, faults]).toEqual([4, ['6 NOT_A_NUMBER']]);
  });
});

describe('a doubtful line with good rows below it', () => {
  const STOCK = { item: text(), shop: text(), qty: integer() };
  const good = (count, from = 0) =>
    Array.from({ length: count }, (_, at) => `part ${from + at},Ripon,${at % 50}`);
  const stock = (odd, below) =>
    ['item,shop,qty', ...good(10), ...odd, ...good(below, 10), ''].join('\n');
  const SUSPECTED = ['SECOND_TABLE_SUSPECTED', 'ROWS_REJECTED'];

  describe.each([1, 5, 2000])('(%i of them)', (below) => {
    it.each([
      ['starts like the header', ['Item,Ripon,several'], 0, ['ROWS_REJECTED']],
      ['starts like the header, below a blank line', ['', 'Item,Ripon,lots'], 0, ['ROWS_REJECTED']],
      ['is the header of a joined file, with a new name', ['item,shop,quantity'], 0, SUSPECTED],
      ['is a bad row below a blank line', ['', 'Washer,Selby,plenty'], 0, SUSPECTED],
      ['is a bad row below a short one', ['Washer', 'Nut,Ripon,plenty'], 0, ['ROWS_REJECTED']],
      ['has a heading for a value, below a blank line', ['', 'Washer,Shop,'], 1, []],
    ])('costs no other row when it %s', async (_, odd, accepted, warnings) => {
      const { rows, codes } = await readBothWays(STOCK, stock(odd, below));
      expect([rows.length, codes]).toEqual([10 + below + accepted, warnings]);
    });
  });

  it('gets a warning where every column is text, so that nothing is rejected', async () => {
    const { rows, codes } = await read({ ...STOCK, qty: text() }, stock(['item,shop,quantity'], 9));
    expect([rows.length, codes]).toEqual([20, ['SECOND_TABLE_SUSPECTED']]);
  });

  it('is judged by the order of columns that the last header gave', async () => {
    const odd = ['qty,item,shop', '1,a,Ely', '', 'lots,b,Diss', '2,c,Hull'];
    const { rows, faults } = await readBothWays(STOCK, stock(odd, 0));
    expect([rows.length, faults]).toEqual([12, ['15 NOT_A_NUMBER']]);
  });

  it.each([
    ['a second table of rows that fit', ['', 'item,shop,price', ...good(4)], 4],
    ['a long table of other rows', ['', 'region,lead,deputy', ...Array(100).fill('N,Al,Bo')], 0],
    [
      'a table above more rows of the first',
      ['', 'a b,c d,e f', 'g h,i j,k l', 'item,shop,qty', ...good(9)],
      9,
    ],
    ['names with no values', ['', 'Nut,,', 'Bolt,,', 'Washer,,', 'Hinge,,'], 4],
  ])('fails rather than leave out %s, and lastRow settles it either way', async (_, odd, more) => {
    const content = stock(odd, 0);
    const { error } = await read(STOCK, content);
    expect(error).toEqual({
      code: 'AMBIGUOUS_END',
      message: expect.stringMatching(/^Line 13 of table.csv .*inputs.table.lastRow to 1[12] /),
    });
    expect((await read(STOCK, content, { lastRow: 11 })).rows.length).toBe(10);
    expect((await read(STOCK, content, { lastRow: 999 })).rows.length).toBe(10 + more);
  });

  it.each([
    ['swaps two columns', 'item,count,shop', {}],
    ['starts with another column', 'shop,item,count', {}],
    ['stands above lastRow', 'item,count,shop', { lastRow: 99 }],
  ])('fails as a header that renames a column and %s', async (_, header, settings) => {
    const columns = { item: text(), shop: sensitive(), qty: text() };
    const content = stock([header, 'nut,4,secret'], 5);
    const { error } = await readBothWays({ ...columns, shop: text() }, content, settings);
    expect(error?.message).toMatch(/^Line 12 of table.csv looks like a new header/);
    expect((await read(columns, content, settings)).error?.code).toBe('HEADER_CHANGED');
  });

  it('is not left out for standing below a total and being called Max', async () => {
    const content = file('Total,40,521.75', ...Array(20).fill('Max,1,2'));
    const { rows, codes } = await read(SALES, content);
    expect([rows.length, codes]).toEqual([24, ['TOTALS_SUSPECTED']]);
  });
});

describe('the lines left out', () => {
  const countsOf = async (...args: Parameters<typeof read>) => {
    const [{ lines, rowsRead, linesLeftOut }] = (await readBothWays(...args)).files;
    return { lines, rowsRead, ...linesLeftOut };
  };

  it('are counted by reason', async () => {
    const part = file('"Total\r\nsales",40,521.75', '', 'Source: the tills');
    const content = `Takings\n\n${part}${file('"Two\nlines",1,1', '', 'shop,staff,rent', 'Ely,1,9')}`;
    expect(await countsOf(SALES, content)).toEqual({
      lines: 19,
      rowsRead: 7,
      ...{ title: 2, header: 2, blank: 2, notes: 1, totals: 2, secondTable: 2 },
    });
  });

  it('include those below lastRow, well formed or not', async () => {
    const content = file('"never closed\r', '\r', 'end').trimEnd();
    expect(await countsOf(SALES, content, { lastRow: 3 })).toEqual({
      ...{ lines: 7, rowsRead: 2, header: 1, belowLastRow: 4 },
    });
  });

  it("are a sheet's rows, whatever line breaks their cells hold", async () => {
    const sum = ['All', { xml: '<f>SUM(B2:B4)</f><v>4</v>' }, 6];
    const sheet = [HEADER.split(','), ['a\nb', 1, 2], [], ['c', 3, 4], sum];
    expect(await countsOf(SALES, workbook({ Sales: sheet }))).toEqual({
      ...{ lines: 5, rowsRead: 2, header: 1, blank: 1, totals: 1 },
    });
  });

  it.each([
    ['JSON Lines', { shop: text() }, '{"shop":"a"}\n\n{"shop":"b"}\n', {}],
    [
      'fixed-width text',
      { shop: text(), n: integer() },
      'Ely  1\n\nDiss 2\n',
      { widths: [5, 1], header: false },
    ],
  ])('are counted in %s', async (_, columns, content, settings) => {
    expect(await countsOf(columns, content, settings)).toEqual({ lines: 3, rowsRead: 2, blank: 1 });
  });
});

describe('lastRow', () => {
  it('counts the lines that an editor shows, and warns of what it leaves out', async () => {
    const content = `${HEADER}\n"Leeds\nWest",1,2\nYork,3,4\nask,the,"manager`;
    const { rows, warnings } = await readBothWays(SALES, content, { lastRow: 4 });
    expect([rows.length, warnings.map(({ message }) => message)]).toEqual([
      2,
      ['table.csv: skipped all below line 4, as inputs.table.lastRow asks.'],
    ]);
  });

  it('keeps a total above it, with a warning', async () => {
    const { rows, codes } = await read(SALES, file('Total,40,521.75'), { lastRow: 5 });
    expect([rows.length, codes]).toEqual([4, ['TOTALS_SUSPECTED']]);
  });

  it("counts a sheet's rows", async () => {
    const sheet = [
      ['shop', 'units', 'takings'],
      ['a\nb', 1, 2],
      ['c', 3, 4],
      ['see', 'the', 'tills'],
    ];
    const { rows } = await read(SALES, workbook({ Sales: sheet }), { lastRow: 3 });
    expect(rows.length).toBe(2);
  });
});

describe('a workbook', () => {
  const sheet = [
    ['shop', 'units', 'takings'],
    ['Leeds', 12, 140.25],
    ['York', 7, 80.5],
    ['Hull', 21, 301],
  ];

  it('marks the totals row of a table, whatever that says', async () => {
    const content = zip({
      ...workbookParts({ Sales: [...sheet, ['All', 3, 173.9]] }),
      'xl/worksheets/_rels/sheet1.xml.rels':
        '<Relationships><Relationship Id="r1" Type="http://x/table" Target="../tables/t.xml"/></Relationships>',
      'xl/tables/t.xml': '<table ref="A1:C5" totalsRowCount="1"/>',
    });
    const { rows, codes } = await read(SALES, content);
    expect([rows, codes]).toEqual([DATA, ['TOTALS_SKIPPED']]);
    expect((await read(SALES, content, { totals: 'keep' })).rows.length).toBe(4);
  });

  it.each([
    ['SUM(B2:B4)', 3, ['TOTALS_SKIPPED']],
    ['SUBTOTAL(109,$B$2:$B$4)', 3, ['TOTALS_SKIPPED']],
    ['SUM(C2:C4)', 4, []],
  ])('with %s in its last row has %i rows', async (formula, count, expected) => {
    const last = [null, { xml: `<f>${formula}</f><v>40</v>` }, 5];
    const { rows, codes } = await read(SALES, workbook({ Sales: [...sheet, last] }));
    expect([rows.length, codes]).toEqual([count, expected]);
  });

  it('has a labelled total left out, as a text file has', async () => {
    const { rows } = await read(
      SALES,
      workbook({ Sales: [...sheet, ['Total\nsales', 40, 521.75]] }),
    );
    expect(rows).toEqual(DATA);
  });
});
