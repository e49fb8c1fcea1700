/**
 * Small files are read from memory into one shared part, and may reuse the layout of the file before. They must give
 * what they give when each is read from disk, by itself.
 */
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { fileName, integer, lineNumber, text } from '../../shared/job/columns';
import { defineJob } from '../../shared/job/job';
import { SharedPart } from '../../shared/readers/parquet/shared-part';
import { lines, runOn } from '../support/run';
import { parquetOf } from './support/parquet-of';
import { read } from './support/read';
import { columns, dialect, pacing, PROPERTY_TIMEOUT, row, runs, save } from './support/tables';

const mockMemory = { isUsed: true };
jest.mock('../../shared/readers/small-files', () => {
  const actual = jest.requireActual('../../shared/readers/small-files');
  return {
    ...actual,
    KEPT_CONTENT_BYTES: 2000,
    openSmallFile: (...args) => (mockMemory.isUsed ? actual.openSmallFile(...args) : undefined),
  };
});

jest.mock('../../shared/readers/csv/same-header', () => {
  const actual = jest.requireActual('../../shared/readers/csv/same-header');
  return {
    ...actual,
    layoutAsBefore: (...args) => (mockMemory.isUsed ? actual.layoutAsBefore(...args) : undefined),
  };
});

const added = jest.spyOn(SharedPart.prototype, 'add');
beforeEach(() => added.mockClear());

async function expectSameFromDisk(...args: Parameters<typeof read>) {
  const fromMemory = await read(...args);
  mockMemory.isUsed = false;
  const fromDisk = await read(...args).finally(() => (mockMemory.isUsed = true));
  expect(fromMemory).toEqual(fromDisk);
  return fromMemory;
}

it(
  'gives the same rows, rejects, warnings and counts for random files',
  async () => {
    const checked = { ...columns, units: integer({ checks: { ODD: (n) => n.modulo(5).ne(1) } }) };
    const tables = fc.array(fc.array(row, { maxLength: 20 }), { minLength: 2, maxLength: 5 });
    const forms = fc.array(dialect, { minLength: 1, maxLength: 2 });
    const schema = fc.constantFrom(columns, checked);
    const property = fc.asyncProperty(
      schema,
      tables,
      forms,
      fc.option(pacing, { freq: 2 }),
      async (declared, tables, forms, paced) => {
        const files = tables.map((rows, at) => save(rows, forms[at % forms.length]).bytes);
        await expectSameFromDisk(declared, files, { pacing: paced ?? undefined });
      },
    );
    await fc.assert(property, runs(60));
    expect(added.mock.calls.length).toBeGreaterThan(60);
  },
  PROPERTY_TIMEOUT,
);

const good = lines('id,name', '1,a', '2,');
const pair = { id: integer(), name: text() };

it.each([
  ['a total', lines('id,name', '5,a', '6,b', '11,Total'), undefined],
  ['a title', lines('Report', 'id,name', '5,a'), undefined],
  ['a ruler under the same header', lines('id,name', '--,----', '5,a'), undefined],
  ['rows wider than the same header', lines('id,name', 'x,5,a', 'y,6,b'), undefined],
  ['escapes under the same header', lines('id,name', '5,"a \\"b\\", c"', '6,"d\\\\"'), undefined],
  [
    'sentences under the same header',
    lines('id,name', 'Source: the till,a', 'Source: the till,'),
    undefined,
  ],
  ['the same header and no rows', lines('id,name'), undefined],
  ['JSON Lines', lines('{"id":5,"name":"a"}'), undefined],
  ['two gzip members', Buffer.concat([gzipSync(good), gzipSync('3,c\n')]), undefined],
  ['gzip that is cut off', gzipSync(good).subarray(0, -3), 'DAMAGED_FILE'],
  ['other bytes after gzip', Buffer.concat([gzipSync(good), Buffer.from('more')]), 'DAMAGED_FILE'],
  ['gzip that unpacks to a large file', gzipSync(good + '3,c\n'.repeat(70_000)), undefined],
  ['a missing column', lines('id,other', '1,a'), 'MISSING_COLUMN'],
])('treats a file with %s alike', async (_, content, code) => {
  const { error } = await expectSameFromDisk(pair, [good, content, good]);
  expect(error?.code).toBe(code);
});

it('fills several row groups, with files from worker threads', async () => {
  const file = (nth) =>
    lines(
      'id,name',
      ...Array.from({ length: 14_001 }, (_, at) => `${at},${at % 7 === nth ? '' : 'x'}`),
    );
  const files = Array.from({ length: 10 }, (_, nth) => file(nth));
  const { rows } = await read(pair, files, {
    pacing: { threads: 2, segmentBytes: 1e7, blockBytes: 1e5 },
  });
  const unnamed = rows.filter(([, name]) => name === null).map(([id]) => id as number);
  expect([rows.length, added.mock.calls.length]).toEqual([140_010, 10]);
  expect(unnamed.sort((a, b) => a - b)).toEqual(Array.from({ length: 14_001 }, (_, at) => at));
});

it('does not reuse the layout of a file whose folder supplies a column', async () => {
  const job = defineJob({
    name: 'years',
    description: '',
    inputs: { rows: { columns: { id: integer(), year: integer({ optional: true }) } } },
    outputs: { all: { query: ({ rows }) => rows } },
  });
  const run = await runOn(job, {
    'rows/a.csv': lines('id,note', '1,x'),
    'rows/year=2026/b.csv': lines('id,note', '2,x'),
    'rows/z.csv': lines('id,note', '3,x'),
  });
  expect(run.csv()).toBe(lines('id,year', '1,', '2,2026', '3,'));
});

it('keeps the file and the line of each row, beside files that are read in other ways', async () => {
  const job = defineJob({
    name: 'places',
    description: '',
    inputs: { rows: { columns: { id: integer(), file: fileName(), line: lineNumber() } } },
    outputs: { all: { query: ({ rows }) => rows } },
  });
  const run = await runOn(job, {
    'rows_1.csv': lines('id,note', `1,${'x'.repeat(300_000)}`),
    'rows_2.csv': lines('Report', 'id,note', '2,x', '3,x'),
    'rows_3.csv.gz': gzipSync(lines('id,note', '4,x')),
    'rows_4.parquet': await parquetOf('SELECT 5 AS id'),
  });
  expect(run.csv()).toBe(
    lines(
      'id,file,line',
      '1,rows_1.csv,2',
      '2,rows_2.csv,3',
      '3,rows_2.csv,4',
      '4,rows_3.csv.gz,2',
      '5,rows_4.parquet,1',
    ),
  );
  expect(added).toHaveBeenCalledTimes(2);
});
