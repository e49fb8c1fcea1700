import {
  boolean,
  date,
  decimal,
  integer,
  numeric,
  text,
  timestamp,
} from '../../shared/job/columns';
import { read, readBothWays } from './support/read';

/** What each cell of one column reads as: its value or its reject code. Or else the error. */
async function readCells(column, cells, { by = ',', ...settings } = {}) {
  const file = `row${by}value\n${cells.map((cell, at) => `${at}${by}"${cell.replaceAll('"', '""')}"\n`).join('')}`;
  const { rows, rejects, error } = await readBothWays(
    { row: integer(), value: column },
    file,
    settings,
  );
  const values = new Map([...rows, ...rejects.map(({ line, code }) => [line - 2, code])]);
  return error ?? cells.map((_, at) => values.get(at));
}

async function expectCells(column, cases, settings?) {
  const cells = Object.keys(cases);
  const values = await readCells(column, cells, settings);
  expect(
    Object.fromEntries(cells.map((cell, at) => [cell, values[at] ?? values.code ?? null])),
  ).toEqual(cases);
}

const all = (cells, value) => Object.fromEntries(cells.map((cell) => [cell, value]));
const MISSING = all(['', ' ', 'NA', 'n/a', 'Null', '-', ' .. ', '\\N', '#N/A', 'None'], null);
const times = (count, cell) => Array(count).fill(cell);

test('decimals', () =>
  expectCells(decimal(), {
    ...MISSING,
    ...all([' 1.5 ', '+1.5', '15e-1', '$1.50', '1.5 €', '01.5', '\u00a01.5'], 1.5),
    ...all(['\u22121.5', '\u20131.5', '-£1.5', '£-1.5'], -1.5),
    ...all(['1,234.5', '1 234.5', "1'234.5", '1\u202f234.5'], 1234.5),
    ...{ '.5': 0.5, '5.': 5, '1E3': 1000, '12,34,567.5': 1234567.5, '-0': 0 },
    ...all(['NaN', 'inf', '-Infinity', '1_000', '0x10', '1.2.3', '12,34.5', '5%'], 'NOT_A_NUMBER'),
    ...all(['1 2', '--1', '<5', '1e', '٣', 'TRUE', '1d', '1f'], 'NOT_A_NUMBER'),
    ...all(['1e18', '-1e300'], 'OUT_OF_RANGE'),
  }));

test('negative numbers, as accounts write them', async () => {
  await expectCells(decimal({ percent: true }), {
    ...all(
      ['(7.25)', '($7.25)', '$(7.25)', '$ ( 7.25 )', '(7.25 €)', '(7.25) €', '(7.25%)'],
      -7.25,
    ),
    ...all(['7.25-', '7.25 -', '$7.25-', '7.25- €', '7.25 €-', '- $7.25', '$ - 7.25'], -7.25),
    ...{ '(1,234.50)': -1234.5, '(0)': 0, '+ $7.25': 7.25 },
    ...all(
      ['(5', '5)', '((5))', '(-5)', '-(5)', '(5)-', '(5-)', '-5-', '+5-', '()'],
      'NOT_A_NUMBER',
    ),
    ...all(['5.-', '5,-', '65+', '1990\u2013', '1-2', '(5) 1'], 'NOT_A_NUMBER'),
  });
  await expectCells(integer(), { '(1,234)': -1234, '12-': -12, '(1.5)': 'NOT_AN_INTEGER' });
  await expectCells(numeric(9, 2), { '1.234,50-': '-1234.50', '1.234': '1234.00' }, { by: '|' });
});

test.each([integer(), numeric(20, 0)])(
  'an id that a spreadsheet has cut is no $type',
  async (column) => {
    const cut = ['4.51237E+15', '1.23457E+11', '1E+15', '9.88E+09', '4.51237e+15', '1.2E+19'];
    const whole = ['1e3', '2.5E+03', '2.5e12', '1.23456789012E+11'];
    expect((await readCells(column, [...cut, ...whole])).map(String)).toEqual([
      ...cut.map(() => 'DIGITS_LOST'),
      ...whole.map((cell) => String(Number(cell))),
    ]);
  },
);

test('a formula that is only a text is that text', async () => {
  const formulas = ['="a"&"b"', '=SUM(A1)', '="', '="a"b'];
  await expectCells(text(), {
    ...{ '="00123"': '00123', ' =" a " ': 'a', '=""': null },
    ...Object.fromEntries(formulas.map((cell) => [cell, cell])),
  });
  await expectCells(integer(), { '="007"': 7, '="NA"': null, '=7': 'NOT_A_NUMBER' });
  await expectCells(date(), { '="2026-03-02"': '2026-03-02' });
  expect((await read({ id: text(), n: integer() }, 'id,n\n="01",="2"\n')).rows).toEqual([
    ['01', 2],
  ]);
});

test('nulls adds spellings, and reaches text only with those that are null elsewhere anyway', async () => {
  const settings = { nulls: ['NaN', '-999', 'NULL', '\\N'] };
  await expectCells(
    decimal(),
    { ...all(['NaN', ' nan ', '-999'], null), '-9990': -9990 },
    settings,
  );
  await expectCells(
    text(),
    { NULL: null, '\\N': null, Null: 'Null', NaN: 'NaN', None: 'None' },
    settings,
  );
});

test('integers', () =>
  expectCells(integer(), {
    ...MISSING,
    ...all(['82', '82.0', '082', '+82', '8.2e1', ' 82.000 '], 82),
    '1,234,567': 1234567,
    '9007199254740993': '9007199254740993',
    '-9223372036854775808': '-9223372036854775808',
    '9223372036854775808': 'OUT_OF_RANGE',
    ...all(['1.5', '0.4', '1e-1', '82.0000000000000001'], 'NOT_AN_INTEGER'),
    ...all(['0b11', '1_0'], 'NOT_A_NUMBER'),
  }));

test('a percentage column, with a range', () =>
  expectCells(decimal({ percent: true, min: 0, max: 100 }), {
    ...{ '5%': 5, '0 %': 0, '100': 100 },
    ...all(['-0.1%', '100.5'], 'OUT_OF_RANGE'),
  }));

test('text is trimmed and composed, and only an empty cell is null', () =>
  expectCells(text(), { '': null, ' \t': null, NA: 'NA', '-': '-', '\u00a0e\u0301 x ': 'é x' }));

test('booleans', () =>
  expectCells(boolean(), {
    ...MISSING,
    ...all(['true', 'TRUE', 'T', ' Yes ', 'y', '1'], 'true'),
    ...all(['False', 'f', 'NO', 'n', '0'], 'false'),
    ...all(['2', 'ja', 'yes please'], 'NOT_A_BOOLEAN'),
  }));

test('dates', () =>
  expectCells(date(), {
    ...MISSING,
    ...all(['2026-03-02', '2026/3/2', '2026.03.02', '20260302', '2026-Mar-02'], '2026-03-02'),
    ...all(['2 March 2026', '02-MAR-2026', '2nd Mar. 2026', 'March 2, 2026'], '2026-03-02'),
    ...all(
      ['2026-03-02 00:00:00', '2026-03-02T00:00:00.000Z', 'Mar 2 2026 12:00 AM'],
      '2026-03-02',
    ),
    ...{
      '1 Sept 2026': '2026-09-01',
      '31 December 2026': '2026-12-31',
      '1st August 2026': '2026-08-01',
    },
    ...all(['2026-02-30', '0000-00-00', '02/03/026', '2-Mar-6', '2026-03', '46083'], 'NOT_A_DATE'),
    ...all(
      ['2026-03-02 10:30', '2026-03-02 12:00', '2 Marble 2026', 'today', 'epoch'],
      'NOT_A_DATE',
    ),
  }));

test('timestamps', () =>
  expectCells(timestamp(), {
    ...all(
      ['2026-03-02 14:05:00', '2026-03-02T14:05Z', '2026-03-02 2:05 PM'],
      '2026-03-02 14:05:00',
    ),
    ...all(['2026-03-02T15:05:00+01:00', '2026-03-02 10:35 -0330'], '2026-03-02 14:05:00'),
    ...all(['2 March 2026, 2:05\u202fp.m.', '2026-03-02 14:05:00 UTC'], '2026-03-02 14:05:00'),
    ...all(['2026-03-02', '2026-03-02 12:00 am', '2026-03-01 23:30 -00:30'], '2026-03-02 00:00:00'),
    ...all(['2026-03-02 14:05:06.25', '2026-03-02 14:05:06,250'], '2026-03-02 14:05:06.25'),
    ...all(
      ['2026-03-02 25:00', '2026-03-02 14:05 pm', '2026-03-02 14:05 EST', '14:05'],
      'NOT_A_TIMESTAMP',
    ),
  }));

describe('the decimal mark of a column', () => {
  test.each([
    [',', decimal(), ['1,234', '5'], [1234, 5]],
    [',', decimal(), ['1,234', '1,5'], [1.234, 1.5]],
    [',', decimal(), ['1.234', '1.234,5'], [1234, 1234.5]],
    [';', decimal(), ['1,234', '5'], [1.234, 5]],
    [';', decimal(), ['1.234', '1.5'], [1.234, 1.5]],
    [';', decimal(), ['1,234', '1,234,567'], [1234, 1234567]],
    [';', integer(), ['1.234', '5'], [1234, 5]],
    ['\t', integer(), ['1,234', '5'], [1234, 5]],
    ['\t', decimal(), ['1,234', '0,123'], [1.234, 0.123]],
    [',', decimal(), [...times(11, '1.5'), '1,5'], [...times(11, 1.5), 'NOT_A_NUMBER']],
  ])('under %j, a column %j of %j reads as %j', async (by, column, cells, values) => {
    expect(await readCells(column, cells, { by })).toEqual(values);
  });

  test.each([
    [';', decimal(), ['1.234', '5']],
    ['\t', decimal(), ['1,234']],
    [',', decimal(), ['1.5', '1,5']],
    [';', integer(), ['1,000']],
    [',', decimal(), [...times(30, '214,350'), '12,5']],
    [',', integer(), ['1,000', '2,000', '1,5']],
  ])(
    'under %j, a column %j of %j is ambiguous until the setting is given',
    async (by, column, cells) => {
      expect(await readCells(column, cells, { by })).toEqual({
        code: 'AMBIGUOUS_DECIMAL',
        message: expect.stringMatching(/"value" of table\.csv.*inputs\.table\.decimal/),
      });
      expect(await readCells(column, cells, { by, decimal: '.' })).toHaveLength(cells.length);
    },
  );

  test.each([
    ['a;b\n3.50;1,234\n', decimal(), [[3.5, 1234]]],
    ['a;b\n3.50;1,234\n', integer(), [[3.5, 1234]]],
    ['a,b\n"3,50",1.234\n', decimal(), [[3.5, 1234]]],
    ['a\tb\n3,50\t1,234\n', decimal(), [[3.5, 1.234]]],
    ['a;b\n3;1,234\n', decimal(), [[3, 1.234]]],
    ['a,b\n"3,50","1,000"\n', integer(), 'AMBIGUOUS_DECIMAL'],
    [`a;b\n3.5;1,234\n${'3;1,234\n'.repeat(30)}`, decimal(), 'AMBIGUOUS_DECIMAL'],
  ])('follows the other columns before the separator (%#)', async (file, b, expected) => {
    const { rows, error } = await readBothWays({ a: decimal(), b }, file);
    expect(error?.code ?? rows).toEqual(expected);
  });

  test('is decided for each file, and each column, by itself', async () => {
    const columns = { a: decimal(), b: decimal() };
    const { rows } = await read(columns, ['a;b\n1,5;2.5\n1,234;2.345\n', 'a,b\n"1,234",0\n']);
    expect(rows).toEqual([
      [1.234, 2.345],
      [1.5, 2.5],
      [1234, 0],
    ]);
  });
});

describe('the order of day and month', () => {
  test.each([
    [['01/02/2026', '13/02/2026'], {}, ['2026-02-01', '2026-02-13']],
    [['01/02/2026', '02/13/2026'], {}, ['2026-01-02', '2026-02-13']],
    [['5. 5. 2026'], {}, ['2026-05-05']],
    [['01.02.2026', '13.02.2026'], { dateOrder: 'mdy' }, ['2026-01-02', 'NOT_A_DATE']],
  ])('of %j, with the settings %j', async (cells, settings, values) => {
    expect(await readCells(date(), cells, settings)).toEqual(values);
  });

  test.each([[['01/02/2026']], [['01.02.2026', '2026-02-13']], [['13/02/2026', '02/13/2026']]])(
    'is never guessed for %j',
    async (cells) => {
      expect(await readCells(date(), cells)).toEqual({
        code: 'AMBIGUOUS_DATE',
        message: expect.stringContaining('inputs.table.dateOrder'),
      });
    },
  );
});
