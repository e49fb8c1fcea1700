import { text as readText } from 'node:stream/consumers';
import { fromBufferPromise } from 'yauzl';
import { askJob, refuseMisspeltJob } from '../../cli/link/ask-job';
import { describeColumn, describeFault } from '../../cli/link/page/words';
import { templateOf, workbookTemplateOf } from '../../cli/link/template';
import { batchOf, findBatch } from '../../cli/remote/batch';
import { date, fileName, integer, sensitive, text } from '../../shared/job/columns';
import { defineJob, type Job } from '../../shared/job/job';
import { S3Store } from '../../shared/storage/s3-store';
import { zip } from '../readers/support/workbook';
import { deploy, isolateDeployments } from '../runs/support/deployed';
import { orders, SALES, SHOPS } from '../runs/support/orders';
import { s3Event } from '../runs/support/s3-event';
import { BUCKET } from '../storage/fake-s3';

// The caller may list neither the bucket's notifications nor the functions.
jest.mock('../../cli/remote/deployment', () => ({ readDeployment: async () => new Map() }));

isolateDeployments();

const id = 'a'.repeat(32);

const people = defineJob({
  name: 'people',
  description: 'People',
  inputs: {
    people: {
      columns: {
        '=cmd()': text({ key: true }),
        card: sensitive(),
        '+âge; "years"': integer({ min: 0, max: 130 }),
        born: date({ optional: true }),
        source: fileName(),
      },
    },
  },
  outputs: { all: { query: ({ people }) => people } },
});

/** A deployment whose function is told of every change under `input/`, as S3 would tell it. */
function deployed(job: Job, isDeaf = false) {
  const app = deploy(job);
  app.s3.intercept = async ({ method, key }, serve) => {
    const reply = await serve();
    if (!isDeaf && method !== 'GET' && key.startsWith('input/')) await app.invoke(s3Event(key));
    return reply;
  };
  const store = new S3Store(app.s3.client, BUCKET);
  const ask = (batch = 'may') => askJob(store, { job: job.name, batch, id }, { seconds: 30 });
  return { ...app, ask };
}

async function partsOf(workbook: Buffer) {
  const archive = await fromBufferPromise(workbook);
  const parts: Record<string, string> = {};
  for await (const entry of archive.eachEntry())
    parts[entry.fileName] = await readText(await archive.openReadStreamPromise(entry));
  return parts;
}

it("describes the columns under the deployment's and the batch's settings, and leaves nothing behind", async () => {
  process.env.BUCKETLINE_SETTINGS = '{"inputs":{"people":{"formats":{"born":"%d.%m.%Y"}}}}';
  const app = deployed(people);
  app.stage({ 'job.json': '{"inputs":{"people":{"columns":{"born":"DOB"}}}}' });
  const {
    inputs: [input],
    warnings,
  } = await app.ask();
  expect(input.columns.map((column) => [column.header, describeColumn(column, input)])).toEqual([
    ['=cmd()', 'Text'],
    ['+âge; "years"', 'A whole number, from 0 to 130'],
    ['DOB', 'A date, like 31.12.2026'],
  ]);
  const row = { line: 2, column: '+âge; "years"', code: 'OUT_OF_RANGE', value: '200' };
  expect(describeFault(row, input)).toBe('This number must be from 0 to 130');
  expect(warnings).toMatchObject([{ code: 'FILE_NAME_FIXED' }]);
  expect(app.s3.store.keys('')).toEqual(['input/people/may/job.json']);
});

it('gives a template that no spreadsheet runs, and that the job reads once it is filled in', async () => {
  const app = deployed(people);
  const template = templateOf((await app.ask()).inputs[0]);
  expect(template).toBe('\uFEFF_=cmd(),"_+âge; ""years""",born\r\n');
  await app.upload({ 'people.upload': `${template}x,41,1985-02-03\r\n` });
  expect(app.text('all/part-00000.csv')).toContain('\nx,41,1985-02-03,people.upload\n');
});

it('gives a workbook whose columns make Excel store dates and text, and that the job reads', async () => {
  const app = deployed(people);
  const settings = { sheet: 'R&D', formats: { born: '%d.%m.%Y' } };
  app.stage({ 'job.json': JSON.stringify({ inputs: { people: settings } }) });
  const parts = await partsOf(
    Buffer.from(await workbookTemplateOf((await app.ask()).inputs[0]), 'base64'),
  );
  const sheet = parts['xl/worksheets/sheet1.xml'];
  // As Excel does, each cell that is typed in takes the style of its column.
  const [text, number, day] = [...sheet.matchAll(/<col [^>]*style="(\d+)"/g)].map(([, id]) => id);
  const row = `<row r="2"><c r="A2" s="${text}" t="inlineStr"><is><t>007</t></is></c><c r="B2" s="${number}"><v>41</v></c><c r="C2" s="${day}"><v>46054</v></c></row>`;
  parts['xl/worksheets/sheet1.xml'] = sheet.replace('</sheetData>', `${row}</sheetData>`);
  await app.upload({ 'people.upload': zip(parts) });
  expect(app.text('all/part-00000.csv')).toContain('\n007,41,2026-02-01,people.upload\n');
  expect(parts['xl/styles.xml']).toContain('formatCode="@"');
});

it('refuses a misspelt job at once, with the nearest names that have results', async () => {
  const { s3 } = deployed(orders);
  for (const job of ['orders', 'orders-eu', 'people'])
    s3.store.put(`output/${job}/a/_status.json`, '');
  const bucket = { name: BUCKET, client: s3.client, store: new S3Store(s3.client, BUCKET) };
  await expect(refuseMisspeltJob(bucket, batchOf('order', 'may'))).rejects.toThrow(
    'Did you mean "orders" or "orders-eu"?',
  );
  for (const job of [
    batchOf('orders', 'may'),
    batchOf('stock', 'may'),
    { ...batchOf('order', 'may'), declared: orders },
  ])
    await expect(refuseMisspeltJob(bucket, job)).resolves.toBeUndefined();
});

it('says what is wrong with a name that no job can have, and lists no built-in jobs', async () => {
  await expect(findBatch('Monthly', 'may')).rejects.toThrow(
    /^There is no job "Monthly"\. A job's name starts with a lower-case letter/,
  );
});

it.each([
  ["a table's key", (rows) => rows, ['Give only one row for each No.']],
  [
    'unique',
    (rows) => rows.expect({ unique: ['id', 'day'] }).latest({ by: ['id'] }),
    ['Give only one row for each No and day.'],
  ],
  ['a key after latest', (rows) => rows.latest({ by: ['id'], order: { day: 'desc' } }), []],
  ['a key of some columns', (rows) => rows.select(['id']), []],
  ['a key of some rows', (rows) => rows.filter((r) => r.id.gt(0)), []],
])('says whether rows may repeat, given %s', async (_, step, rules) => {
  const app = deployed(
    defineJob({
      name: 'days',
      description: '',
      defaults: { inputs: { days: { columns: { id: 'No' } } } },
      inputs: { days: { columns: { id: integer(), day: date() } } },
      tables: { all: { query: ({ days }) => step(days), mode: 'merge', key: ['id'] } },
    }),
  );
  expect((await app.ask()).inputs[0].rules).toEqual(rules);
});

it('keeps the place of a sensitive column in a file with no header, and offers no template', async () => {
  const app = deployed(people);
  app.stage({ 'job.json': '{"inputs":{"people":{"header":false}}}' });
  const [input] = (await app.ask()).inputs;
  expect(input.columns.map(({ type }) => type)).toEqual(['text', 'unused', 'integer', 'date']);
  expect(templateOf(input)).toBeUndefined();
});

it('warns of files that are there already, and of _READY', async () => {
  const app = deployed(orders);
  app.stage({ 'sales.upload': SALES, 'shops.csv': SHOPS, 'job.json': '{"waitForReady":true}' });
  expect((await app.ask()).warnings.map(({ input, code }) => [input, code])).toEqual([
    ['sales', 'INPUT_SENT'],
    ['shops', 'INPUT_SUPPLIED'],
    [undefined, 'NOT_READY'],
  ]);
});

it.each([
  ['reference', 'RESERVED_BATCH_NAME'],
  ['2026/located', 'RESERVED_BATCH_NAME'],
  ['may', 'INVALID_SETTINGS'],
])('refuses the batch %s, which no file could make run', async (batch, code) => {
  const app = deployed(orders);
  app.stage({ 'job.json': '{' });
  await expect(app.ask(batch)).rejects.toMatchObject({ code });
});

it('says to deploy again when the job does not answer, as that of an earlier release does not', async () => {
  const app = deployed(orders, true);
  await expect(app.ask()).rejects.toThrow(/did not answer within 30 s[^]*deploy it again/);
  expect(app.s3.store.keys('')).toEqual([]);
});
