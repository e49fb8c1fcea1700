import { errorWithoutCells, forLog, withoutCells } from '../../cli/support/log-redaction';
import { BucketlineError, createError } from '../../shared/core/errors';
import { cellText } from '../../shared/core/facts';
import { errorFor } from '../../shared/runs/links/messages';
import { flagsIn, scaffold } from '../cli/scaffold-support';
import { zip } from '../readers/support/workbook';
import { deploy, isolateDeployments } from '../runs/support/deployed';
import { orders, SALES, SHOPS } from '../runs/support/orders';
import { consoleOn } from '../ui/support';

let mockWording = (message: string) => message;

// Every error, and every warning that has facts, gets its message in the wording of the moment.
jest.mock('../../shared/core/errors', () => {
  const real = jest.requireActual('../../shared/core/errors');
  const reword = (diagnostic) =>
    Object.assign(diagnostic, { message: mockWording(diagnostic.message) });
  return {
    ...real,
    createError: (...args) => reword(real.createError(...args)),
    createWarning: (...args) => reword(real.createWarning(...args)),
    withAdvice: (...args) => reword(real.withAdvice(...args)),
    BucketlineError: new Proxy(real.BucketlineError, {
      construct: (target, args, subclass) => reword(Reflect.construct(target, args, subclass)),
    }),
  };
});

const asWritten = (message: string) => message;
const scrambled = (message: string) => [...message].sort().join('').trim();

isolateDeployments();
afterEach(() => (mockWording = asWritten));

const STOCK = 'Stock (May). v2.csv';
const TWO_ROWS = 'shop,total\nname,amount\na,1\n';

async function send(content: string | Buffer, others = {}) {
  const app = deploy();
  await app.upload({ 'shops.csv': SHOPS, 'sales.upload': content, ...others });
  return { ...app, receipt: () => app.s3.store.json(`${app.output}_receipt-sales.json`) };
}

describe.each([
  ['as written', asWritten],
  ['scrambled', scrambled],
])("with the author's messages %s", (_, wording) => {
  beforeEach(() => (mockWording = wording));

  it(`gives the whole error of ${STOCK}, whose header has two rows`, async () => {
    const app = await send(zip({ [STOCK]: TWO_ROWS }));
    const cause = `sales.upload/${STOCK} has no column "amount". Its header seems to have 2 rows`;
    expect(app.status().error).toMatchObject({
      message: wording(`${cause}: set inputs.sales.headerRows to 2 in job.json.`),
      facts: { file: `sales.upload/${STOCK}`, fixes: [{ setting: 'headerRows', values: [2] }] },
    });
    expect(app.receipt().error.message).toBe(
      `${cause}. Add each missing column, or correct its header.`,
    );
  });

  it("offers a file's headers in the console", async () => {
    const ui = await consoleOn({ deployed: ['orders'] });
    ui.store.put('input/orders/may/shops.csv', SHOPS);
    await ui.run(orders, 'may', 'sales.csv', 'shop,Amount (GBP)\na,1\n');
    expect(await ui.ask('headers', { job: 'orders', batch: 'may' })).toMatchObject({
      file: 'sales.csv',
      input: 'sales',
      columns: [{ name: 'amount' }],
      choices: [{ value: 'Amount (GBP)' }],
    });
  });

  it.each([
    [
      'a note',
      `Sales\n\n${SALES}`,
      {},
      { notes: ['sales.upload: skipped line 1, above the table.'] },
    ],
    ['their bad rows', `${SALES}c,x\n`, {}, { state: 'refused' }],
    ["another file's bad rows", SALES, { 'shops.csv': 'shop,town\n,Cork\n' }, { state: 'blocked' }],
    ["another file's header", SALES, { 'shops.csv': 'shop\na\n' }, { state: 'blocked' }],
  ])('tells a sender of %s', async (_, content, others, receipt) => {
    expect((await send(content, others)).receipt()).toMatchObject(receipt);
  });

  it('has new leave ambiguous dates as text, and say which part is in doubt', async () => {
    const dayFirst = await scaffold('day,n\n01/02/2026,1\n03/04/2026,2\n');
    const yearFirst = await scaffold('day,n\n24-03-25,1\n23-04-26,2\n');
    expect([dayFirst.types, yearFirst.types]).toEqual(['day:text n:integer', 'day:text n:integer']);
    expect(dayFirst.source).toContain('Either part may be the day');
    expect(yearFirst.source).toContain('The year may be first or last');
  });

  it('has new offer the flag for a setting', async () => {
    const { warnings } = await scaffold('item,n\nnails,3\npins,4\nnuts,5\nTotal,12\n');
    expect(warnings.map(({ code, message }) => [code, flagsIn(message)])).toEqual([
      ['TOTALS_SKIPPED', ['totals=keep']],
    ]);
  });

  it('keeps headers, which may be cells, out of every log', async () => {
    const app = await send('shop,SECRET\na,1\n');
    const { error } = app.status();
    expect(error.facts.candidates).toEqual([{ text: 'SECRET' }]);
    expect(forLog(withoutCells(error))).toBe(
      'MISSING_COLUMN: sales.upload has no column "amount".',
    );
    expect(JSON.stringify(app.printed)).toContain('MISSING_COLUMN');
    expect(JSON.stringify(app.printed)).not.toContain('SECRET');
  });
});

it('logs a message only if the registry says that it quotes no cell', () => {
  const logged = (error) => forLog(errorWithoutCells(error));
  expect(logged(new BucketlineError('OUT_OF_DISK', 'No room.'))).toBe('OUT_OF_DISK: No room.');
  expect(logged(new BucketlineError('CONFLICTING_KEY', 'SECRET'))).not.toContain('SECRET');
  expect(logged(new TypeError('SECRET'))).not.toContain('SECRET');
});

it('does not compile a misspelt code, a missing fact, or a cell for a log', () => {
  const error = new BucketlineError('USAGE', '');
  const mistakes = [
    // @ts-expect-error The code is not in the registry.
    () => new BucketlineError('USAEG', ''),
    // @ts-expect-error This code needs the file.
    () => createError('EMPTY_FILE', { explanation: '' }),
    // @ts-expect-error A message may quote a cell.
    () => forLog(error),
    // @ts-expect-error A header may be a cell.
    () => forLog({ code: 'USAGE', facts: { nearest: cellText('a') } }),
  ];
  // The compiler makes the checks above. At run time the log still shows nothing that it was not meant to.
  expect(mistakes[3]()).toMatch(/terminal alone\.$/);
});

describe('a status that has no facts, as an earlier release wrote it', () => {
  const withoutFacts = ({ error: { code, message }, ...status }) =>
    JSON.stringify({ ...status, error: { code, message } });

  it.each([
    ['TOO_MANY_REJECTS', `${SALES}c,x\n`, 'refused'],
    ['MISSING_COLUMN', 'shop\na\n', 'refused'],
  ])('gives a receipt for %s', async (code, content, state) => {
    const app = await send(content);
    app.s3.store.put(`${app.output}_status.json`, withoutFacts(app.status()));
    app.s3.store.objects.delete(`${app.output}_receipt-sales.json`);
    await app.upload({ 'sales.upload': content });
    expect(app.status().error.facts).toBeUndefined();
    expect(app.receipt()).toMatchObject({ state, error: { code } });
  });

  it('tells a sender what to do, if the run read no file but theirs', () => {
    const file = { name: 'sales.upload' } as Parameters<typeof errorFor>[0];
    expect(errorFor(file, [file], { code: 'MISSING_COLUMN', message: 'Set job.json.' }, true)).toBe(
      'The file could not be used (MISSING_COLUMN). Add each missing column, or correct its header.',
    );
  });

  it('shows in the console, without the form for a header', async () => {
    const ui = await consoleOn({ deployed: ['orders'] });
    ui.store.put('input/orders/may/shops.csv', SHOPS);
    const { status } = await ui.run(orders, 'may', 'sales.csv', 'shop\na\n');
    ui.store.put('output/orders/may/_status.json', withoutFacts(status));
    expect(await ui.ask('batch', { job: 'orders', batch: 'may' })).toMatchObject({
      error: { code: 'MISSING_COLUMN', message: status.error.message },
      canFixHeader: false,
    });
  });
});
