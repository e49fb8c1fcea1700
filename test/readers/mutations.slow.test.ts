/** Damaged files. `npm run fuzz` tries many more. */
import fc from 'fast-check';
import { decimal, sensitive, text } from '../../shared/job/columns';
import { RecordReader } from '../../shared/readers/csv/records';
import { RowValidator } from '../../shared/readers/csv/row-validator';
import { read } from './support/read';
import { columns, dialect, pacing, row, runs, save, PROPERTY_TIMEOUT } from './support/tables';

jest.setTimeout(PROPERTY_TIMEOUT);

const schemas = fc.constantFrom(
  columns,
  { ...columns, label: sensitive() },
  { label: text({ trim: false }), item_id: text({ optional: true }) },
  { ...columns, label: text({ checks: { HAS_A: (cell) => cell.matches(/a/).not() } }) },
  { amount: decimal() },
);

const PIECES = [
  ...'"",,;;\t\n\n\r é',
  '\n\n',
  '\ufeff',
  '\u00a0',
  '\nSource: us, them\n',
  ', ',
  '" ',
  ' "',
  '" "',
  ',,',
  '\nlabel,amount,item_id\n',
];

const edit = fc.record({
  at: fc.nat(100_000),
  remove: fc.oneof({ arbitrary: fc.constantFrom(0, 0, 1, 5, 30), weight: 20 }, fc.constant(1e6)),
  insert: fc.oneof(
    { arbitrary: fc.constantFrom(...PIECES).map((piece) => [...Buffer.from(piece)]), weight: 6 },
    fc.array(fc.nat(255), { maxLength: 3 }),
  ),
});

const mutated = fc
  .tuple(
    fc.array(row, { minLength: 1, maxLength: 20, size: 'max' }),
    dialect,
    fc.nat(3),
    fc.array(edit, { minLength: 1, maxLength: 6 }),
  )
  .map(([rows, form, plainness, edits]) => {
    // Most damage to a packed or wide encoding is found before any record is read.
    const bytes = [
      ...save(
        rows,
        plainness > 0
          ? { ...form, gzip: false, encoding: form.encoding.replace(/16.e/, '8') }
          : form,
      ).bytes,
    ];
    for (const { at, remove, insert } of edits)
      bytes.splice(at % (bytes.length + 1), remove, ...insert);
    return Buffer.from(bytes);
  });

/** Has the rules in TypeScript judge every record, and the kernel none. */
async function readSlowly(...args: Parameters<typeof read>) {
  const plain = jest
    .spyOn(RecordReader.prototype as never, 'takePlain')
    .mockImplementation(((from) => from) as never);
  try {
    return await read(...args);
  } finally {
    plain.mockRestore();
  }
}

test('a mutated file gives the same rows, rejects or coded error, however it is read', async () => {
  let succeeded = 0;
  await fc.assert(
    fc.asyncProperty(schemas, mutated, pacing, async (schema, file, pacing) => {
      const result = await read(schema, file, { pacing });
      expect(result).toEqual(await readSlowly(schema, file));

      const { error, files, rows } = result;
      const outcome = error
        ? `${error.code} ${error.message}`
        : files[0].rowsRead - files[0].rowsRejected;
      const coded = expect.stringMatching(/^[A-Z_]+ .*table\.csv/);
      expect(outcome).toEqual(error ? coded : rows.length);
      if (!error) succeeded++;
    }),
    runs(150),
  );
  expect(succeeded).toBeGreaterThan(runs(150).numRuns / 3);
});

test('a row that is too wide for a sensitive column is rejected by the kernel as by the rules', async () => {
  const cell = fc.constantFrom(
    'a',
    'a',
    'b 1',
    '7',
    '',
    ' x',
    'name',
    'é',
    '"p,q"',
    '"p\\"',
    'Note: see',
  );
  const line = fc.oneof(
    fc.constant('Ann,4111,7'),
    fc.array(cell, { minLength: 4, maxLength: 4 }).map(String),
    fc.array(cell, { maxLength: 5 }).map(String),
  );
  const schema = { name: text(), card: sensitive(), amount: text() };
  const judged = jest.spyOn(RowValidator.prototype, 'fault');
  const ruled = { withKernel: 0, without: 0 };
  await fc.assert(
    fc.asyncProperty(
      fc.array(line, { minLength: 5, maxLength: 30 }),
      fc.nat(12),
      async (lines, good) => {
        const file = `name,card,amount\n${'Bo,4111,1\n'.repeat(good)}${lines.join('\n')}\n`;
        judged.mockClear();
        const result = await read(schema, file);
        ruled.withKernel += judged.mock.results.filter(
          ({ value }) => value === 'TOO_MANY_CELLS',
        ).length;
        judged.mockClear();
        expect(result).toEqual(await readSlowly(schema, file));
        ruled.without += judged.mock.results.filter(
          ({ value }) => value === 'TOO_MANY_CELLS',
        ).length;
      },
    ),
    runs(80),
  );
  expect(ruled.withKernel).toBeLessThan(0.8 * ruled.without);
});
