import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { runOnSpark } from '../../shared/engines/spark/engine';
import { SIMPLE } from '../../shared/engines/spark/read/plain/cells';
import * as c from '../../shared/job/columns';
import { defineJob } from '../../shared/job/job';
import { useSpark, withTask } from '../engines/spark/parity';
import { type Chooser, chooser, numberCell, WORDS, written } from '../engines/spark/random';
import { lines } from '../support/run';

jest.setTimeout(300_000);
const { drive, expectParity, onSpark } = useSpark();

const copyOf = (columns) =>
  defineJob({
    name: 'copy',
    description: 'Its input as it was read',
    inputs: { rows: { columns } },
    outputs: { all: { query: ({ rows }) => rows } },
  });

const copy = copyOf({
  name: c.text({ key: true }),
  count: c.integer(),
  ratio: c.decimal({ min: -5 }),
  amount: c.numeric(6, 2),
  day: c.date(),
  at: c.timestamp(),
  paid: c.boolean(),
  typed: c.text({ trim: false }),
  file: c.fileName(),
});
const HEADER = ['name', 'count', 'unused', 'ratio', 'amount', 'day', 'at', 'paid', 'typed'];

const plainRow = (r: Chooser, mark = '.') => [
  r.pick('Ash', ' Elm ', 'Môn', 'a,b;c', 'say "hi"', '한', 'Жук', "O'Neil") + r.below(99),
  r.pick('0', '-007', '999999999999999999', '', 'NA'),
  r.pick('', '😀', 'a "b", c', 'C:\\dir'),
  r.pick('1.5', '-0', '0.1234567890123456789', '1.234', '12345678901234567', '').replace('.', mark),
  r.pick('9999.99', '-0.5', '12', '\\N').replace('.', mark),
  r.pick('2024-02-29', '1000-01-01', 'null'),
  r.pick('2026-01-02 03:04:05', '1969-12-31T23:59:59.999999', ''),
  r.pick('true', 'F', 'YES', 'n', '1', '0', 'N/A'),
  r.pick('', ' ', ' x ', 'NA'),
];

/** Each is nearly plain, in one column or another. */
const NEAR = [
  ...[
    '',
    ' ',
    '\t',
    'x\u00a0',
    '\ufeffx',
    '="007"',
    '4.51237E+15',
    '-6',
    '1.234',
    '10000',
    '1.005',
  ],
  ...[
    '9223372036854775808',
    '2023-02-29',
    '2024-13-01',
    '0000-01-01',
    '2026-01-02 24:00:00',
    'tRue',
  ],
  ...['2026-02-30 01:00:00', '2026-01-02 03:04:05Z', '2026-01-02', 'name', 'Name', 'NA', 'na', '2'],
];

/** The names of the answers that the driver gave. */
const answered = (job, files) =>
  withTask(job, files, {}, async (task) => {
    await runOnSpark(task, drive);
    return Object.keys(JSON.parse(readFileSync(`${task.scratch}/result.json`, 'utf8')).answers);
  });

it('takes one count, and none of the rules for other lines, where every line is plain', async () => {
  const r = chooser(1);
  const rows = r.times(300, () => plainRow(r).with(2, 'x'));
  const cell = (text) => (text.includes('\\') ? text : written(text, ',', r));
  const body = rows.map((row) =>
    row
      .map(cell)
      .join()
      .replaceAll(/"(NA|N\/A|null)"/g, '$1'),
  );
  const files = { 'a.csv': lines('A title', '', HEADER.join(), ...body) };

  expect((await expectParity(copy, files)).files[0].rowsRead).toBe(300);
  expect((await answered(copy, files)).filter((name) => name.startsWith('input'))).toEqual([
    'input0_plain',
  ]);
});

it('reads lines that are nearly plain as DuckDB does', async () => {
  const r = chooser(Number(process.env.SEED ?? 2));
  const file = (delimiter: string, mark: string, last: string[]) => {
    const line = (cells) => cells.map((cell) => written(cell, delimiter, r)).join(delimiter);
    const good = () => line(plainRow(r, mark).with(2, 'x'));
    const odd = () => {
      const row = plainRow(r, mark).with(2, r.pick('', '😀', 'a "b", c'));
      const cell = r.pick(r.pick(...NEAR), r.pick(...NEAR), numberCell(r), r.pick(...WORDS));
      const changed = row.with(r.below(9), cell.replace(/\\$/, '').replace('.', mark));
      const others = [row.slice(1), [...row, 'x'], ['alone'], row.map(() => ''), HEADER];
      return line(others[r.below(40)] ?? changed);
    };
    const mixed = r.times(900, (at) => (at % 3 === 0 ? odd() : good()));
    return lines(line(HEADER), ...r.times(200, good), ...mixed, good(), good(), ...last);
  };

  const { rejects, warnings } = await expectParity(
    copy,
    {
      'a.csv': file(',', '.', []),
      'b.csv': file(',', '.', ['"Source: a, b",,,,,,,,']),
      'c.csv': file(';', ',', ['Note: all of it is late']),
    },
    { maxRejectRatio: 1, inputs: { rows: { nulls: ['-007'] } } },
  );

  expect(new Set(rejects.map(({ code }) => code)).size).toBeGreaterThan(8);
  expect(warnings.map(({ code }) => code)).toContain('FOOTER_SKIPPED');
});

it('keeps as it is every character that it takes for simple', () => {
  const all = Array.from({ length: 0xd800 }, (_, code) => String.fromCharCode(code)).join('');
  const simple = all.match(new RegExp(`[${SIMPLE}]`, 'g'))!;

  expect(
    simple.filter((each) => each.normalize() !== each || /[\p{Mc}\p{Mn}\s]/u.test(each)),
  ).toEqual([]);
});

describe('a line that is plain in itself', () => {
  const pair = copyOf({ name: c.text(), amount: c.decimal() });
  const many = (count: number, row: (at: number) => string) =>
    Array.from({ length: count }, (_, at) => row(at)).join('\n');

  it('still counts as evidence for the decimal mark, with the lines that are not', async () => {
    const content = `name,amount\n${many(300, (at) => `a${at},1.5`)}\nb,"1,5"\nc,"2,5"\n`;
    expect((await expectParity(pair, { 'rows.csv': content })).rejects).toHaveLength(2);
  });

  it('may be a total, at the end of a file whose tail cannot be read first', async () => {
    const content = `name,amount\n${many(30_000, (at) => `${'a'.repeat(80)}${at},1`)}\nSumme,30000\n`;
    const { error } = await onSpark(pair, { 'rows.csv.gz': gzipSync(content) });
    expect(error?.message).toContain('Line 30002 of rows.csv.gz may be a total');
  });

  it('is rejected, with sensitive columns, where most lines of its file have a cell more', async () => {
    const secret = copyOf({ name: c.text(), card: c.sensitive(), town: c.text() });
    const content = `name,card,town\n${many(200, (at) => `a${at},1,b`)}\n${many(300, (at) => `c${at},1,d,`)}\n`;
    const { rejects } = await expectParity(secret, { 'rows.csv': content }, { maxRejectRatio: 1 });
    expect(rejects).toHaveLength(200);
  });
});
