/** Damaged files. `npm run fuzz` tries many more. */
import fc from 'fast-check';
import { decimal, sensitive, text } from '../../shared/job/columns';
import { RecordReader } from '../../shared/readers/csv/records';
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
