import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import { decimal, integer, sensitive, text, timestamp } from '../../shared/job/columns';
import { read, readBothWays, sorted } from './support/read';
import { columns, dialect, row, runs, save } from './support/tables';

jest.setTimeout(120_000 * Number(process.env.BUCKETLINE_FUZZ ?? 1));

const put = (name, cell) => (cells, at) => cells.with(at(name), cell);
const faults = fc.constantFrom(
  { code: 'NOT_A_NUMBER', spoil: put('amount', 'twelve') },
  { code: 'NOT_A_NUMBER', spoil: put('amount', 'NaN') },
  { code: 'NOT_AN_INTEGER', spoil: put('units', '15e-1') },
  { code: 'OUT_OF_RANGE', spoil: put('units', '-2000000000') },
  { code: 'EMPTY_KEY', spoil: put('item_id', ' ') },
  { code: 'NOT_A_BOOLEAN', spoil: put('in_stock', 'perhaps') },
  { code: 'NOT_A_DATE', spoil: put('sold_on', '2026-02-30') },
  { code: 'TOO_MANY_CELLS', spoil: (cells) => [...cells, 'one more'] },
  { code: 'TOO_FEW_CELLS', spoil: () => ['two', 'cells'] },
);

test('any table, in any supported dialect, reads back the same', async () => {
  await fc.assert(
    fc.asyncProperty(fc.array(row, { maxLength: 12 }), dialect, async (rows, form) => {
      const result = await readBothWays(columns, save(rows, form).bytes);
      expect(result.error).toBeUndefined();
      expect(result.rejects).toEqual([]);
      expect(result.rows).toEqual(sorted(rows));
    }),
    runs(60),
  );
});

test('each row written is accepted, or rejected with its line and code', async () => {
  const written = fc.record({ row, fault: fc.option(faults, { freq: 2 }) });
  await fc.assert(
    fc.asyncProperty(fc.array(written, { maxLength: 12 }), dialect, async (rows, form) => {
      const { bytes, starts } = save(
        rows.map((each) => ({ row: each.row, spoil: each.fault?.spoil })),
        form,
      );
      const result = await readBothWays(columns, bytes);
      const bad = rows.flatMap(({ fault }, at) => (fault ? [`${starts[at]} ${fault.code}`] : []));
      expect(result.faults).toEqual(bad);
      expect(result.rows).toEqual(
        sorted(rows.filter(({ fault }) => !fault).map((each) => each.row)),
      );
      expect(result.files).toMatchObject([{ rowsRead: rows.length, rowsRejected: bad.length }]);
    }),
    runs(60),
  );
});

describe('the direct and the tolerant reader agree', () => {
  const soup = (pieces, maxLength) =>
    fc.array(fc.constantFrom(...pieces), { maxLength }).map((parts) => parts.join(''));

  /** The property says nothing unless the direct reader takes a fair share of the files. */
  async function expectAgreement(schemas, files, count) {
    let direct = 0;
    await fc.assert(
      fc.asyncProperty(fc.constantFrom(...schemas), files, async (schema, file) => {
        const result = await readBothWays(schema, file);
        if (result.files[0]?.readAs.reader === 'direct') direct++;
      }),
      runs(count),
    );
    expect(direct).toBeGreaterThan(count / 10);
  }

  test('on quotes, spaces and line ends in any arrangement', async () => {
    const odd = soup(['a', 'one', '"', '"', '""', ' ', ' ', ',', '\n', '\r', '\r\n', '\t', 'é'], 4);
    const cell = fc.oneof(
      { arbitrary: fc.constantFrom('x', '', '"y"'), weight: 5 },
      odd,
      odd.map((inner) => `"${inner}"`),
    );
    const files = fc
      .tuple(
        fc.array(fc.tuple(cell, cell, cell), { minLength: 1, maxLength: 3 }),
        fc.constantFrom('\n', '\r\n', '\r'),
        fc.constantFrom([], [''], ['x,y,z', '']),
      )
      .map(([rows, end, tail]) => ['one,two,three', ...rows, ...tail].join(end));
    const schemas = [
      { one: text(), two: text(), three: text() },
      { two: text() },
      { one: text(), two: sensitive(), three: text() },
    ];
    await expectAgreement(schemas, files, 120);
  });

  test('on whatever looks like a number or a time', async () => {
    const number = soup([...'0011559..,,-+e_ x', '000', 'E3', 'inf', 'NA'], 4);
    const time = fc.tuple(
      fc.constantFrom('2026-03-02', '2026-02-30', '0000-01-01', '2026-3-2'),
      fc.constantFrom('', ' 10:20:30', 'T23:59:59.123456Z', ' 24:00:00', ' 10:20:30+01', 'T1:2'),
    );
    const files = fc
      .tuple(
        fc.array(
          fc.oneof(
            { arbitrary: number, weight: 4 },
            time.map((parts) => parts.join('')),
          ),
          {
            minLength: 1,
            maxLength: 2,
          },
        ),
        fc.constantFrom(',', ';', '\t'),
      )
      .map(
        ([cells, by]) =>
          `name${by}value${by}more\n${cells.map((cell) => `a${by}"${cell}"${by}b\n`).join('')}`,
      );
    const schemas = [decimal(), decimal(), integer(), timestamp()].map((value) => ({
      name: text(),
      value,
    }));
    await expectAgreement(schemas, files, 80);
  });
});

test('well-formed CSV gives the cells that csv-parse finds', async () => {
  const all = Object.fromEntries(Object.keys(columns).map((name) => [name, text()]));
  const plain = dialect.map((form) => ({
    ...form,
    ...{ encoding: 'utf-8', gzip: false, above: '', shout: false, quoteAll: true },
    ...{ blankEvery: 0, repeatAt: -1, footer: false, decompose: false },
  }));
  await fc.assert(
    fc.asyncProperty(fc.array(row, { maxLength: 12 }), plain, async (rows, form) => {
      const { bytes } = save(rows, form);
      const options = { delimiter: form.delimiter, record_delimiter: ['\r\n', '\n', '\r'] };
      const oracle = parse<Record<string, string>>(bytes, { ...options, columns: true });
      const expected = oracle.map((record) => Object.keys(all).map((name) => record[name] || null));
      expect((await read(all, bytes, { direct: false })).rows).toEqual(sorted(expected));
    }),
    runs(25),
  );
});

test('mutated bytes end in success or a coded error', async () => {
  const edit = fc.record({
    at: fc.nat(),
    remove: fc.constantFrom(0, 0, 1, 5, 1e6),
    insert: fc.array(fc.oneof(fc.nat(255), fc.constantFrom(0, 10, 13, 34, 44)), { maxLength: 3 }),
  });
  const files = fc
    .tuple(fc.array(row, { minLength: 1, maxLength: 6 }), dialect)
    .map(([rows, form]) => save(rows, form).bytes);
  await fc.assert(
    fc.asyncProperty(files, fc.array(edit, { minLength: 1, maxLength: 3 }), async (file, edits) => {
      const bytes = [...file];
      for (const { at, remove, insert } of edits)
        bytes.splice(at % (bytes.length + 1), remove, ...insert);
      const {
        error,
        files: [account],
        rows,
      } = await readBothWays(columns, Buffer.from(bytes));
      const outcome = error
        ? `${error.code} ${error.message}`
        : account.rowsRead - account.rowsRejected;
      const coded = expect.stringMatching(/^[A-Z_]+ .*table\.csv/);
      expect(outcome).toEqual(error ? coded : rows.length);
    }),
    runs(100),
  );
});
