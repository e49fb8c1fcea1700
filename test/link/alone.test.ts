import { integer, sensitive, text } from '../../shared/job/columns';
import { defineJob, type Job } from '../../shared/job/job';
import { count, sql } from '../../shared/transforms';
import { workbook, zip } from '../readers/support/workbook';
import { deploy, isolateDeployments } from '../runs/support/deployed';
import { s3Event } from '../runs/support/s3-event';
import {
  GOOD_SALES,
  GOOD_SHOPS,
  LARGE_RULE,
  REFUND_RULE,
  sale,
  sales,
  shop,
  SKU_RULE,
} from './shop';

isolateDeployments();

function deployed(job: Job = shop) {
  const app = deploy(job);
  const receipt = (input = 'sales') => app.s3.store.json(`${app.output}_receipt-${input}.json`);
  const rows = (input?: string) =>
    receipt(input).rejects.map((row) => [
      row.line,
      row.column,
      row.value,
      row.description ?? row.code,
    ]);
  return { ...app, receipt, rows };
}

const FAULTY = sales(
  sale(1),
  '2,2026-12-01,a,oops,1,',
  sale(1, 'b'),
  '4,2026-12-01,a,A1,-1,',
  ',2026-12-01,a,A1,1,',
);

it.each([
  ['is missing', {}],
  ['is good', { 'shops.upload': GOOD_SHOPS }],
  ['lacks a column', { 'shops.upload': 'shop,SECRET\na,b\n' }],
  ['is not a table', { 'shops.upload': '%PDF-1.7 SECRET' }],
  ['has a key twice', { 'shops.upload': `${GOOD_SHOPS}a,SECRET\n` }],
])("tells a sender all of their own faults while the other's file %s", async (_, other) => {
  const app = deployed();
  await app.upload({ 'sales.upload': FAULTY, ...other });
  expect(app.receipt()).toMatchObject({ state: 'refused', rowsRejected: 5 });
  expect(app.rows()).toEqual([
    [2, 'id', '1', 'Line 4 has the same id'],
    [3, 'sku', 'oops', SKU_RULE],
    [4, 'id', '1', 'Line 2 has the same id'],
    [5, 'items, reason', '-1', REFUND_RULE],
    [6, 'id', null, 'EMPTY_KEY'],
  ]);
  expect(app.text('_receipt-sales.json')).not.toMatch(/SECRET|shops|MISSING_COL|UNSUPP|CONFLICT/);
});

it('lists every line of a key that has different values, and no line of an exact repeat', async () => {
  const app = deployed();
  await app.upload({ 'shops.upload': `${GOOD_SHOPS}b,Bath\nA,Alloa\na,Ayr\n` });
  expect(app.rows('shops')).toEqual([
    [2, 'shop', 'a', 'Line 5 has the same shop'],
    [5, 'shop', 'A', 'Line 2 has the same shop'],
    [6, 'shop', 'a', 'Line 2 has the same shop'],
  ]);
});

it('names the other member of a zip archive that has the key', async () => {
  const app = deployed();
  await app.upload({
    'shops.upload': zip({ 'a.csv': GOOD_SHOPS, 'b.csv': 'shop,town\nb,Bude\n' }),
  });
  expect(app.receipt('shops').rejects).toMatchObject([
    { member: 'a.csv', line: 3, description: 'Line 2 of shops.upload/b.csv has the same shop' },
    { member: 'b.csv', line: 2, description: 'Line 3 of shops.upload/a.csv has the same shop' },
  ]);
});

it('finds the lines of a key that a query has renamed and computed', async () => {
  const query = ({ sales }) =>
    sales
      .rename({ code: 'sku' })
      .derive((r) => ({ sku: r.sku.upper() }))
      .filter((r) => r.n.gt(0))
      .lookup('sku');
  const inputs = { sales: { columns: { code: text(), n: integer() } } };
  const app = deployed(
    defineJob({ name: 'skus', description: '', inputs, outputs: { all: { query } } }),
  );
  await app.upload({ 'sales.upload': 'Title\n\ncode,n\nab,1\nab,0\ncd,1\nAB,2\n' });
  expect(app.rows()).toEqual([
    [4, 'code', 'AB', 'Line 7 has the same sku'],
    [7, 'code', 'AB', 'Line 4 has the same sku'],
  ]);
});

it('blames neither sender for a rule that reads both files', async () => {
  const app = deployed();
  await app.upload({ 'sales.upload': sales(sale(1, 'SECRET')), 'shops.upload': GOOD_SHOPS });
  expect(app.status().error.code).toBe('EXPECTATION_FAILED');
  expect([app.receipt(), app.receipt('shops')]).toMatchObject([
    { state: 'blocked', rowsChecked: 1 },
    { state: 'blocked', rowsChecked: 2 },
  ]);
  expect(app.text('_receipt-shops.json')).not.toMatch(/SECRET|EXPECTATION/);
});

it.each([
  ['waiting', {}],
  ['accepted', { 'shops.csv': GOOD_SHOPS }],
])('gives the warnings about a file that is %s', async (state, other) => {
  const app = deployed();
  const header = ['id', 'day', 'shop', 'sku', 'items', 'reason'];
  const sheet = (id: number) => [header, [id, '2026-12-01', 'a', 'A1', 500, 'x']];
  await app.upload({ 'sales.upload': workbook({ May: sheet(1), June: sheet(2) }), ...other });
  expect(app.receipt()).toMatchObject({
    state,
    notes: [expect.stringMatching(/"May" alone.*"June"/), `${LARGE_RULE} See line 2.`],
  });
});

it('does not read a file again for an event that changes nothing about it', async () => {
  const app = deployed();
  await app.upload({ 'sales.upload': FAULTY });
  await app.upload({ 'notes.txt': 'hello' });
  const reads = app.s3.calls.filter(
    ({ method, key }) => method === 'GET' && key.endsWith('.upload'),
  );
  expect(reads).toHaveLength(1);
  await app.upload({ 'job.json': '{"inputs":{"sales":{"columns":{"sku":"Code"}}}}' });
  expect(app.receipt().error.code).toBe('MISSING_COLUMN');
});

describe('a job of one input', () => {
  const columns = { id: integer(), name: text() };
  const jobWith = (more: object, input: object = { columns }) =>
    defineJob({
      name: 'one',
      description: '',
      inputs: { sales: input as { columns: typeof columns } },
      ...more,
    });
  const all = { query: ({ sales }) => sales };

  it('leaves a row count to the run if the input has other files', async () => {
    const job = jobWith({ outputs: { all: { ...all, expect: { rowCount: { min: 2 } } } } });
    const app = deployed(job);
    await app.upload({ 'job.json': '{"waitForReady":true}', 'sales.upload': 'id,name\n1,a\n' });
    expect(app.receipt().error.message).toBe(
      'The job expects a row count of at least 2, but it has 1 row.',
    );
    await app.upload({ 'more.csv': 'id,name\n2,b\n' });
    expect(app.receipt()).toMatchObject({ state: 'unreleased', rowsChecked: 1 });
  });

  it('quotes the key of a conflict that no line shows', async () => {
    const query = ({ sales }) =>
      sales.aggregate(['id', 'name'], () => ({ n: count() })).lookup('id');
    const app = deployed(jobWith({ outputs: { all: { query } } }));
    await app.upload({ 'sales.upload': 'id,name\n7,a\n7,b\n' });
    expect(app.receipt()).toMatchObject({
      rejects: [],
      error: { message: expect.stringContaining('"7"') },
    });
  });

  it('gives the lines of a key, but not the key, if the input has a sensitive column', async () => {
    const tables = { all: { ...all, mode: 'merge', key: ['name'] } };
    const app = deployed(jobWith({ tables }, { columns: { ...columns, card: sensitive() } }));
    await app.upload({ 'sales.upload': 'id,name,card\n1,SECRET,x\n2,SECRET,y\n' });
    expect(app.rows().map(([line]) => line)).toEqual([2, 3]);
    expect(app.text('_receipt-sales.json')).not.toContain('SECRET');
  });

  it('applies a rule that follows a SQL step', async () => {
    const query = ({ sales }) => sql`select * from ${sales}`;
    const app = deployed(jobWith({ outputs: { all: { query, expect: { unique: ['id'] } } } }));
    await app.upload({
      'job.json': '{"waitForReady":true}',
      'sales.upload': 'id,name\n1,a\n1,b\n',
    });
    expect(app.receipt().error.message).toBe(
      'The job expects "id" to be unique, but 2 rows break that.',
    );
  });

  it('refuses a full export for a single rejected row', async () => {
    const app = deployed(
      jobWith({ tables: { all: { ...all, mode: 'merge', key: ['id'], complete: true } } }),
    );
    await app.upload({
      'job.json': '{"maxRejectRatio":0.5}',
      'sales.upload': 'id,name\n1,a\nx,b\n',
    });
    expect(app.receipt()).toMatchObject({ state: 'refused', rejects: [{ line: 3 }] });
  });

  it("refuses an empty file at a pattern's key only in a batch that has a link", async () => {
    const app = deployed(jobWith({ outputs: { all } }, { from: 'in/{batch}.csv', columns }));
    const send = (rows: string) => {
      app.s3.store.put('in/may.csv', `id,name\n${rows}`);
      return app.invoke(s3Event('in/may.csv'));
    };
    await send('');
    expect(app.status().state).toBe('succeeded');
    app.s3.store.put(`${app.output}_linked`, '');
    await send('1,a\n');
    await send('');
    expect(app.receipt()).toMatchObject({ state: 'refused', earlierRows: 1 });
    expect(app.text('all/part-00000.csv')).toBe('id,name\n1,a\n');
  });
});

it('keeps the accepted rows when a file with none is sent', async () => {
  const app = deployed();
  await app.upload({ 'sales.upload': GOOD_SALES, 'shops.csv': GOOD_SHOPS });
  const published = app.text('located/part-00000.csv');
  await app.upload({ 'sales.upload': sales() });
  expect(app.status().error.code).toBe('EMPTY_FILE');
  expect(app.receipt()).toMatchObject({ state: 'refused', earlierRows: 2 });
  expect(app.text('located/part-00000.csv')).toBe(published);

  await app.upload({ 'sales.upload': null, 'sales.csv': sales() });
  expect(app.manifest().outputs[0].rows).toBe(0);
});

it('names the setting that lets a link send no rows, which holds for one input only', async () => {
  const app = deployed();
  await app.upload({ 'sales.upload': sales(), 'shops.upload': GOOD_SHOPS });
  expect(app.status().error.message).toContain('set inputs.sales.allowEmpty to true');
  expect(app.receipt().error.message).toMatch(/nothing to report, ask .* allowEmpty/);

  await app.upload({ 'job.json': '{"inputs":{"sales":{"allowEmpty":true}}}' });
  expect(app.receipt()).toMatchObject({ state: 'accepted', rowsAccepted: 0 });
  expect(app.manifest().outputs[0].rows).toBe(0);

  await app.upload({ 'shops.upload': 'shop,town\n' });
  expect(app.receipt('shops')).toMatchObject({ state: 'refused', error: { code: 'EMPTY_FILE' } });
});

it("passes a file with no rows that waits for another, if the job's defaults allow it", async () => {
  const app = deployed({ ...shop, defaults: { inputs: { sales: { allowEmpty: true } } } });
  await app.upload({ 'sales.upload': sales() });
  expect(app.receipt()).toMatchObject({ state: 'waiting', rowsChecked: 0 });
});

it("puts a check's description in the error, the rejects and the report", async () => {
  const app = deployed();
  await app.upload({ 'sales.csv': sales('1,2026-12-01,a,oops,1,'), 'shops.csv': GOOD_SHOPS });
  expect(app.status().error.message).toContain(`NOT_A_SKU in sku (${SKU_RULE.slice(0, -1)}).`);
  expect(app.text('_rejects.csv')).toBe(
    `file,line,column,code,value,description\nsales.csv,2,sku,NOT_A_SKU,oops,"${SKU_RULE}"\n`,
  );
  expect(app.text('_report.html')).toContain(`${SKU_RULE.slice(0, -1)}: <mark>oops`);

  await app.upload({ 'sales.csv': sales('1,2026-12-01,a,A1,-1,') });
  expect(app.status().error.message).toContain(`but 1 row breaks that. ${REFUND_RULE}`);
  expect(app.text('_report.html')).toContain(`<p>${REFUND_RULE}</p>`);
});

it.each([
  [{ description: 'No test.' }, 'BAD must be a function, or { description, test }'],
  [{ test: () => true }, 'the description of BAD must be text'],
])('refuses the check %j', (check, message) => {
  const inputs = { a: { columns: { a: text({ checks: { BAD: check as never } }) } } };
  expect(() =>
    defineJob({ name: 'a', description: '', inputs, outputs: { a: { query: ({ a }) => a } } }),
  ).toThrow(message);
});
