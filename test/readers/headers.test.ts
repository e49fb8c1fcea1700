import { decimal, integer, sensitive, text } from '../../shared/job/columns';
import { read, readBothWays } from './support/read';
import { workbook, workbookParts, zip } from './support/workbook';

describe('a header of two rows', () => {
  const content = [
    'Fares by stop',
    'Stop,Adult,,Child,,Zone',
    ',single,return,single,return,',
    'Quay,2,3.5,1,1.75,A',
  ].join('\n');
  const columns = { stop: text(), adult_return: decimal(), child_single: decimal(), zone: text() };

  it('fits a column by both names, and is the advice of the error without the setting', async () => {
    expect((await read(columns, content)).error?.message).toBe(
      'table.csv has no columns "adult_return" and "child_single". Its header seems to have 2 rows: set inputs.table.headerRows to 2 in job.json.',
    );
    const { rows, codes } = await readBothWays(columns, content, { headerRows: 2 });
    expect([rows, codes]).toEqual([[['Quay', 3.5, 1, 'A']], ['TITLE_SKIPPED']]);
  });

  it('fits by the lower name where only one column has it', async () => {
    const lower = 'Stop,Fare,\n,single,return\nQuay,2,3';
    const fare = { stop: text(), return: integer() };
    expect((await read(fare, lower, { headerRows: 2 })).rows).toEqual([['Quay', 3]]);
    expect((await read(fare, content, { headerRows: 2 })).error?.code).toBe('DUPLICATE_COLUMN');
  });

  it('fits by the upper name over a row of units, below a title', async () => {
    const units = 'Mast 4\nwind,rain\nkm/h,mm\n12,0.5\n';
    const { rows, rejects } = await read({ wind: integer(), rain: decimal() }, units, {
      headerRows: 2,
    });
    expect([rows, rejects]).toEqual([[[12, 0.5]], []]);
  });

  it('is passed over where files were joined', async () => {
    const table = content.replace(/.*\n/, '');
    const { rows, rejects } = await readBothWays(columns, `${table}\n${table}`, { headerRows: 2 });
    expect([rows.length, rejects]).toEqual([2, []]);
  });
});

describe('a column given by its position', () => {
  const columns = { id: text(), paid: integer() };

  it.each([
    ['one of two with the same header', 'id,paid,paid\na,1,2\nid,paid,paid\n', { paid: 3 }],
    ['one with no header', 'id,x,\na,1,2\n', { paid: 3 }],
    ['with all the others, below a title', 'Ledger\nwho,x,y\na,1,2\n', { id: 1, paid: 3 }],
    ['in a file with no header', 'x,2,y,a\n', { id: 4, paid: 2 }],
  ])('may be %s', async (_, content, chosen) => {
    const { rows, rejects } = await readBothWays(columns, content, { columns: chosen });
    expect([rows, rejects]).toEqual([[['a', 2]], []]);
  });

  it('must be there', async () => {
    const { error } = await read(columns, 'id,paid\na,1\n', { columns: { paid: 3 } });
    expect(error?.message).toMatch(/^table.csv has 2 columns, so none at position 3/);
  });

  it.each([
    ['by its header', 'id,card\na,4111111111111111\n', { columns: { note: 2 } }],
    ['by its position', 'id,x\na,4111111111111111\n', { columns: { note: 2, card: 2 } }],
    ['by its order', 'a,4111111111111111,b\n', { header: false, columns: { note: 2 } }],
  ])('cannot be one that is sensitive %s', async (_, content, settings) => {
    const { error } = await read(
      { id: text(), card: sensitive(), note: text() },
      content,
      settings,
    );
    expect(error?.code).toBe('SENSITIVE_COLUMN');
    expect(error?.message).not.toContain('4111');
  });
});

describe('a workbook', () => {
  const columns = { team: text(), player: text(), goals: integer() };
  const header = ['team', 'player', 'goals'];
  const merged = (rows, ...ranges: string[]) => {
    const parts = workbookParts({ Goals: rows });
    const list = ranges.map((ref) => `<mergeCell ref="${ref}"/>`).join('');
    const sheet = 'xl/worksheets/sheet1.xml';
    return zip({
      ...parts,
      [sheet]: parts[sheet].replace('</sheetData>', `$&<mergeCells>${list}</mergeCells>`),
    });
  };

  it('gives each merged cell the value, down and across', async () => {
    const rows = [header, ['Reds', 'Ada', 1], [null, 'Bo', 2], ['none', null, 0], [null, 'Cy', 3]];
    expect((await read(columns, merged(rows, 'A2:A3', 'A4:B4'))).rows).toEqual([
      ['Reds', 'Ada', 1],
      ['Reds', 'Bo', 2],
      ['none', 'none', 0],
      [null, 'Cy', 3],
    ]);
  });

  it('makes no rows or columns out of merged titles, notes, headings and tall rows', async () => {
    const rows = [
      ['Goals this year'],
      ['team', 'player', null, 'goals'],
      ['Reds', 'Ada', null, 1],
      [],
      ['Source: the club'],
    ];
    const content = merged(rows, 'A1:D1', 'B2:C2', 'A3:A4', 'B3:C4', 'D3:E4', 'A5:D5');
    const { rows: found, rejects } = await read(columns, content);
    expect([found, rejects]).toEqual([[['Reds', 'Ada', 1]], []]);
  });

  it.each([
    [2026, '2026'],
    [3, 'Last Year'],
    ['last year', 'Last Year'],
    ['_old', '_old'],
  ])('has the sheet %j read', async (sheet, expected) => {
    const names = ['2026', 'Other', 'Last Year', '_old'];
    const content = workbook(
      Object.fromEntries(names.map((name) => [name, [header, [name, 'x', 1]]])),
    );
    const { rows, codes } = await read(columns, content, { sheet });
    expect([rows, codes]).toEqual([[[expected, 'x', 1]], []]);
  });

  it('lists its sheets where the one that is set is not there', async () => {
    const { error } = await read(columns, workbook({ Goals: [header] }), { sheet: 'Fouls' });
    expect(error).toEqual({
      code: 'MISSING_SHEET',
      message: expect.stringContaining('one of "Goals"'),
    });
  });
});
