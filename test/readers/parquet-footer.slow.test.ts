/** What Bucketline reads in a Parquet footer itself must agree with what DuckDB reads there. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { integer, text } from '../../shared/job/columns';
import { footerFacts } from '../../shared/readers/parquet/footer';
import { folderWith } from '../support/run';
import { parquetOf } from './support/parquet-of';
import { read } from './support/read';
import { runs } from './support/tables';

const factsOf = (file) => footerFacts(join(folderWith({ 'a.parquet': file }), 'a.parquet'));

test('rows are counted over every row group, in a footer of any length', async () => {
  const wide = Array.from({ length: 60 }, (_, at) => `range AS c${at}`);
  const files = [
    await parquetOf('SELECT 1 AS a WHERE false'),
    await parquetOf(
      `SELECT {'b': [1.5::DOUBLE]} AS a, now() AS c FROM range(3)`,
      'PARQUET_VERSION V2',
    ),
    await parquetOf(`SELECT ${wide} FROM range(5000)`, 'ROW_GROUP_SIZE 2048'),
  ];
  expect(files.map(factsOf)).toMatchObject(
    [0, 3, 5000].map((rows) => ({ rows, isReadable: true })),
  );
});

test('integers in the BYTE_STREAM_SPLIT encoding are noticed', () => {
  const file = readFileSync(join(__dirname, 'support', 'byte-stream-split.parquet'));
  expect(factsOf(file)).toMatchObject({ rows: 3, isReadable: false });
});

test('files that differ in the names, order or types of their columns are each read by their own', async () => {
  const lists = [
    `1 AS id, 'a' AS item`,
    `2 AS id, 'b' AS item`,
    `'c' AS item, 3 AS id`,
    `'4' AS id, 'd' AS item`,
    `5 AS id, 'e' AS other`,
    `6 AS id, 'f' AS item`,
  ];
  const files = [];
  for (const list of lists) files.push(await parquetOf(`SELECT ${list}`));
  const { rows } = await read({ id: integer(), item: text({ optional: true }) }, files);
  expect(rows.map(String)).toEqual(['1,a', '2,b', '3,c', '4,d', '5,', '6,f']);
});

test('a damaged footer in the second of two like files is refused by name, or loses no row in silence', async () => {
  const file = await parquetOf(`SELECT range AS id, 'a' AS item FROM range(3)`);
  const length = file.readUInt32LE(file.length - 8) + 8;
  await fc.assert(
    fc.asyncProperty(fc.nat(length - 1), fc.nat(255), async (back, byte) => {
      const at = file.length - 1 - back;
      const damaged = Buffer.from(file).fill(byte, at, at + 1);
      const { error, rows, files } = await read({ id: integer(), item: text() }, [file, damaged]);
      const accepted = files.reduce((sum, each) => sum + each.rowsRead - each.rowsRejected, 0);
      const named = expect.stringContaining('table_2.csv');
      expect(error?.message ?? rows.length).toEqual(error ? named : accepted);
    }),
    runs(40),
  );
});
