/** Parquet that is read directly must give what it gives when it is written out as text first. */
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { count, defineJob, sql } from '../../index';
import { DirectParquet } from '../../shared/engines/duckdb/parquet-direct';
import { Session } from '../../shared/engines/duckdb/session';
import * as c from '../../shared/job/columns';
import { duckdb as d } from '../../shared/sql/dialects/duckdb';
import { ask, folderWith, lines, runOn } from '../support/run';
import { parquetOf } from './support/parquet-of';
import { read } from './support/read';
import { runs } from './support/tables';

afterEach(() => jest.restoreAllMocks());

/** The result of `work`, and whether it wrote any Parquet file out as CSV. */
async function watched(work) {
  const rows = jest.spyOn(Session.prototype, 'rows');
  const result = await work();
  const wentByText = rows.mock.calls.some(([sql]) => sql.includes('FORCE_QUOTE (c0)'));
  rows.mockRestore();
  return { result, wentByText };
}

async function expectBothWaysAlike(work) {
  const direct = await watched(work);
  const check = jest.spyOn(DirectParquet.prototype, 'check').mockResolvedValue(new Map());
  const asText = await watched(work);
  check.mockRestore();
  expect(direct.result).toEqual(asText.result);
  expect([direct.wentByText, asText.wentByText]).toEqual([false, true]);
  return direct.result;
}

const among = (...values) => fc.constantFrom(...values);
const whole = (min: bigint, max: bigint) =>
  fc.oneof(
    among(min, max, 0n, 1n, 99n, 100n),
    fc.bigInt({ min, max }),
    fc.bigInt({ min: min < 0n ? -20n : 0n, max: 120n }),
  );
const integers = (bits: bigint) => whole(-(2n ** (bits - 1n)), 2n ** (bits - 1n) - 1n);
const decimals = (precision: number, scale: number) => {
  const most = 10n ** BigInt(precision) - 1n;
  return fc.tuple(whole(-most, most), fc.nat(precision)).map(([units, zeros]) => {
    const digits = String(units < 0n ? -units : units)
      .padEnd(zeros, '0')
      .padStart(scale + 1, '0');
    const point = digits.length - scale;
    return `${units < 0n ? '-' : ''}${digits.slice(0, point)}.${digits.slice(point)}`;
  });
};
const floats = (random) =>
  fc.oneof(
    random,
    among('nan', '-nan', 'inf', '-inf', '-0.0', 0, 1.1, 0.1, 99.5, 1e-5, 1e15, 1.234e15, 9e15),
    among(2 ** 53, 2 ** 53 + 2, 9999999999999998, 1e16, -1e16, 1e18, -1e18, 999999999999999900),
    fc.integer({ min: -5, max: 105 }),
  );
const days = fc.oneof(
  among('0001-01-01', '9999-12-31', '10000-01-01', '0001-12-31 (BC)', '0024-03-02', '1582-10-10'),
  fc
    .date({ min: new Date('1700-01-01'), max: new Date('2200-01-01'), noInvalidDate: true })
    .map((day) => day.toISOString().slice(0, 10)),
);
const clock = among('00:00:00', '23:59:59.999999999', '00:00:00.000000001', '12:30:00.0000015');
const endless = among('infinity', '-infinity');
const moments = (someDays, zone = '') =>
  fc.oneof(
    { weight: 8, arbitrary: fc.tuple(someDays, clock).map((both) => both.join(' ') + zone) },
    endless,
  );
const texts = fc
  .array(
    fc.oneof(
      among('a', 'Zo', 'é', 'e\u0301', '\u212a', '東', '😀', '7', ',', '"', '\\', '=', '\0'),
      among(' ', '\t', '\r\n', '\u00a0', '\u2000', '\u3000', '\ufeff', '\u200b', '\v'),
      among('="007"', '=""', '=" x "', '1.23457E+15', '="4.5E+12"', '1.234e+12', '1E+05'),
      among('NA', 'null', '="NA"', '😀'.repeat(1001)),
    ),
    { maxLength: 3 },
  )
  .map((parts) => parts.join(''));

const limits = among({}, {}, { min: 0 }, { max: 99 }, { min: -3, max: 100 });
const asInteger = limits.map((options) => c.integer(options));
const asDouble = fc.oneof(limits, among({ min: 0.1, max: 1.1 })).map((each) => c.decimal(each));
const asNumeric = fc
  .tuple(among([3, 0], [5, 2], [12, 2], [18, 0], [19, 4], [38, 0], [38, 20]), limits)
  .map(([[precision, scale], options]) => c.numeric(precision, scale, options));
const asText = among(c.text(), c.text({ trim: false }));
const asMoment = among(c.date(), c.timestamp());
const NUMBERS = [asInteger, asDouble, asNumeric];

/** A stored type, its values, and the columns that it can be read as directly, besides text. */
const TYPES = [
  ['TINYINT', integers(8n), NUMBERS],
  ['INTEGER', integers(32n), NUMBERS],
  ['BIGINT', integers(64n), NUMBERS],
  ['UINTEGER', whole(0n, 2n ** 32n - 1n), NUMBERS],
  ['UBIGINT', whole(0n, 2n ** 64n - 1n), NUMBERS],
  ['DECIMAL(38, 0)', decimals(38, 0), NUMBERS],
  ['DECIMAL(4, 4)', decimals(4, 4), [asDouble, asNumeric, among(c.numeric(2, 2))]],
  ['DECIMAL(6, 3)', decimals(6, 3), [asDouble, asNumeric]],
  ['DECIMAL(12, 2)', decimals(12, 2), [asDouble, asNumeric]],
  ['DECIMAL(38, 18)', decimals(38, 18), [asDouble, asNumeric]],
  ['DOUBLE', floats(fc.double()), [asInteger, asDouble]],
  ['FLOAT', floats(fc.float()), [asDouble]],
  ['BOOLEAN', fc.boolean(), [among(c.boolean())]],
  ['DATE', fc.oneof(days, days, endless, among('5000000-01-01')), [asMoment]],
  ['TIMESTAMP', moments(days), [asMoment]],
  ['TIMESTAMPTZ', moments(days, '+00'), [asMoment]],
  ['TIMESTAMP_NS', moments(among('1700-01-01', '1969-12-31', '2026-03-02')), [asMoment]],
  ['VARCHAR', texts, [asText]],
  ['VARCHAR', among('a', 'b c', 'é'), [asText]],
];

const columnOf = ([type, values, declarations]) =>
  fc.record({
    type: fc.constant(type),
    values: fc.array(fc.option(values, { freq: 8 }), { minLength: 24, maxLength: 24 }),
    declared: fc.oneof(...declarations, ...declarations, asText),
    key: among(false, false, true),
    isChecked: among(false, false, false, true),
  });

/** Fails for about half of the values, of any type. */
const checks = { ODD_LENGTH: (value) => value.toText().length().modulo(2).eq(0) };

function declare(columns) {
  return Object.fromEntries(
    columns.map(({ declared, key, isChecked }, at) => [
      `c${at}`,
      { ...declared, key, ...(isChecked && { checks }) },
    ]),
  );
}

function fileOf(columns, [from, to]) {
  const cells = columns.map(({ type, values }, at) => {
    const list = values.slice(from, to).map((each) => (each === null ? 'NULL' : d.text(`${each}`)));
    return `CAST(unnest(CAST([${list}] AS VARCHAR[])) AS ${type}) AS c${at}`;
  });
  return parquetOf(`SELECT ${cells}, 'x' AS secret`);
}

test.each(TYPES)(
  'random values of %s give the same rows and rejects both ways',
  async (...kind) => {
    await fc.assert(
      fc.asyncProperty(columnOf(kind), among([], [], ['NA', '?']), async (column, nulls) => {
        const file = await fileOf([column], [0, 24]);
        const result = await expectBothWaysAlike(() => read(declare([column]), file, { nulls }));
        expect(result.rows.length + result.rejects.length).toBe(24);
      }),
      { ...runs(8), endOnFailure: true },
    );
  },
);

// Among many odd values, one that the quick search misses would be found by way of the others.
test.each(TYPES)('so does one value of %s alone in a large file', async (...kind) => {
  await fc.assert(
    fc.asyncProperty(columnOf(kind), among([], ['NA']), async (column, nulls) => {
      const value = d.text(`${column.values.find((each) => each !== null)}`);
      const file = await parquetOf(
        `SELECT CAST(if(range = 7, ${value}, NULL) AS ${column.type}) AS c0 FROM range(5000)`,
      );
      await expectBothWaysAlike(() => read({ c0: column.declared }, file, { nulls }));
    }),
    { ...runs(kind[1] === texts ? 60 : 4), endOnFailure: true },
  );
});

test('a file of 2,000 columns is read', async () => {
  const names = Array.from({ length: 2000 }, (_, at) => `c${at}`);
  const file = await parquetOf(`SELECT ${names.map((name, at) => `${at} AS ${name}`)}`);
  const columns = Object.fromEntries(names.map((name) => [name, c.integer({ max: 5000 })]));
  expect((await read(columns, file)).rows).toEqual([[...names.keys()]]);
});

test('a file with many columns to clean goes by way of text', async () => {
  const names = Array.from({ length: 17 }, (_, at) => `c${at}`);
  const file = await parquetOf(`SELECT ${names.map((name) => `' a ' AS ${name}`)}`);
  const columns = Object.fromEntries(names.map((name) => [name, c.text()]));
  const { result, wentByText } = await watched(() => read(columns, file));
  expect([result.rows, wentByText]).toEqual([[names.map(() => 'a')], true]);
});

test('random tables give the same both ways, in several files, beside CSV or with a sensitive column', async () => {
  const tables = fc.array(fc.oneof(...TYPES.map(columnOf)), { minLength: 2, maxLength: 4 });
  await fc.assert(
    fc.asyncProperty(tables, fc.boolean(), fc.nat(4), async (columns, isSensitive, csvAt) => {
      const declared = { ...declare(columns), ...(isSensitive && { secret: c.sensitive() }) };
      const files = [];
      for (const range of [
        [0, 1],
        [1, 1],
        [1, 24],
      ])
        files.push(await fileOf(columns, range));
      const csv = `${Object.keys(declared)}\n${Object.keys(declared).map(() => '1')}\n`;
      if (csvAt < 3) files.splice(csvAt, 0, csv);
      await expectBothWaysAlike(() => read(declared, files));
    }),
    { ...runs(25), endOnFailure: true },
  );
});

test('text keeps what follows a NUL when its accents are composed', async () => {
  const file = await parquetOf(`SELECT 'e\u0301' || chr(0) || 'e\u0301' AS item`);
  const { rows } = await expectBothWaysAlike(() => read({ item: c.text() }, file));
  expect(rows).toEqual([['é\0é']]);
});

describe('many small files', () => {
  const columns = { id: c.integer({ key: true, max: 100_000 }), item: c.text() };
  const filesWith = async (item, id = 'range') => {
    const usual = await parquetOf(`SELECT range AS id, 'a' AS item FROM range(4000)`);
    const odd = await parquetOf(`SELECT ${id} AS id, ${item} AS item FROM range(3000)`);
    return [usual, usual, odd, usual];
  };
  const opensEachOnce = async (files) => {
    const statements = jest.spyOn(Session.prototype, 'rows');
    await read(columns, files);
    const reading = statements.mock.calls.filter(([sql]) => sql.includes('table_3.csv'));
    statements.mockRestore();
    return reading.length === 1;
  };

  test.each([
    ['nothing unusual', `'b'`, undefined, []],
    ['one text to trim', `if(range = 7, 'b ', 'b')`, undefined, []],
    ['one empty key', `'b'`, 'if(range = 7, NULL, range)', ['8 EMPTY_KEY']],
    ['one id out of range', `'b'`, 'if(range = 7, 100001, range)', ['8 OUT_OF_RANGE']],
  ])('with %s give the same both ways, and each is read once', async (_, item, id, faults) => {
    const files = await filesWith(item, id);
    const result = await expectBothWaysAlike(() => read(columns, files));
    expect([result.rows.length, result.faults]).toEqual([15_000 - faults.length, faults]);
    expect(await opensEachOnce(files)).toBe(true);
  });

  test('are not copied whole if one has a very long text', async () => {
    const files = await filesWith(`repeat('b', if(range = 7, 40000, 1))`);
    const { rows } = await expectBothWaysAlike(() => read(columns, files));
    expect([rows.length, await opensEachOnce(files)]).toEqual([15_000, false]);
  });

  test('are left as they were, even if they go by way of text', async () => {
    const file = (day) => parquetOf(`SELECT DATE '${day}' AS day`);
    const files = { 'a.parquet': await file('2026-01-01'), 'b.parquet': await file('2026-01-02') };
    const folder = folderWith(files);
    const job = defineJob({
      name: 'test',
      description: '',
      inputs: { days: { columns: { day: c.date() } } },
      outputs: { rows: { query: ({ days }) => days } },
    });
    const csv = await expectBothWaysAlike(async () => (await runOn(job, folder)).csv());
    expect([csv, readdirSync(folder)]).toEqual([
      lines('day', '2026-01-01', '2026-01-02'),
      Object.keys(files),
    ]);
  });
});

describe('a file that is large enough to be read through a view', () => {
  const ROWS = 30_000;
  const columns = {
    id: c.integer({ key: true, max: 100_000 }),
    item: c.text({ key: true }),
    day: c.date(),
  };
  const large = (item = `'item ' || range % 3`, id = '50000 + range') =>
    parquetOf(
      `SELECT ${id} AS id, ${item} AS item, DATE '2026-01-01' + (range % 9)::INTEGER AS day FROM range(${ROWS})`,
      'COMPRESSION uncompressed',
    );
  const jobOf = (query, declared: c.Columns = columns) =>
    defineJob({
      name: 'test',
      description: '',
      inputs: { sales: { columns: declared } },
      outputs: { rows: { query: ({ sales }) => query(sales) } },
    });
  const countsBy =
    (...keys) =>
    (sales) =>
      sales.aggregate(keys, () => ({ n: count() }));
  const outcome = async (job, files) => {
    const run = await runOn(job, files, { maxRejectRatio: 1 });
    const rejects = join(run.out, '_rejects.csv');
    return {
      csv: run.error ?? run.csv(),
      warnings: run.warnings,
      rejects: existsSync(rejects) ? readFileSync(rejects, 'utf8') : '',
    };
  };
  /** The file with a 64-bit number replaced in its footer. */
  function withFooterSaying(file, wrong: bigint, right: bigint) {
    const bytesOf = (value) => Buffer.from(new BigInt64Array([value]).buffer).toString('latin1');
    const start = file.length - 8 - file.readUInt32LE(file.length - 8);
    const footer = file.toString('latin1', start);
    expect(footer).toContain(bytesOf(right));
    const changed = footer.replaceAll(bytesOf(right), bytesOf(wrong));
    return Buffer.concat([file.subarray(0, start), Buffer.from(changed, 'latin1')]);
  }

  test.each([
    ['nothing unusual', undefined, undefined, [10_000, 10_000], /^(?![^]*29001)/],
    [
      'one text to trim',
      `if(range = 29000, ' item 0', 'item ' || range % 3)`,
      undefined,
      [10_001, 9_999],
      /^(?![^]*29001)/,
    ],
    [
      'one empty key',
      `if(range = 29000, NULL, 'item ' || range % 3)`,
      undefined,
      [10_000, 9_999],
      /29001,item,EMPTY_KEY/,
    ],
    [
      'one id out of range',
      undefined,
      'if(range = 29000, 100001, range)',
      [10_000, 9_999],
      /29001,id,OUT_OF_RANGE/,
    ],
  ])('with %s gives the same both ways', async (_, item, id, [first, last], listed) => {
    const files = { 'sales.parquet': await large(item, id) };
    const { csv, rejects } = await expectBothWaysAlike(() =>
      outcome(jobOf(countsBy('item')), files),
    );
    expect(csv).toBe(lines('item,n', `item 0,${first}`, 'item 1,10000', `item 2,${last}`));
    expect(rejects).toMatch(listed);
  });

  test('takes values from its folders, and tells each row its file', async () => {
    const file = await large();
    const files = {
      'sales/year=2025/sent=2025-12-31/shop=a%20/1.parquet': file,
      'sales/year=2026/sent=2026-01-01/shop=__HIVE_DEFAULT_PARTITION__/2.parquet': file,
      'sales/year=2026/sent=2026-01-01/shop=__HIVE_DEFAULT_PARTITION__/3.parquet':
        await large(`'other'`),
    };
    const declared = {
      ...columns,
      year: c.integer(),
      sent: c.date(),
      shop: c.text(),
      file: c.fileName(),
    };
    const job = jobOf(countsBy('year', 'sent', 'shop', 'file'), declared);
    const { csv } = await expectBothWaysAlike(() => outcome(job, files));
    const [first, second, third] = Object.keys(files);
    expect(csv).toBe(
      lines(
        'year,sent,shop,file,n',
        `2025,2025-12-31,a,${first},${ROWS}`,
        `2026,2026-01-01,,${second},${ROWS}`,
        `2026,2026-01-01,,${third},${ROWS}`,
      ),
    );
  });

  test('loses no row to a wrong maximum in its footer, and has no range go unchecked', async () => {
    const late = (sales) => countsBy()(sales.filter((row) => row.id.gte(79_990)));
    const understated = withFooterSaying(await large(), 50_001n, 79_999n);
    expect((await outcome(jobOf(late), { 'sales.parquet': understated })).csv).toBe('n\n10\n');

    const tooHigh = await large(undefined, 'if(range = 7, 100001, range)');
    const hidden = withFooterSaying(tooHigh, 29_999n, 100_001n);
    expect((await outcome(jobOf(late), { 'sales.parquet': hidden })).rejects).toContain(
      'OUT_OF_RANGE',
    );
  });

  test('can be read by a SQL step, which can reach the file only if it has no sensitive column', async () => {
    const step = (sales) => sql`SELECT count(DISTINCT item) AS n FROM ${sales}`;
    const files = { 'sales.parquet': await large() };
    for (const [day, isAllowed] of [
      [c.date(), true],
      [c.sensitive(), false],
    ]) {
      const rows = jest.spyOn(Session.prototype, 'rows');
      expect((await outcome(jobOf(step, { ...columns, day }), files)).csv).toBe('n\n3\n');
      const confining = rows.mock.calls
        .map(([text]) => text)
        .findLast((text) => text.includes('allowed_paths'));
      expect(confining.includes('file-0')).toBe(isAllowed);
      rows.mockRestore();
    }
  });

  test("a damaged page that only the job's query meets is named as damage, without DuckDB's words", async () => {
    const file = await large();
    const path = join(folderWith({ 'f.parquet': file }), 'f.parquet');
    const [[offset]] = (
      await ask(
        `SELECT data_page_offset FROM parquet_metadata('${path}') WHERE path_in_schema = 'id'`,
      )
    ).getRows();
    const damaged = Buffer.from(file).fill(0xff, Number(offset) + 1, Number(offset) + 12);
    const job = jobOf(countsBy('id'), { id: c.integer() });
    expect((await outcome(job, { 'sales.parquet': damaged })).csv).toEqual({
      code: 'DAMAGED_FILE',
      message: expect.stringContaining('sales.parquet is a Parquet file that is cut off'),
    });
  });
});
