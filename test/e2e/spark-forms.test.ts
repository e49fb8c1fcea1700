/** The reader inside real Spark tasks. test/engines/spark/tasks.slow.test.ts tries many more files, with no Spark. */
import { chmodSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { copyReader, runOnSpark } from '../../shared/engines/spark/engine';
import * as c from '../../shared/job/columns';
import { defineJob } from '../../shared/job/job';
import * as t from '../../shared/transforms';
import { observed, useSpark, withTask } from '../engines/spark/parity';
import { chooser, fileWithBadRows, numberCell, WORDS } from '../engines/spark/random';
import { readerCommand } from '../engines/spark/reader';
import { workbook, zip } from '../readers/support/workbook';
import { ask, folderWith } from '../support/run';
import { caseNames, caseOf, describeWithCases } from '../support/shared-cases';

jest.setTimeout(600_000);
const IN_TASKS = { ownBytes: 0, unsplitBytes: 1000, segmentBytes: 30_000 };
const { expectParity, onDuckDb, drive, run } = useSpark();
const r = chooser(Number(process.env.SEED ?? 4));

const HEADER = 'id,name,size,price,total,paid,day,at';
const columnsWith = (checks?) => ({
  id: c.integer({ checks }),
  name: c.text(),
  size: c.decimal(),
  price: c.numeric(8, 2),
  total: c.numeric(30, 4),
  paid: c.boolean(),
  day: c.date(),
  at: c.timestamp(),
});
const jobOf = (columns, query = ({ rows }) => rows) =>
  defineJob({
    name: 'own',
    description: '',
    inputs: { rows: { columns } },
    outputs: { all: { query } },
  });
const rowsOf = (count: number) =>
  r.times(count, () => [
    r.pick('', '-', '') + String(r.below(1e9) * r.pick(1, 1000)),
    r.pick(...WORDS, '', 'two\nlines'),
    r.pick('', '-') + numberCell(r, 3),
    String((r.below(20_000) - 9000) / 100),
    r.pick('12345678901234567890.1234', '-0.5', ''),
    r.pick('yes', 'no', ''),
    r.pick('2026-02-28', '0002-01-01', '1582-10-10', ''),
    r.pick('2026-02-28 23:59:59.999999', '1582-10-10T01:00:00Z', ''),
  ]);
const csv = (count: number) => fileWithBadRows(HEADER, rowsOf(count), r);

async function expectSameInTasks(job, files, pacing = {}) {
  const settings = { maxRejectRatio: 1 };
  const found = await withTask(job, files, settings, async (task) =>
    observed(await run(task, { ...IN_TASKS, ...pacing })),
  );
  expect(found).toEqual(await onDuckDb(job, files, settings));
  return found;
}

it.each([
  ['as the reader writes them', undefined],
  ["after the job's own checks", { EVEN: (id) => id.modulo(2).ne(0) }],
])(
  'reads every type from ranges, gzip, a workbook, an archive and Parquet, %s',
  async (_, checks) => {
    const parquet = join(folderWith(), 'rows.parquet');
    const typed = `7 AS id, 'a' AS name, 1.5 AS size, 2 AS price, 3 AS total, true AS paid, DATE '2026-01-02' AS day, NULL AS "at"`;
    await ask(`COPY (SELECT ${typed}) TO '${parquet}'`);
    const files = {
      'rows_1.csv': csv(1200),
      'rows_2.csv.gz': gzipSync(csv(50)),
      'rows_3.xlsx': workbook({ Rows: [HEADER.split(','), ...rowsOf(20)] }),
      'rows_4.zip': zip({ 'rows_5.csv': csv(50) }),
      'rows_6.parquet': readFileSync(parquet),
    };

    const found = await expectSameInTasks(
      jobOf({ ...columnsWith(checks), file: c.fileName() }),
      files,
    );

    expect([found.ok, found.files.length]).toEqual([true, 5]);
    expect(found.files[0]).toMatchObject({
      lines: expect.any(Number),
      linesLeftOut: { header: 1 },
    });
    expect(found.outputs[0].rows).toBeGreaterThan(200);
    expect(found.rejects.some(({ code }) => code === 'EVEN')).toBe(checks !== undefined);
  },
);

it('gives pseudonyms and line numbers, from ranges of a file with rejects', async () => {
  process.env.BUCKETLINE_SECRET_FORMS = 'a key';
  const id = c.integer({ checks: { EVEN: (id) => id.modulo(2).ne(0) } });
  for (const columns of [{ id }, { id: c.integer() }]) {
    const job = jobOf({ ...columns, name: c.pseudonym({ secret: 'forms' }), line: c.lineNumber() });
    const { outputs } = await expectSameInTasks(job, { 'rows.csv': csv(800) });
    expect(outputs[0].content).toMatch(/^-?\d+,[\da-f]{64},\d{3}$/m);
  }
});

it('keeps other columns, and reads nested JSON, XML and Parquet', async () => {
  const parquet = join(folderWith(), 'rows.parquet');
  await ask(`COPY (SELECT {'items': [{'id': 3, 'size': 'L'}]} AS shop) TO '${parquet}'`);
  const inputs = { rows: { columns: { id: c.integer() }, otherColumns: 'keep' } };
  const wide = { 'a.csv': 'id,Size\n1,S\n', 'b.jsonl': '{"id":2,"colour":"red"}\n' };
  const kept = await expectSameInTasks({ ...jobOf(inputs.rows.columns), inputs }, wide);
  expect(kept.outputs[0].content).toBe('id,Size,colour\n1,S,\n2,,red\n');

  const columns = { id: c.integer(), size: c.text() };
  const nested = await expectSameInTasks(
    { ...jobOf(columns), inputs: { rows: { columns, rows: 'shop.items' } } },
    {
      'a.jsonl': '{"shop":{"items":[{"id":1}],"size":"S"}}',
      'rows.xml': '<shop><items id="2"><size>M</size></items></shop>',
      'c.parquet': readFileSync(parquet),
    },
  );
  expect(nested.outputs[0].content).toBe('id,size\n1,S\n2,M\n3,L\n');
});

it('writes the same workbook, JSON and delivered file as DuckDB', async () => {
  const query = ({ rows }) => rows;
  const job = defineJob({
    name: 'own',
    description: '',
    inputs: { rows: { columns: columnsWith() } },
    outputs: {
      book: { query, format: 'xlsx' },
      lines: { query, format: 'jsonl', partitionBy: ['paid'] },
      whole: { query, to: 'whole.csv' },
    },
  });
  const { outputs } = await expectSameInTasks(job, { 'rows.csv': csv(300) });
  expect(outputs.map(({ rows }) => rows > 200)).toEqual([true, true, true]);
});

it('writes the same rows as DuckDB for outputs that are not sorted', async () => {
  const unsorted = { query: ({ rows }) => rows.select(['id', 'price', 'paid']), sorted: false };
  const outputs = {
    text: unsorted,
    columns: { ...unsorted, format: 'parquet' },
    folders: { ...unsorted, partitionBy: ['paid'] },
    whole: { ...unsorted, to: 'whole.csv' },
  };
  const [job, files] = [{ ...jobOf(columnsWith()), outputs }, { 'rows.csv': csv(1200) }];
  const inAnyOrder = ({ outputs }) =>
    outputs.map(({ rows, folders, content }) => ({
      rows,
      folders,
      lines: (content.rows?.map(String) ?? content.split('\n')).sort(),
    }));

  const found = await withTask(job, files, { maxRejectRatio: 1 }, async (task) =>
    inAnyOrder(await observed(await run(task, IN_TASKS))),
  );

  expect(found).toEqual(inAnyOrder(await onDuckDb(job, files, { maxRejectRatio: 1 })));
  expect(found.map(({ rows }) => rows > 200)).toEqual([true, true, true, true]);
});

it('finishes the aggregates that the tasks began', async () => {
  const query = ({ rows }) =>
    rows.aggregate(['paid'], ({ id, size, price, at }) => ({
      ...{ rows: t.count(), ids: t.sum(id), mean: t.average(size), sizes: t.sum(size) },
      ...{ prices: t.sum(price), least: t.min(price), last: t.max(at) },
    }));
  const [job, files] = [jobOf(columnsWith(), query), { 'rows.csv': csv(1200) }];
  const aggregating = { leastBytes: 5000, mostBytes: 50_000, leastRows: 3 };

  const [found, statistics] = await withTask(job, files, { maxRejectRatio: 1 }, async (task) => [
    await observed(await run(task, { ...IN_TASKS, aggregating })),
    await ask(`FROM parquet_schema('${task.scratch}/columns/*') WHERE name LIKE '%statistic0'`),
  ]);

  expect(found).toEqual(await onDuckDb(job, files, { maxRejectRatio: 1 }));
  expect([found.outputs[0].rows, statistics.getRowsJson().length > 1]).toEqual([3, true]);
});

it("runs the copy of Node, the reader and DuckDB that a cluster's workers get", async () => {
  const [job, files] = [
    jobOf(columnsWith({ NEGATIVE: (id) => id.gte(0) })),
    { 'rows.csv': csv(20) },
  ];
  const copied = await copyReader(readerCommand(), folderWith());

  const found = await withTask(job, files, { maxRejectRatio: 1 }, async (task) =>
    observed(await runOnSpark(task, drive, copied, { ownBytes: 0 })),
  );

  expect(found).toEqual(await onDuckDb(job, files, { maxRejectRatio: 1 }));
});

it('says so if a worker cannot start Node', async () => {
  const node = join(folderWith(), 'node');
  writeFileSync(node, '#!/a/loader/that/is/not/there\n');
  chmodSync(node, 0o755);

  const outcome = await withTask(jobOf(columnsWith()), { 'rows.csv': csv(5) }, {}, (task) =>
    runOnSpark(task, drive, [node, readerCommand()[1]], IN_TASKS),
  );

  expect(outcome).toMatchObject({
    error: { code: 'ENGINE_UNAVAILABLE', message: expect.stringContaining('could not start') },
  });
});

describeWithCases('Spark gives what DuckDB gives for the case', () => {
  it.each(caseNames)('%s', async (name) => {
    // Some batches are refused before either engine runs.
    const isRefused = await onDuckDb(...caseOf(name)).then(
      () => false,
      ({ code }) => code !== undefined,
    );
    if (!isRefused) await expectParity(...caseOf(name));
  });
});
