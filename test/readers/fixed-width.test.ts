import iconv from 'iconv-lite';
import { decimal, integer, text } from '../../shared/job/columns';
import { lines } from '../support/run';
import { read, readBothWays } from './support/read';

const columns = { name: text(), n: integer() };
const widths = [6, 3];

test('cells may touch, hold commas and quotes, or be missing, and lines keep their numbers', async () => {
  const content = [
    'name    n',
    '----- ---',
    'a,"b\\"100',
    '',
    'short',
    'bad     x',
    'long    1 tail',
    '',
    '(4 rows affected)',
  ];
  const { rows, faults, codes, files } = await readBothWays(columns, content.join('\r\n'), {
    widths,
  });

  expect(rows).toEqual([
    ['a,"b\\"', 100],
    ['short', null],
  ]);
  expect(faults).toEqual(['6 NOT_A_NUMBER', '7 TOO_MANY_CELLS']);
  expect(codes).toEqual(['FOOTER_SKIPPED', 'ROWS_REJECTED']);
  expect(files[0].readAs.container).toBe('fixed-width');
});

test.each([
  ['é😀東京éé', 'utf-8', undefined],
  ['é😀東京éé', 'utf-16', undefined],
  ['Zürich', 'cp1252', undefined],
  ['Ã©Ã©Ã©', 'cp1252', 'cp1252'],
  ['東京都港区芝', 'shift_jis', 'shift_jis'],
])('widths count the characters of %s in %s', async (name, saved, encoding) => {
  const content = iconv.encode(lines('name    n', `${name}123`), saved);
  expect((await read(columns, content, { widths, encoding })).rows).toEqual([[name, 123]]);
});

test('a file may have no header, and a byte-order mark takes no width', async () => {
  const { rows, codes } = await read(columns, `\ufeff${lines('bolts 100', 'nuts    -')}`, {
    widths,
  });
  expect([rows, codes]).toEqual([
    [
      ['bolts', 100],
      ['nuts', null],
    ],
    ['NO_HEADER'],
  ]);
});

test('widths that stop short of the table are refused', async () => {
  const { error } = await read(columns, lines('name  n   x', 'a     10000'), { widths });
  expect(error).toEqual({
    code: 'INVALID_SETTINGS',
    message: expect.stringContaining('inputs.table.widths'),
  });
});

test('no separator settles a decimal mark', async () => {
  const { error } = await read({ name: text(), n: decimal() }, lines('name  n', 'a     1,234'), {
    widths: [6, 5],
  });
  expect(error?.code).toBe('AMBIGUOUS_DECIMAL');
});

test('a missing column names the setting only where the file looks aligned', async () => {
  const messageOf = async (...all: string[]) => (await read(columns, lines(...all))).error?.message;
  expect(await messageOf('name    n', 'a       1')).toContain('set inputs.table.widths');
  expect(await messageOf('name,m', 'a  b,x')).not.toContain('widths');
});
