import {
  boolean,
  date,
  decimal,
  integer,
  sensitive,
  text,
  timestamp,
} from '../../shared/job/columns';
import { read } from './support/read';
import { cellOf, workbook } from './support/workbook';

const columns = { item: text(), price: decimal() };
const HEADER = ['item', 'price'];
const rowsOf = (count: number) => Array.from({ length: count }, (_, at) => [`part ${at}`, at]);

describe('a workbook of several sheets', () => {
  const Example = [HEADER, ['sample', 1]];

  it('is refused where the larger has a renamed header, until a setting decides', async () => {
    const book = workbook({ Example, Data: [['item', 'prices'], ...rowsOf(3)] });
    expect((await read(columns, book)).error).toEqual({
      code: 'AMBIGUOUS_SHEET',
      message:
        'table.csv: it is not clear which sheet to read. The sheet "Example" fits the columns, but the sheet "Data" has more rows. ' +
        '"Data" has no column "price". The nearest is "prices". To use it, set inputs.table.columns.price in job.json. ' +
        "To accept that header in every batch, add it to the column's aliases in the job. " +
        'To choose the sheet, set inputs.table.sheet in job.json to "Data" or "Example".',
    });
    expect((await read(columns, book, { columns: { price: 'prices' } })).rows).toEqual(rowsOf(3));
    const chosen = await read(columns, book, { sheet: 'Example' });
    expect([chosen.rows, chosen.codes]).toEqual([[['sample', 1]], []]);
  });

  it.each([
    ['the larger comes first', { Data: [['item', 'cost'], ...rowsOf(2)], Example }],
    ['every header is renamed', { Example, Data: [['Artikel', 'Preis'], ...rowsOf(2)] }],
    ['the larger has no header', { Example, Data: rowsOf(2) }],
    ['the larger fits too', { Example, Data: [HEADER, ...rowsOf(2)] }],
    ['the larger has a column twice', { Example, Data: [[...HEADER, 'price'], ...rowsOf(2)] }],
    ['both are long', { Old: [HEADER, ...rowsOf(400)], Data: [['item', 'cost'], ...rowsOf(401)] }],
    [
      'only a hidden one fits',
      { _Old: [HEADER, ...rowsOf(5)], Data: [['item', 'cost'], ...rowsOf(1)] },
    ],
  ])('is refused where %s', async (_, sheets) => {
    expect((await read(columns, workbook(sheets))).error).toEqual({
      code: 'AMBIGUOUS_SHEET',
      message: expect.stringContaining('to "Data" or'),
    });
  });

  it.each([
    ['longer notes', 'Notes', [['Read this'], ['and this'], ['and this too']]],
    ['a longer hidden list', '_Lists', [['item', 'colour'], ...rowsOf(9)]],
    ['a longer hidden copy', '_Old', [HEADER, ...rowsOf(9)]],
    ['as many rows under a renamed header', 'Data', [['item', 'cost'], ...rowsOf(1)]],
  ])('is read with a warning beside %s', async (_, name, sheet) => {
    const { rows, warnings } = await read(columns, workbook({ Example, [name]: sheet }));
    expect(rows).toEqual([['sample', 1]]);
    expect(warnings).toEqual([
      { code: 'SHEETS_IGNORED', message: expect.stringContaining(`"${name}"`) },
    ]);
  });

  it('is read with no warning beside a short cover', async () => {
    const book = workbook({
      Cover: [['Prices'], ['by', 'the shop']],
      Data: [HEADER, ...rowsOf(2)],
    });
    const { rows, codes } = await read(columns, book);
    expect([rows, codes]).toEqual([rowsOf(2), []]);
  });
});

describe('a formula', () => {
  const ON_LOAD = 'calcId="124519" fullCalcOnLoad="1"';
  const formula = (result, type = 'n') => cellOf(type, `<f>A2*2</f>${result}`);
  const readCells = (column, cells, calcPr) =>
    read(
      { row: integer(), value: column },
      workbook({ Sheet: [['row', 'value'], ...cells.map((cell, at) => [at, cell])] }, { calcPr }),
    );

  it.each([
    ['text', text()],
    ['integer', integer()],
    ['decimal', decimal()],
    ['boolean', boolean()],
    ['date', date()],
    ['timestamp', timestamp()],
  ])('that was never calculated is rejected as %s', async (_, column) => {
    const cells = [formula('<v>0</v>'), formula('<v/>'), formula(''), formula('<v/>', 'str')];
    const { rows, rejects, warnings } = await readCells(column, cells, ON_LOAD);
    expect([rows, rejects.map(({ line }) => line)]).toEqual([[], [2, 3, 4, 5]]);
    expect(warnings).toContainEqual({
      code: 'FORMULAS_UNCALCULATED',
      message: expect.stringContaining('"value" (first in row 2)'),
    });
  });

  const array = (result) => cellOf('n', `<f t="array" ref="B2:B3">A2:A3*2</f>${result}`);
  it.each([
    ['a result that its writer gave', ON_LOAD, [formula('<v>6</v>'), 0], [6, 0]],
    ['a 0 that a spreadsheet calculated', 'calcId="191029"', [formula('<v>0</v>')], [0]],
    [
      'a 0 in manual mode',
      'calcId="124519" calcMode="manual" calcOnSave="0"',
      [formula('<v>0</v>'), 1],
      [1],
    ],
    ['a text with no stored result', '', [formula('', 'str'), 1], [1]],
    ['an array padded with zeros', ON_LOAD, [array('<v>0</v>'), 0, 0], [0]],
    ['an array with no other cells', ON_LOAD, [array('<v/>'), null, 7], [7]],
    ['an array that a spreadsheet calculated', '', [array('<v>0</v>'), 0], [0, 0]],
  ])('with %s gives only true values', async (_, calcPr, cells, values) => {
    const { rows, rejects } = await readCells(decimal(), cells, calcPr);
    expect(rows.map(([, value]) => value)).toEqual(values);
    expect(rejects).toHaveLength(cells.length - values.length);
  });

  it('costs nothing in a column that is not read', async () => {
    const Sheet = [
      [...HEADER, 'double'],
      ['a', 1, formula('<v>0</v>')],
    ];
    const { rows, codes } = await read(columns, workbook({ Sheet }, { calcPr: ON_LOAD }));
    expect([rows, codes]).toEqual([[['a', 1]], []]);
  });
});

describe('a merged cell, in an input with a sensitive column,', () => {
  const SECRET = 'hunter-4471';
  const people = { id: integer(), name: text(), pin: sensitive(), town: text(), area: text() };
  const top = [
    ['id', 'name', 'pin', 'town', 'area'],
    [1, 'Ann', 'x', 'Hull', 'North'],
  ];
  const last = [3, 'Cy', 'z', 'Bath', 'West'];
  const right = [2, 'Bo', SECRET, null, 'East'];

  it.each([
    ['to its right', [...top, right], 'C3:D3'],
    ['to its left', [...top, [2, SECRET, null, 'Ely', 'East']], 'B3:C3'],
    ['over several rows', [...top, right, [3, 'Cy']], 'C3:D4'],
    ['alone in its row', [...top, [null, SECRET], last], 'B3:C3'],
    ['under another header', [top[0].with(2, 'code'), top[1], right], 'C3:D3'],
    ['under no header', [top[0].with(2, ''), top[1], right], 'C3:D3'],
    ['in a sheet with no header', [top[1], last, right], 'C3:D3'],
    [
      'moved by a second header',
      [...top, ['id', 'name', 'town', 'pin', 'area'], [2, 'Bo', 'Ely', SECRET]],
      'D4:E4',
    ],
  ])('is refused where it joins that column, %s', async (_, Sheet, range) => {
    const result = await read(people, workbook({ Sheet }, { merged: [range] }));
    expect(result.error?.code).toBe('SENSITIVE_MERGE');
    expect(JSON.stringify(result)).not.toContain(SECRET);
  });

  it.each([
    ['two other columns', [2, 'Bo', 'y', 'Ely'], 'D3:E3', [2, 'Bo', 'Ely', 'Ely']],
    [
      'rows of the sensitive column',
      [2, 'Bo', null, 'Ely', 'East'],
      'C2:C3',
      [2, 'Bo', 'Ely', 'East'],
    ],
    ['empty cells', [2, 'Bo', null, null, 'East'], 'C3:D3', [2, 'Bo', null, 'East']],
  ])('is read where it joins %s', async (_, row, range, expected) => {
    const { rows } = await read(people, workbook({ Sheet: [...top, row] }, { merged: [range] }));
    expect(rows[1]).toEqual(expected);
  });

  it('is skipped where it is a note across the foot of the table', async () => {
    const result = await read(
      people,
      workbook({ Sheet: [...top, [SECRET]] }, { merged: ['A3:E3'] }),
    );
    expect([result.rows.length, result.codes]).toEqual([1, ['FOOTER_SKIPPED']]);
    expect(JSON.stringify(result)).not.toContain(SECRET);
  });

  it('is ignored below lastRow', async () => {
    const book = workbook({ Sheet: [...top, right] }, { merged: ['C3:D3'] });
    expect((await read(people, book, { lastRow: 2 })).rows).toEqual([[1, 'Ann', 'Hull', 'North']]);
  });
});
