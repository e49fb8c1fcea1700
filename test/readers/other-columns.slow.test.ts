import {
  defineJob,
  integer,
  lineNumber,
  pseudonym,
  sensitive,
  sql,
  testJob,
  text,
} from '../../index';
import { ask, lines, partIn, runOn } from '../support/run';
import { lakehouse } from '../tables/support/lakehouse';
import { runPaced } from './support/paced';
import { parquetOf } from './support/parquet-of';
import { workbook } from './support/workbook';

const jobWith = (columns, query = ({ rows }) => rows, more = {}) =>
  defineJob({
    name: 'copy',
    description: '',
    inputs: { rows: { columns, otherColumns: 'keep' }, ...more },
    outputs: { out: { query } },
  });
const [withId, anything] = [jobWith({ id: integer() }), jobWith({})];
const csvOf = async (job, file, rows = {}) =>
  (await runOn(job, { 'rows.csv': file }, { inputs: { rows } })).csv();

describe.each([
  ['CSV', () => 'Shop Name,id,2026\nEly,1,007\nRye,2,\n', {}],
  ['CSV with a title', () => 'Our shops\n\nShop Name;id;2026\nEly;1;007\nRye;2;\n', {}],
  [
    'fixed-width text',
    () => 'Shop Name id 2026\nEly       1  007\nRye       2\n',
    { widths: [10, 3, 4] },
  ],
  [
    'a workbook',
    () =>
      workbook({
        S: [
          ['Shop Name', 'id', '2026'],
          ['Ely', 1, '007'],
          ['Rye', 2],
        ],
      }),
    {},
  ],
  ['JSON', () => '{"Shop Name":"Ely","id":1,"2026":"007"}\n{"id":2,"Shop Name":"Rye"}\n', {}],
  [
    'Parquet',
    () => parquetOf(`FROM (VALUES ('Ely', 1, '007'), ('Rye', 2, NULL)) t("Shop Name", id, "2026")`),
    {},
  ],
])('%s', (_, make, settings) => {
  it('keeps its other columns after the declared ones', async () => {
    expect(await csvOf(withId, await make(), settings)).toBe(
      'id,Shop Name,2026\n1,Ely,007\n2,Rye,\n',
    );
  });

  it('is converted by a job that declares no column', async () => {
    expect(await csvOf(anything, await make(), settings)).toBe(
      'Shop Name,id,2026\nEly,1,007\nRye,2,\n',
    );
  });
});

it.each([
  ['equal headers', 'id,a,a,a_2,A\n1,w,x,y,z\n', 'id,a,a_3,a_2,A_4\n1,w,x,y,z\n'],
  ['headers that differ only by a space', 'id,a b,a_b\n1,x,y\n', 'id,a b,a_b\n1,x,y\n'],
  ['empty headers', ',id,,b,\nw,1,x,y,z\n', 'id,column_1,column_3,b,column_5\n1,w,x,y,z\n'],
  ['a separator at the end of each line', 'id,a,\n1,x,\n', 'id,a\n1,x\n'],
  ['a second spelling of a declared column', '_id,id\nx,1\n', 'id,_id\n1,x\n'],
  [
    'names that JavaScript, SQL or the reader use',
    'id,__proto__,constructor,"a""; --",file,line,v0,_bucketline_order0\n1,a,b,c,d,e,f,g\n',
    'id,__proto__,constructor,"a""; --",file,line,v0,bucketline_order0\n1,a,b,c,d,e,f,g\n',
  ],
  ['a second header in another order', 'id,a,b\n1,x,y\nb,id,a\nq,2,p\n', 'id,a,b\n1,x,y\n2,p,q\n'],
  ['a second header with fewer columns', 'id,a,b\n1,x,y\nid,b\n2,q\n', 'id,a,b\n1,x,y\n2,,q\n'],
  [
    'nested JSON, and keys in two spellings',
    '{"id":1,"to":{"city":"Ely"},"a":[1],"A":2,"":3}\n',
    'id,to,a,A_2,column_4\n1,"{""city"":""Ely""}",[1],2,3\n',
  ],
  ['JSON in an envelope', '{"page":1,"data":[{"id":1,"a":"x"}]}', 'id,a\n1,x\n'],
  [
    'a remark beside a sheet',
    workbook({
      S: [
        ['id', 'a'],
        [1, 'x'],
        [2, 'y', 'late'],
        [3, 'z'],
      ],
    }),
    'id,a,column_3\n1,x,\n2,y,late\n3,z,\n',
  ],
])('no cell is lost with %s', async (_, file, expected) => {
  expect(await csvOf(withId, file)).toBe(expected);
});

it('a file of one column, or with no header, is converted', async () => {
  expect(await csvOf(anything, 'name\nAnn\nBob\n')).toBe('name\nAnn\nBob\n');
  expect(await csvOf(anything, '1,x\n2,y\n', { header: false })).toBe(
    'column_1,column_2\n1,x\n2,y\n',
  );
  expect(await csvOf(withId, '1,x\n2,y\n', { header: false })).toBe('id,column_2\n1,x\n2,y\n');
  expect(await csvOf(anything, 'a,b\n')).toBe('a,b\n');
  expect((await runOn(anything, { 'rows.json': '[]' })).error?.code).toBe('EMPTY_FILE');
});

it('a JSON object that holds a declared column is kept whole', async () => {
  const job = jobWith({ city: text({ aliases: ['to.city'] }) });
  const file = lines(...['A', 'B', 'C'].map((city) => JSON.stringify({ to: { city, zip: 1 } })));
  expect(await csvOf(job, file)).toBe(
    lines('city,to', ...['A', 'B', 'C'].map((c) => `${c},"{""city"":""${c}"",""zip"":1}"`)),
  );
});

it.each([
  [withId, 'id,a\n1,x\nid,a,b\n2,y,z\n'],
  [withId, 'id,a,b\n1,x,y\nid,a,c\n2,y,z\n'],
  [anything, 'id,a,c\n1,x,y\nid,c,b\n2,y,z\n'],
])('a second header that brings a new column fails the run', async (job, file) => {
  expect((await runOn(job, { 'rows.csv': file })).error?.code).toBe('HEADER_CHANGED');
});

it('files with different headers give all their columns, with null where a file lacks one', async () => {
  const run = await runOn(withId, {
    'rows_1.csv': 'id,Shop Name\n1,Ely\n',
    'rows_2.csv': 'size,shop_name,id\n5,Rye,2\n',
    'rows_3.json': '[{"id":3,"open":true}]',
    'rows_4.parquet': await parquetOf('SELECT 4 id, 6 size'),
  });
  expect(run.csv()).toBe(
    lines('id,Shop Name,size,open', '1,Ely,,', '2,Rye,5,', '3,,,true', '4,,6,'),
  );
  expect(run.codes).toEqual([]);
  const mixed = await runOn(anything, { 'rows_1.csv': 'a,b\n1,2\n', 'rows_2.json': '[{"a":3}]' });
  expect(mixed.csv()).toBe('a,b\n1,2\n3,\n');
});

it("a Parquet file's columns keep their types", async () => {
  const file =
    await parquetOf(`SELECT 1::SMALLINT i, 18446744073709551615::UBIGINT u, 1.5::DOUBLE d,
    1.25::DECIMAL(9, 2) n, true b, DATE '2026-01-02' AS day, TIMESTAMPTZ '2026-01-02 03:04:05Z' t,
    TIME '01:02:03' clock`);
  const { out } = await runOn(anything, { 'rows.parquet': file }, { format: 'parquet' });
  const read = await ask(`FROM read_parquet('${partIn(out, 'out')}')`);
  expect(read.columnTypes().join(' ')).toBe(
    'BIGINT DECIMAL(20,0) DOUBLE DECIMAL(9,2) BOOLEAN DATE TIMESTAMP VARCHAR',
  );
  expect(read.getRows()[0].join()).toBe(
    '1,18446744073709551615,1.5,1.25,true,2026-01-02,2026-01-02 03:04:05,01:02:03',
  );
});

it('threads and segments read the same columns, and a late JSON key is found', async () => {
  const ids = Array.from({ length: 2000 }, (_, at) => at);
  const pacing = { threads: 2, segmentBytes: 5000, blockBytes: 700 };
  const late = (id) => (id === 1990 ? 'late' : undefined);
  const expected = ids.map((id) => [`${id}`, `x${id}`, late(id) ?? null]);
  const json = lines(...ids.map((id) => JSON.stringify({ a: `x${id}`, id, b: late(id) })));
  const csv = lines('a,id,7', ...ids.map((id) => [`x${id}`, id, late(id)].join()));
  for (const file of [json, csv])
    expect((await runPaced(withId, file, pacing)).rows).toEqual(expected);
});

describe('in a query', () => {
  const id = integer();

  it('a header never takes the name of a declared, derived or joined column', async () => {
    const job = jobWith(
      { id, line: lineNumber() },
      ({ rows, shops }) => rows.derive((r) => ({ copy: r.id })).join(shops, { on: 'id' }),
      { shops: { columns: { id, town: text() } } },
    );
    const run = await runOn(job, {
      'rows.csv': 'id,line,Copy,town\n1,a,b,c\n',
      'shops.csv': 'id,town\n1,Ely\n',
    });
    expect(run.csv()).toBe('id,line,line_2,Copy_2,town_2,copy,town\n1,2,a,b,c,1,Ely\n');
    expect(run.codes).toEqual(Array(3).fill('COLUMN_RENAMED'));
  });

  it('select leaves them out, distinct compares them, and a SQL step sees them', async () => {
    const file = 'id,total\n1,x\n1,y\n1,y\n';
    const renamed = ({ rows }) => rows.select(['id']).rename({ id: 'total' }).distinct();
    expect(await csvOf(jobWith({ id }, renamed), file)).toBe('total\n1\n');
    for (const query of [
      ({ rows }) => rows.distinct(),
      ({ rows }) => sql`SELECT DISTINCT * FROM ${rows}`,
    ])
      expect(await csvOf(jobWith({ id }, query), file)).toBe('id,total\n1,x\n1,y\n');
  });

  const shops = { shops: { columns: { id }, otherColumns: 'keep' } };
  const files = { 'rows.csv': 'id,Note,a\n1,x,y\n', 'shops.csv': 'id,b,note\n1,p,q\n' };

  it('stack fills in those that one side lacks', async () => {
    const job = jobWith({ id }, ({ rows, shops }) => rows.stack(shops), shops);
    expect((await runOn(job, files)).csv()).toBe('id,Note,a,b\n1,q,,p\n1,x,y,\n');
  });

  it('a join needs a suffix if both sides have one header', async () => {
    const joined = (suffix?) =>
      runOn(
        jobWith({ id }, ({ rows, shops }) => rows.join(shops, { on: 'id', suffix }), shops),
        files,
      );
    expect((await joined()).error?.message).toContain('give the join a suffix');
    expect((await joined('_shop')).csv()).toBe('id,Note,a,b,note_shop\n1,x,y,p,q\n');
  });
});

it('testJob takes rows with other keys', async () => {
  const { outputs } = await testJob(withId, { rows: [{ id: 1, colour: 'red' }, { id: 2 }] });
  expect(outputs.out).toEqual([
    { id: 1, colour: 'red' },
    { id: 2, colour: null },
  ]);
  expect((await testJob(anything, {})).outputs.out).toEqual([]);
});

it.each([
  [{ columns: { card: sensitive() } }, 'sensitive() or pseudonym()'],
  [{ columns: { email: pseudonym({ secret: 'key' }) } }, 'sensitive() or pseudonym()'],
  [{ columns: { line: text() }, lines: true }, 'read as lines'],
  [{ columns: {}, otherColumns: true }, 'otherColumns'],
])('%j cannot keep other columns', (input, message) => {
  expect(() => jobWith({}, undefined, { bad: { otherColumns: 'keep', ...input } })).toThrow(
    message,
  );
});

it('a table gains columns as they appear, and has null for a batch that lacks one', async () => {
  const query = ({ rows }) => rows;
  const job = defineJob({
    name: 'shop',
    description: '',
    inputs: { rows: { columns: { Id: integer(), day: integer() }, otherColumns: 'keep' } },
    tables: {
      every: { mode: 'append', query },
      latest: { mode: 'merge', key: ['Id'], query },
      versions: { mode: 'history', key: ['Id'], order: 'day', query },
    },
  });
  const lake = lakehouse();
  for (const [batch, file] of Object.entries({
    1: 'id,day,Shop Name\n1,1,Ely\n2,1,Rye\n',
    2: 'id,day,2026,Größe (m),名,_batch,valid_to\n1,2,a,b,c,d,e\n',
    3: 'id,day,SHOP_NAME\n3,3,Ayr\n',
  })) {
    expect((await lake.put(job, batch, 'rows.csv', file)).status.error).toBeNull();
  }
  const list = 'Id, shop_name, _2026, grosse_m, u540d, _batch_2, valid_to_2';
  const rowsOf = async (table) =>
    (await lake.query(`SELECT ${list} FROM shop.${table} ORDER BY Id, day`)).map((row) =>
      row.join(),
    );
  const all = ['1,Ely,,,,,', '1,,a,b,c,d,e', '2,Rye,,,,,', '3,Ayr,,,,,'];
  expect(await rowsOf('every')).toEqual(all);
  expect(await rowsOf('versions')).toEqual(all);
  expect(await rowsOf('latest')).toEqual(all.slice(1));
  await lake.retract(job, '2');
  expect(await rowsOf('latest')).toEqual([all[0], ...all.slice(2)]);
});
