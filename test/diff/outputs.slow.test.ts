import { cpSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { differenceLines, failureLines, jsonOf } from '../../cli/diff/print';
import { integer, numeric, sensitive, text } from '../../shared/job/columns';
import { defineJob } from '../../shared/job/job';
import { renderDifference } from '../../shared/report/difference-page';
import { sentencesOn } from '../../shared/report/difference-wording';
import { hasDifferences } from '../../shared/schema/differences';
import { choose, stack } from '../../shared/transforms';
import { AWKWARD_TEXT, everyTypeFiles, everyTypeJob } from '../support/every-type';
import { countsOf, inFolder, notesOf } from './support';

const COLUMNS = { id: integer(), name: text(), amount: numeric(10, 2) };
const FILES = { 'rows.csv': 'id,name,amount\n1,Ada,10.50\n2,Bo,20\n2,Bo,20\n3,<Cy>,-4\n' };

const jobOf = (query = (rows) => rows, options = {}, columns: object = COLUMNS) =>
  defineJob({
    name: 'sales',
    description: '',
    defaults: { maxRejectRatio: 0.5 },
    inputs: { rows: { columns } },
    outputs: { all: { query: ({ rows }) => query(rows), ...options } },
  });

async function diffOf(before, after, files = FILES) {
  const place = inFolder();
  expect((await place.publish(before, 'may', files)).error).toBeNull();
  return place.diff(after, ['may']);
}

const printed = (found) =>
  [...differenceLines(found), ...failureLines(found)]
    .map((line) => line.map((span) => (typeof span === 'string' ? span : span[1])).join(''))
    .join('\n');

describe('a published output is read back exactly', () => {
  const FORMS = [
    { format: 'csv' },
    { format: 'csv', header: false, delimiter: '\t', partitionBy: ['paid', 'day'] },
    { format: 'json' },
    { format: 'jsonl', partitionBy: ['id'] },
    { format: 'xlsx' },
    { format: 'xlsx', header: false },
  ];

  it.each(FORMS)('as %j, so a change to Parquet alone changes no row', async (form) => {
    const parquet = everyTypeJob({ format: 'parquet' });
    const [result] = (await diffOf(everyTypeJob(form), parquet, everyTypeFiles)).results;
    expect(result.rows).toBeUndefined();
    expect(result.remarks[0]).toBe(`The format changes from ${form.format} to parquet.`);
  });

  it.each(['csv', 'parquet', 'json', 'xlsx'])('as %s, down to its last digit', async (format) => {
    const nudged = (rows) =>
      rows.derive((r) => ({
        price: choose(
          'text',
          [[r.id.eq(999999999999999), '1000000000000000000.01']],
          r.price.toText(),
        ).toNumeric(30, 2),
      }));
    const job = everyTypeJob({ format });
    const { results } = await diffOf(job, everyTypeJob({ format }, nudged), everyTypeFiles);
    expect(results[0].rows).toMatchObject({
      ...{ added: 1, removed: 1, columns: [{ name: 'price', rows: 1 }] },
      sums: expect.arrayContaining([
        { column: 'price', before: '1000012345678901254.41', after: '1000012345678901254.42' },
      ]),
    });
  });

  it('with its awkward text', async () => {
    const none = everyTypeJob({}, (rows) => rows.filter((r) => r.id.gt(2).or(r.id.lt(2))));
    const { results } = await diffOf(everyTypeJob(), none, everyTypeFiles);
    expect(results[0].rows.examples.rows).toEqual([
      {
        side: 'before',
        cells: [
          '2',
          AWKWARD_TEXT,
          '-0.05',
          '0.0000001',
          'false',
          '1900-03-01',
          '1900-03-01 00:00:00',
        ],
      },
    ]);
  });

  it('if it is one column of nulls, or has no rows', async () => {
    const names = (rows) =>
      rows.select((r) => ({ big: choose('text', [[r.id.gt(2), 'yes']], null) }));
    const empty = (rows) => names(rows.filter((r) => r.id.gt(9)));
    expect(countsOf(await diffOf(jobOf(names), jobOf(empty)))).toEqual({ 'may/all': [0, 4, 0] });
    const bare = jobOf(empty, { header: false });
    expect(countsOf(await diffOf(bare, jobOf(names)))).toEqual({ 'may/all': [4, 0, 0] });
  });
});

it.each([
  ['nothing', jobOf(), []],
  ['one of two equal rows', jobOf((rows) => rows.distinct()), ['0 rows added, 1 removed.']],
  [
    'a third equal row',
    jobOf((rows) => stack(rows, rows.filter((r) => r.id.eq(2)).limit(1))),
    ['1 row added, 0 removed.'],
  ],
  [
    'the order',
    jobOf((rows) => rows.sort({ id: 'desc' })),
    ['The rows are the same, but their order changes.'],
  ],
  [
    'the header',
    jobOf(undefined, { header: false }),
    ['The option header changes from true to false.'],
  ],
  [
    'a column',
    jobOf((rows) => rows.rename({ name: 'Name' })),
    [
      '4 rows added, 4 removed.',
      'The column "Name" is new (text).',
      'The column "name" is removed.',
      'In all the other columns, the rows are the same.',
    ],
  ],
  [
    'a type',
    jobOf(undefined, {}, { ...COLUMNS, amount: numeric(12, 2) }),
    [
      '0 rows added, 0 removed.',
      'The column "amount" changes from numeric(10, 2) to numeric(12, 2).',
    ],
  ],
])('says so when %s changes', async (_, changed, sentences) => {
  const found = await diffOf(jobOf(), changed);
  expect(sentencesOn(found.results[0])).toEqual(sentences);
  expect(hasDifferences(found)).toBe(sentences.length > 0);
});

it('names the rows that would newly be rejected, even if as many others are accepted', async () => {
  const limited = (limits) => jobOf(undefined, {}, { ...COLUMNS, amount: numeric(10, 2, limits) });
  const files = { 'rows.csv': 'id,name,amount\n1,Ada,10\n2,Bo,20\n3,Cy,-4\n' };
  const found = await diffOf(limited({ min: 0 }), limited({ max: 15 }), files);
  expect(jsonOf(found)).toEqual({
    results: [{ name: 'all', batch: 'may', added: 1, removed: 1, changed: 0 }],
    rejects: [{ batch: 'may', before: 1, after: 1, newly: 1 }],
  });
  expect(printed(found)).toMatch(/would newly reject 1 row.*\n {2}rows.csv, line 3, amount: /);
});

it('says that a batch would newly fail, and that its results would stay', async () => {
  const found = await diffOf(jobOf(), jobOf(undefined, {}, { ...COLUMNS, shop: text() }));
  expect(jsonOf(found)).toMatchObject({
    results: [{ name: 'all', added: 0, removed: 0 }],
    failures: [{ batch: 'may', code: 'MISSING_COLUMN', isNew: true }],
  });
  expect(printed(found)).toContain('The batch "may" would newly fail.');
  expect(hasDifferences(found)).toBe(true);
});

it('shows no published cell of a column that has become sensitive', async () => {
  const hidden = { id: integer(), name: sensitive(), amount: sensitive() };
  const found = await diffOf(jobOf(), jobOf(undefined, {}, hidden));
  for (const shown of [printed(found), renderDifference(found), JSON.stringify(found)]) {
    expect(shown).toContain('(hidden)');
    expect(shown).not.toMatch(/Ada|Cy|10\.50|46\.50/);
  }
});

it('shows the published cells of a run that already knew the sensitive columns', async () => {
  const hidden = { ...COLUMNS, amount: sensitive() };
  const fewer = (rows) => rows.filter((r) => r.id.gt(1));
  const found = await diffOf(jobOf(undefined, {}, hidden), jobOf(fewer, {}, hidden));
  expect(found.results[0].rows.examples.rows).toEqual([{ side: 'before', cells: ['1', 'Ada'] }]);
});

it('writes cells to the page as text', async () => {
  const fewer = jobOf((rows) => rows.filter((r) => r.id.lt(3)));
  const page = renderDifference(await diffOf(jobOf(), fewer));
  expect(page).toContain('&lt;Cy&gt;');
  expect(page).toMatch(/amount<\/td>.*46\.50.*50\.50/);
});

it('takes a copied folder of results, but not a part that was edited', async () => {
  const place = inFolder();
  await place.publish(jobOf(), 'may', FILES);
  const [out, copy] = [join(place.root, 'out'), join(place.root, 'copy')];
  cpSync(out, copy, { recursive: true });
  rmSync(out, { recursive: true });
  cpSync(copy, out, { recursive: true });
  expect(hasDifferences(await place.diff(jobOf(), ['may']))).toBe(false);

  writeFileSync(join(out, 'sales/may/all/part-00000.csv'), 'id\n');
  const found = await place.diff(jobOf(), ['may']);
  expect(notesOf(found)).toEqual([expect.stringMatching(/^OUTPUT_GONE "all\/part-00000.csv"/)]);
  expect([found.results, hasDifferences(found)]).toEqual([[], true]);
});

it('names the files and the flags that differ from those of the published run', async () => {
  const place = inFolder();
  await place.publish(jobOf(), 'may', FILES, { escapeFormulas: false });
  writeFileSync(join(place.root, 'in/sales/may/rows.csv'), `${FILES['rows.csv']}4,Di,1\n`);
  const found = await place.diff(jobOf(), ['may']);
  expect(countsOf(found)).toEqual({ 'may/all': [1, 0, 0] });
  expect(notesOf(found)).toEqual([
    'SETTINGS_CHANGED The batch ran with --set escapeFormulas=false, which is not given now.',
    expect.stringMatching(/^INPUT_CHANGED "rows.csv" was changed/),
  ]);
});
