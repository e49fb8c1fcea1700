import { verdictOf } from '../../cli/link/page/verdict';
import { integer, sensitive, text } from '../../shared/job/columns';
import { defineJob } from '../../shared/job/job';
import { workbook, zip } from '../readers/support/workbook';
import { deploy, freezeAt, isolateDeployments } from '../runs/support/deployed';
import { LOCATED, orders, PART, SALES, SHOPS } from '../runs/support/orders';
import { refusal } from '../storage/fake-s3';

isolateDeployments();

const LENIENT = { 'job.json': '{"maxRejectRatio":0.5}' };

const cards = defineJob({
  name: 'cards',
  description: 'Cards',
  inputs: { cards: { columns: { id: integer(), holder: text(), number: sensitive() } } },
  tables: { all: { query: ({ cards }) => cards, mode: 'merge', key: ['id'] } },
});

function deployed(job = orders as Parameters<typeof deploy>[0], input = 'sales') {
  const app = deploy(job);
  const receipt = (of = input) => app.s3.store.json(`${app.output}_receipt-${of}.json`);
  return {
    ...app,
    receipt,
    /** What the page says of the receipt. */
    said() {
      const verdict = verdictOf({ file: { name: 'f', etag: '' }, receipt: receipt() }, false)!;
      return `${verdict.title}: ${verdict.text}`;
    },
  };
}

it('lists the lines that a successful run left out, and a correction in another format replaces the file', async () => {
  const app = deployed();
  const sheet = [
    ['shop', 'Takings'],
    ['a', 1],
    ['b', '=two'],
  ];
  await app.upload({
    'job.json': '{"maxRejectRatio":0.5,"inputs":{"sales":{"columns":{"amount":"Takings"}}}}',
    'shops.csv': SHOPS,
    'sales.upload': workbook({ Sales: sheet }),
  });
  expect(app.receipt().rejects).toEqual([
    { line: 3, column: 'Takings', code: 'NOT_A_NUMBER', value: '=two' },
  ]);
  expect(app.said()).toMatch(/^Accepted, except for 1 row: 1 row was taken/);

  await app.upload({ 'sales.upload': SALES.replace('amount', 'Takings') });
  expect(app.text(PART)).toBe(LOCATED);
  const { etag, modifiedAt } = app.s3.store.objects.get(`${app.input}sales.upload`)!;
  expect(app.receipt()).toEqual({
    ...{ formatVersion: 1, state: 'accepted', upload: { etag, uploadedAt: modifiedAt / 1000 } },
    ...{ rowsAccepted: 2, rowsRejected: 0, rejects: [], notes: [] },
  });
});

it.each([
  ['accepted', SALES],
  ['refused', `${SALES}c,x\n`],
])('answers a second upload of the same %s bytes, without a run', async (state, content) => {
  const app = deployed();
  await app.upload({ 'shops.csv': SHOPS, 'sales.upload': content });
  const first = app.receipt();
  await app.time.skip(5000);
  const writes = await app.writesOf(() => app.upload({ 'sales.upload': content }));
  expect(writes).toEqual(['_receipt-sales.json']);
  expect(app.receipt()).toEqual({ ...first, state, upload: expect.anything() });
  expect(app.receipt().upload.uploadedAt).toBeGreaterThan(first.upload.uploadedAt);
});

it('says that a file waits for another, then for _READY, and drops the receipt with the file', async () => {
  const app = deployed();
  await app.upload({ 'job.json': '{"waitForReady":true}', 'sales.upload': SALES });
  expect(app.said()).toMatch(/not in use yet: No problem .* 2 rows\.\n.*other files/);
  await app.upload({ 'shops.csv': SHOPS });
  expect(app.said()).toMatch(/not in use yet: .*\n.*go-ahead/);
  await app.upload({ _READY: '' });
  expect(app.said()).toBe('Accepted: 2 rows were taken. There is nothing more to do.');
  await app.upload({ 'sales.upload': null });
  expect(app.receipt()).toBeNull();
});

it.each([
  ['another input has bad rows', { 'shops_SECRET.csv': 'shop,town\n,Cork\n' }],
  ['another input lacks a column', { 'shops.csv': 'shop,SECRET\na,b\n' }],
  ['another input has two rows for a key', { 'shops.csv': `${SHOPS}SECRET,x\nSECRET,y\n` }],
  ['another part has bad rows', { 'sales_SECRET.csv': 'shop,amount\na,SECRET\n' }],
  ['a part with a longer name is at fault', { 'sales.upload 2.csv': 'shop,SECRET\na,b\n' }],
  ['the settings are wrong', { 'job.json': '{"SECRET":1}' }],
])('neither blames the sender nor shows the cause when %s', async (_, others) => {
  const app = deployed();
  await app.upload({ 'shops.csv': SHOPS, 'sales.upload': SALES, ...others });
  expect(app.text('_rejects.csv') ?? app.text('_status.json')).toContain('SECRET');
  expect(app.said()).toContain('Something else holds it up');
  expect(app.text('_receipt-sales.json')).not.toContain(app.status().error.code);
  expect(app.text('_receipt-sales.json')).not.toContain('SECRET');
});

it('gives each sender only the rows and notes of their own file', async () => {
  const app = deployed();
  const shops = `Our shops\n\n${SHOPS},SECRET\n`;
  await app.upload({ ...LENIENT, 'sales.upload': `${SALES}z,3\n`, 'shops.upload': shops });
  expect(app.manifest().warnings.map(({ code }) => code)).toContain('UNMATCHED_KEYS');
  expect(app.receipt()).toMatchObject({ rowsAccepted: 3, rejects: [], notes: [] });
  expect(app.receipt('shops')).toMatchObject({
    rejects: [{ line: 6, code: 'EMPTY_KEY' }],
    notes: [expect.stringMatching(/^shops\.upload: skipped lines? 1/)],
  });
});

it.each([
  ['%PDF-1.7', 'is a PDF. Export the table from where it was made, as CSV or .xlsx.'],
  [
    'shop,AMOUNT,"Amount"\na,1,2\n',
    'has two columns that fit "amount": "AMOUNT" (column 2) and "Amount" (column 3). Remove or rename one of them.',
  ],
  [
    'shop,"No. of job.json",z\na,1,2\n',
    'has no column "amount". Its other headers are "No. of job.json", "z". Add each missing column, or correct its header.',
  ],
])('explains %j with advice that a sender can follow', async (content, explanation) => {
  const app = deployed();
  await app.upload({ 'shops.csv': SHOPS, 'sales.upload': content });
  expect(app.said()).toBe(`Not accepted: sales.upload ${explanation}`);
});

it('keeps the members of a zip archive to the input of the link, and takes no settings from it', async () => {
  const app = deployed();
  const members = { 'a.csv': SALES, 'shops.csv': 'shop,amount,town\nc,x,Cork\n', 'job.json': '{}' };
  await app.upload({ ...LENIENT, 'shops.csv': SHOPS, 'sales.upload': zip(members) });
  expect(app.manifest().inputs.map(({ name }) => name)).toEqual(['sales', 'sales', 'shops']);
  expect(app.receipt()).toMatchObject({
    rowsAccepted: 2,
    rejects: [{ member: 'shops.csv', line: 2 }],
    notes: [expect.stringContaining('job.json" was not read')],
  });
});

it('shows no cell of a sensitive input, explains rows that clash, and tells of a retraction', async () => {
  const app = deployed(cards, 'cards');
  await app.upload({ 'cards.upload': 'id,holder,number\nSECRET,Ann,4111\n' });
  expect(app.receipt()).toMatchObject({ state: 'refused', rejects: [{ line: 2, value: null }] });
  await app.upload({ 'cards.upload': 'id,holder\n1,Ann\n1,Bo\n' });
  expect(app.said()).toMatch(
    /^Not accepted: .* same id, but different values\. Keep one row for each\./,
  );
  await app.upload({ 'cards.upload': 'id,holder\n1,Ann\n' });
  await app.upload({ _RETRACT: '' });
  expect(app.said()).toMatch(/^Withdrawn/);
});

it('counts every rejected row, and lists the first 500', async () => {
  const app = deployed();
  await app.upload({ 'shops.csv': SHOPS, 'sales.upload': SALES + 'a,x\n'.repeat(10_001) });
  expect(app.receipt().rejects).toHaveLength(500);
  expect(app.said()).toMatch(/^Not accepted: 10,001 rows have a problem/);
});

it('writes a receipt on the retry, if it could not be written after the run', async () => {
  const app = deployed();
  const event = app.stage({ 'shops.csv': SHOPS, 'sales.upload': SALES });
  app.s3.intercept = ({ method, key }, serve) =>
    method === 'PUT' && key.includes('_receipt') ? refusal(403, 'AccessDenied') : serve();
  await expect(app.invoke(event)).rejects.toThrow('AccessDenied');
  expect(app.status().state).toBe('succeeded');
  app.s3.intercept = (_, serve) => serve();
  expect(await app.writesOf(() => app.invoke(event))).toEqual(['_receipt-sales.json']);
});

it("does not let a stalled run's receipt replace that of a newer file", async () => {
  const app = deployed();
  const event = app.stage({ 'shops.csv': SHOPS, 'sales.upload': SALES });
  const thaw = await freezeAt(app, '_receipt-sales.json', event, 'stalled');
  await app.upload({ 'sales.upload': `${SALES}c,x\n` });
  await thaw();
  expect(app.receipt().state).toBe('refused');
});

it.each([
  ['a CSV file', '1,Ann,4111111111111111\n2,Bob,4222222222222222\n'],
  ['a workbook', workbook({ Cards: [[1, 'Ann', '4111111111111111']] })],
])(
  "quotes no cell of %s of sensitive rows that is sent to another input's link",
  async (_, file) => {
    const inputs = { ...cards.inputs, shops: { columns: { shop: text(), town: text() } } };
    const outputs = { all: { query: ({ shops }) => shops } };
    const app = deployed(defineJob({ name: 'both', description: '', inputs, outputs }), 'shops');
    await app.upload({ 'cards.csv': 'id,holder,number\n1,Ann,x\n', 'shops.upload': file });
    expect(app.said()).toMatch(/^Not accepted: .*has no columns "shop" and "town"/);
    for (const name of ['_receipt-shops.json', '_status.json', '_report.html'])
      expect(app.text(name)).not.toContain('4111111111111111');
  },
);

it("goes on saying that a file is accepted while another sender's correction is refused", async () => {
  const app = deployed();
  await app.upload({ ...LENIENT, 'sales.upload': `${SALES}b,x\n`, 'shops.upload': SHOPS });
  const [accepted, { rejects }] = [app.said(), app.receipt()];
  expect(accepted).toMatch(/^Accepted, except for 1 row/);
  for (const shops of ['shop\na\n', '%PDF-1.7', null]) {
    await app.upload({ 'shops.upload': shops });
    expect(app.status().state).not.toBe('succeeded');
    expect([app.said(), app.receipt().rejects]).toEqual([accepted, rejects]);
  }

  await app.upload({ 'sales.upload': SALES, 'shops.upload': '%PDF-1.7' });
  expect(app.said()).toMatch(/^Checked, but not in use yet/);
});

it('refuses an accepted file that new settings no longer fit', async () => {
  const app = deployed();
  await app.upload({ 'sales.upload': SALES, 'shops.upload': SHOPS });
  await app.upload({ 'job.json': '{"inputs":{"sales":{"columns":{"amount":"Takings"}}}}' });
  expect(app.said()).toMatch(/^Not accepted/);
});
