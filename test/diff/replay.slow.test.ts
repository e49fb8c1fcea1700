/** A batch in a bucket is replayed as it was when it ran, whatever has happened to its inputs since. */
import * as z from 'zod';
import { fromTable } from '../../index';
import { integer, text } from '../../shared/job/columns';
import { defineJob } from '../../shared/job/job';
import { diffJob } from '../../shared/runs/diff/diff-job';
import { batchInBucket } from '../../shared/runs/replay/in-bucket';
import { hasDifferences } from '../../shared/schema/differences';
import { S3Store } from '../../shared/storage/s3-store';
import { zip } from '../readers/support/workbook';
import { BUCKET, FakeS3 } from '../storage/fake-s3';
import { countsOf, inBucket, notesOf } from './support';

const columns = { id: integer(), name: text() };
const ROWS = 'id,name\n1,a\n2,b\n3,c\n';
const SAME = { 'may/all': [0, 0, 0] };

const jobOf = ({ least = 0, input = {}, ...rest } = {}) =>
  defineJob({
    name: 'sales',
    description: '',
    params: { least: z.number().default(least) },
    inputs: { rows: { columns, ...input }, ...rest.inputs },
    outputs: {
      all: { query: ({ rows }, params) => rows.filter((r) => r.id.gte(params.least)) },
      ...rest.outputs,
    },
  });
const job = jobOf();

async function published(files: object = { 'rows.csv': ROWS }, deployment = {}) {
  const place = inBucket(deployment);
  expect((await place.publish(job, 'may', files)).state).toBe('succeeded');
  return place;
}

it('reads the version that the manifest names after a bad upload, or the upload itself if asked', async () => {
  const place = await published();
  await place.publish(job, 'may', { 'rows.csv': 'x,y\n1,2\n', 'rows_2.csv': ROWS });
  const found = await place.diff(job, ['may']);
  expect(countsOf(found)).toEqual(SAME);
  expect(notesOf(found)).toEqual([
    expect.stringMatching(/^INPUT_CHANGED "input\/sales\/may\/rows.csv" was replaced/),
    expect.stringMatching(/^INPUT_CHANGED "input\/sales\/may\/rows_2.csv" was uploaded after/),
  ]);
  const current = await place.diff(job, ['may'], { isCurrent: true });
  expect(current.batches).toMatchObject([
    { error: { code: 'MISSING_COLUMN' }, isNewFailure: false },
  ]);
});

it('replays a batch that was moved away, with its archive, its job.json and its deployed settings', async () => {
  const files = {
    'rows/a.zip': zip({ 'one.csv': ROWS, 'two.csv': 'id,name\n4,d\n' }),
    'job.json': '{"params":{"least":2},"waitForReady":true}',
    _READY: '',
  };
  const deployment = { source: 'The deployment', values: { format: 'jsonl' } };
  const place = await published(files, { layers: { deployment } });
  for (const name of Object.keys(files)) place.s3.store.objects.delete(`input/sales/may/${name}`);

  const found = await place.diff(job, ['may']);
  expect(hasDifferences(found)).toBe(false);
  expect(notesOf(found)).toEqual([expect.stringMatching(/a.zip" was deleted or moved/)]);
  const lower = await place.diff(job, ['may'], { settings: { params: { least: 1 } } });
  expect(countsOf(lower)).toEqual({ 'may/all': [1, 0, 0] });
});

it("uses the job's new defaults, and a file that only the new job reads", async () => {
  const two = (inputs, outputs = {}) => jobOf({ least: 2, inputs, outputs });
  const shops = { shops: { columns } };
  const place = inBucket();
  await place.publish(jobOf({ inputs: shops }), 'may', {
    ...{ 'rows.csv': ROWS, 'shops.csv': ROWS, 'towns.csv': ROWS },
  });
  const changed = two(
    { ...shops, towns: { columns } },
    { places: { query: ({ towns }) => towns } },
  );
  const found = await place.diff(changed, ['may']);
  expect(countsOf(found)).toEqual({ 'may/all': [0, 1, 0], 'may/places': [3, 0, 0] });
  expect(notesOf(found)).toEqual([]);
});

it.each([
  ['has expired', true, null, /was deleted or moved, or has expired, .* is gone/],
  ['was replaced without versioning', false, 'x\n', /was replaced .* is gone/],
])('names an input that %s, and compares nothing', async (_, versioned, content, message) => {
  const place = inBucket();
  place.s3.store.versioned = versioned;
  await place.publish(job, 'may', { 'rows.csv': ROWS });
  await place.publish(job, 'may', { 'rows.csv': content });
  place.s3.store.versions.clear();
  const found = await place.diff(job, ['may']);
  expect(notesOf(found)).toEqual([expect.stringMatching(message)]);
  expect(found).toMatchObject({ results: [], batches: [{ isIncomplete: true }] });
});

it('takes the same bytes, uploaded again, for the version that has expired', async () => {
  const place = await published();
  await place.publish(job, 'may', { 'rows.csv': ROWS });
  place.s3.store.versions.clear();
  const found = await place.diff(job, ['may']);
  expect([countsOf(found), notesOf(found)]).toEqual([SAME, []]);
});

it.each([
  [{ 'x-amz-storage-class': 'DEEP_ARCHIVE' }, 1],
  [{ 'x-amz-storage-class': 'GLACIER', 'x-amz-restore': 'ongoing-request="true"' }, 1],
  [{ 'x-amz-storage-class': 'GLACIER', 'x-amz-restore': 'ongoing-request="false"' }, 0],
  [{ 'x-amz-storage-class': 'GLACIER_IR' }, 0],
])('knows from %j whether an input must be restored', async (headers, notes) => {
  const place = await published();
  place.s3.intercept = async ({ key }, serve) => {
    const reply = await serve();
    return key.endsWith('rows.csv')
      ? { ...reply, headers: { ...reply.headers, ...headers } }
      : reply;
  };
  const archived = expect.stringMatching(/^INPUT_UNAVAILABLE .*rows.csv" is in an archive/);
  for (const isCurrent of [false, true]) {
    const found = await place.diff(job, ['may'], { isCurrent });
    expect(notesOf(found)).toEqual(Array(notes).fill(archived));
  }
});

it('shows what a fix would publish for a batch that has only ever failed', async () => {
  const place = inBucket();
  await place.publish(job, 'may', { 'rows.csv': 'id,label\n1,a\n' });
  expect(hasDifferences(await place.diff(job, ['may']))).toBe(false);
  const fixed = jobOf({ input: { columns: { ...columns, name: text({ aliases: ['label'] }) } } });
  expect(countsOf(await place.diff(fixed, ['may']))).toEqual({ 'may/all': [1, 0, 0] });
});

it('reads the earlier version of a shared file, in a source bucket', async () => {
  const matched = jobOf({
    input: { from: 'drop/{batch}.csv' },
    inputs: { shops: { from: 'reference/shops.csv', columns } },
    outputs: { known: { query: ({ shops }) => shops } },
  });
  const source = new FakeS3();
  const place = inBucket({
    sourceBucket: 'source',
    storeFor: (name) => (name === 'source' ? source.store : place.s3.store),
  });
  source.store.put('drop/may.csv', ROWS);
  source.store.put('reference/shops.csv', ROWS);
  expect((await place.rerun(matched, 'may')).state).toBe('succeeded');
  source.store.put('reference/shops.csv', 'id,name\n1,a\n');

  const sourceBucket = { name: 'source', store: new S3Store(source.client, BUCKET) };
  const past = await batchInBucket(matched, { ...place.place, sourceBucket }, 'may');
  const found = await diffJob(matched, [past]);
  expect(hasDifferences(found)).toBe(false);
  expect(notesOf(found)).toEqual([expect.stringMatching(/"reference\/shops.csv" was replaced/)]);
  const current = await diffJob(matched, [past], { isCurrent: true });
  expect(countsOf(current)).toEqual({ ...SAME, 'may/known': [0, 2, 0] });
});

describe('with tables', () => {
  const loader = (tables) =>
    defineJob({ name: 'loader', description: '', inputs: { rows: { columns } }, tables });
  const log = { mode: 'append', query: ({ rows }) => rows };
  const upstream = loader({ log });
  const reader = defineJob({
    name: 'reader',
    description: '',
    inputs: { rows: fromTable(upstream, 'log') },
    outputs: { all: { query: ({ rows }) => rows } },
  });

  it('reads the version of a table that the batch read, and says when that is gone', async () => {
    const place = inBucket();
    await place.publish(upstream, 'day-1', { 'rows.csv': ROWS });
    await place.rerun(reader, '');
    await place.publish(upstream, 'day-2', { 'rows.csv': ROWS });
    const found = await place.diff(reader, ['']);
    expect(countsOf(found)).toEqual({ all: [0, 0, 0] });
    expect(notesOf(found)).toEqual([expect.stringMatching(/a rerun would read version 1/)]);
    expect(countsOf(await place.diff(reader, [''], { isCurrent: true }))).toEqual({
      all: [3, 0, 0],
    });

    for (const key of place.s3.store.keys('tables/'))
      place.s3.store.objects.delete(`tables/${key}`);
    await place.publish(upstream, 'day-3', { 'rows.csv': 'id,name\n1,a\n' });
    expect(notesOf(await place.diff(reader, ['']))).toEqual([
      expect.stringMatching(
        /^INPUT_UNAVAILABLE .* version 0 of the table loader.log, which is gone/,
      ),
    ]);
  });

  it('foresees a new table, one that is left behind, and one that refuses the rows', async () => {
    const place = inBucket();
    await place.publish(upstream, 'day-1', { 'rows.csv': ROWS });
    const replaced = await place.diff(loader({ other: log }), ['day-1']);
    expect(countsOf(replaced)).toEqual({ other: [3, 0, 0] });
    expect(replaced.notes).toMatchObject([{ code: 'TABLE_NOT_IN_JOB' }]);

    const keyed = loader({ other: log, log: { ...log, mode: 'merge', key: ['id'] } });
    const refused = await place.diff(keyed, ['day-1']);
    expect(refused.batches[0].error.code).toBe('TABLE_SCHEMA_CHANGED');
    expect(countsOf(refused)).toEqual({ other: [0, 0, 0], log: [0, 0, 0] });
    expect(place.s3.writes).toEqual([]);
  });

  it('sums a whole table, across checkpoints and compaction', async () => {
    const place = inBucket();
    const days = Array.from({ length: 9 }, (_, at) => `day-${at + 1}`);
    for (const day of days) await place.publish(upstream, day, { 'rows.csv': ROWS });
    const fewer = { ...log, query: ({ rows }) => rows.filter((r) => r.id.lt(3)) };
    place.s3.store.put('input/loader/day-10/rows.csv', ROWS);
    const { results } = await place.diff(loader({ log: fewer }), [...days.slice(-2), 'day-10']);
    expect(results).toMatchObject([
      { rowsBefore: 27, rowsAfter: 27, rows: { added: 2, removed: 2 } },
    ]);
    expect(results[0].rows.sums).toEqual([{ column: 'id', before: '54', after: '51' }]);
  });
});
