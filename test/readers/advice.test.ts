import iconv from 'iconv-lite';
import {
  date,
  decimal,
  integer,
  numeric,
  sensitive,
  text,
  timestamp,
} from '../../shared/job/columns';
import { likelierEncoding } from '../../shared/readers/encoding/likelier';
import { signsOf } from '../../shared/readers/encoding/windows-1252';
import { parquetOf } from './support/parquet-of';
import { read, readBothWays } from './support/read';

const fileOf = (cells: string[]) => `k|v\n${cells.map((cell) => `a|${cell}\n`).join('')}`;
const strict = { maxRejectRatio: 0.01 };

describe('where most of a column is rejected', () => {
  test.each([
    [date(), ['45376', '45377'], '2024-03-25'],
    [timestamp(), ['1711375500', '1711375501'], '2024-03-25 14:05:00'],
    [timestamp(), ['1711375500000', '1711375501000'], '2024-03-25 14:05:00'],
    [timestamp(), ['202403251405', '202403251406'], '2024-03-25 14:05:00'],
    [
      timestamp(),
      ['25/Mar/2024:15:05:00 +0100', '26/Mar/2024:15:05:00 +0100'],
      '2024-03-25 14:05:00',
    ],
    [date(), ['2024-03-25 14:05:00', '2024-03-26 09:00:00'], '2024-03-25'],
    [date(), ['3/25/2024 2:05 PM', '4/2/2024 9:00 AM'], '2024-03-25'],
    [date(), ['2024-03', '2024-04'], '2024-03-01'],
  ])('the format that the error names reads it (%#)', async (v, cells, first) => {
    const { error } = await read({ k: text(), v }, fileOf(cells), strict);
    const [, format] = /set inputs\.table\.formats\.v to "([^"]+)" in/.exec(error.message);
    const { rows } = await read({ k: text(), v }, fileOf(cells), {
      ...strict,
      formats: { v: format },
    });
    expect([rows.length, rows[0][1]]).toEqual([2, first]);
  });

  test.each([
    [decimal(), ['NaN', 'nan', '1'], /hold "NaN".*inputs\.table\.nulls/],
    [decimal(), ['Smith', 'Smith'], /^(?!.*Smith).*one and the same value.*inputs\.table\.nulls/],
    [decimal(), ['5%', '(6.5 %)'], /decimal\(\{ percent: true \}\)/],
    [decimal(), ['USD 5', '6.50 EUR'], /currency code/],
    [integer(), ['4.51237E+15'], /DIGITS_LOST in v\..*without its last digits/],
    [decimal(), ['red', 'green'], /NOT_A_NUMBER in v\. Correct/],
    [date(), ['2024-03', '2024-04', ...Array(3).fill('2 March 2024')], /NOT_A_DATE in v\. Correct/],
  ])('the error gives the cause, if there is one (%#)', async (v, cells, message) => {
    expect((await read({ k: text(), v }, fileOf(cells), strict)).error?.message).toMatch(message);
  });

  test('nothing is said of the cells of an input with sensitive columns', async () => {
    const columns = { k: sensitive(), v: decimal() };
    const { warnings } = await read(columns, fileOf(['NaN', 'NaN', '$1', '¥1']));
    expect(warnings).toEqual([
      { code: 'MIXED_CURRENCIES', message: expect.not.stringMatching(/[$¥]/) },
      { code: 'ROWS_REJECTED', message: expect.stringMatching(/NOT_A_NUMBER in v\. See/) },
    ]);
  });
});

test('two currencies in one column give a warning, even from two files', async () => {
  const columns = { k: text(), v: decimal() };
  const { warnings } = await readBothWays(columns, [fileOf(['5', '¥5']), fileOf(['($5)'])]);
  expect(warnings).toEqual([
    { code: 'MIXED_CURRENCIES', message: expect.stringMatching(/"v" of table\.csv.*\$ and ¥/) },
  ]);
  expect((await read({ a: decimal(), b: decimal() }, 'a,b\n$5,€5\n6,6 €\n')).codes).toEqual([]);
});

test('cut ids in a text column are kept, with a warning', async () => {
  const { rows, warnings } = await readBothWays(
    { k: text(), v: text() },
    fileOf(['4.51237E+15', '1E+03', 'SIZE+12']),
  );
  expect(rows).toContainEqual(['a', '4.51237E+15']);
  expect(warnings).toEqual([{ code: 'IDS_ROUNDED', message: expect.stringContaining('1 cell') }]);
});

test("a Parquet file's doubles are not taken for cut ids", async () => {
  const file = await parquetOf(
    `SELECT x AS a, x AS b, 1.2345e12::FLOAT AS c FROM (VALUES (4.51237e15), (4.51237e16)) t(x)`,
  );
  const { rows, codes } = await read({ a: numeric(20, 0), b: text(), c: integer() }, file);
  expect([rows.map(([a]) => a), codes]).toEqual([['4512370000000000', '45123700000000000'], []]);
});

describe('text that is not UTF-8', () => {
  const likelier = (words: string, encoding: string) =>
    likelierEncoding([signsOf(iconv.encode(words, encoding))])?.encoding;

  test.each([
    ['windows-1250', 'Łódź Kraków Gdańsk'],
    ['windows-1250', 'Dvořák Novák'],
    ['windows-1250', 'Győr Pécs'],
    ['windows-1250', 'Petrović Šibenik'],
    ['windows-1250', 'Timişoara Braşov'],
    ['iso-8859-2', 'Śląsk Wrocław'],
    ['windows-1254', 'Yılmaz Çelik Eskişehir'],
    ['windows-1257', 'Bērziņš Rīga'],
    ['windows-1251', 'Москва Иванов'],
    ['koi8-r', 'Москва Иванов'],
    ['windows-1253', 'Αθήνα Νίκος'],
  ])('is named as %s: %s', (encoding, words) => {
    expect(likelier(words, encoding)).toBe(encoding);
  });

  test.each([
    'Hélène crème cœur Noël où',
    'Søren Tromsø Ærø Bøe',
    'Sigurður Þórsdóttir Mýrdal',
    'Muñoz ¿Qué? Nº Mª',
    'São João Camões você',
    'Forlì Cantù Niccolò caffè',
    'Müller Straße 5 m³ £5 Acme® ½',
    'Tõnu Jõgi Pärnu',
  ])('is not misnamed: %s', (words) => {
    expect(likelier(words, 'windows-1252')).toBeUndefined();
  });

  test.each([
    ['windows-1250', 'Wrocław', 'ENCODING_ASSUMED'],
    ['windows-1251', 'Москва', 'AMBIGUOUS_ENCODING'],
  ])('gets a message that names %s', async (encoding, city, code) => {
    const file = iconv.encode(fileOf([city]), encoding);
    const { error, warnings } = await readBothWays({ k: text(), v: text() }, file);
    expect(error ?? warnings[0]).toEqual({
      code,
      message: expect.stringContaining(`inputs.table.encoding to "${encoding}"`),
    });
  });
});
