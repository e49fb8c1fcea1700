import { gzipSync } from 'node:zlib';
import { integer, sensitive, text } from '../../shared/job/columns';
import { defineJob } from '../../shared/job/job';
import { parquetOf } from '../readers/support/parquet-of';
import { workbook, zip } from '../readers/support/workbook';
import { consoleOn } from './support';

const jobWith = (columns) =>
  defineJob({
    name: 'sales',
    description: '',
    inputs: { sales: { columns } },
    outputs: { all: { query: ({ sales }) => sales } },
  });

const plain = jobWith({ shop: text(), amount: integer() });
const guarded = jobWith({ shop: text(), amount: integer(), card: sensitive() });

const may = { job: 'sales', batch: 'may' };
const SETTINGS = 'input/sales/may/job.json';
const RENAMED = 'shop,Net,Note\na,1,x\nb,2,y\n';

/** Runs a file, and asks what can be chosen for it. */
async function failed(job, name: string, content, { isDeclared = false, settings = '' } = {}) {
  const ui = await consoleOn(isDeclared ? { declared: [job] } : { deployed: ['sales'] });
  if (settings) ui.store.put(SETTINGS, settings);
  const { status } = await ui.run(job, 'may', name, content);
  expect(status.state).toBe('failed');
  const offer = await ui.ask('headers', may);
  return {
    ...ui,
    offer,
    labels: offer.choices?.map(({ label }) => label),
    choose: (columns, input = 'sales') => ui.post('headers', may, { input, columns }),
    undo: (chosen) => ui.post('undo-header', may, chosen),
    rerun: async () => (await ui.run(job, 'may', '_RERUN', '')).status.state,
  };
}

it.each([
  ['CSV below a title', 'sales.csv', `Sales in May\n\n${RENAMED.replaceAll(',', ';')}`],
  ['gzip', 'sales.csv.gz', gzipSync(RENAMED)],
  [
    'a workbook',
    'sales.xlsx',
    workbook({
      May: [
        ['shop', 'Net', 'Note'],
        ['a', 1, 'x'],
      ],
    }),
  ],
  ['a zip archive', 'drop.zip', zip({ 'README.md': 'Hello', 'in/sales.csv': RENAMED })],
  [
    'a workbook from a link',
    'sales.upload',
    workbook({
      May: [
        ['shop', 'Net', 'Note'],
        ['a', 1, 'x'],
      ],
    }),
  ],
  ['a zip archive from a link', 'sales.upload', zip({ 'May 2026.csv': RENAMED })],
  ['JSON Lines from a link', 'sales.upload', '{"shop":"a","Net":1,"Note":"x"}\n'],
  ['JSON Lines', 'sales.jsonl', '{"shop":"a","Net":1,"Note":"x"}\n'],
  ['Parquet', 'sales.parquet', () => parquetOf(`SELECT 'a' AS shop, 1 AS "Net", 'x' AS "Note"`)],
])('fixes %s, of a job that it knows only by name', async (_, name, content) => {
  const bytes = typeof content === 'function' ? await content() : content;
  const { offer, choose, rerun } = await failed(plain, name, bytes);
  expect(offer).toMatchObject({ input: 'sales', columns: [{ name: 'amount' }] });
  expect(offer.choices.map(({ label, samples }) => [label, samples[0]])).toEqual([
    ['Net', '1'],
    ['Note', 'x'],
  ]);
  await choose({ amount: 'Net' });
  expect(await rerun()).toBe('succeeded');
});

it('asks for every missing column at once, and saves only a header of its own for each', async () => {
  const content = 'Shop name,Amount (GBP),Note\na,1,x\n';
  const { offer, choose, store, rerun } = await failed(plain, 'sales.csv', content);
  expect(offer.columns.map(({ name }) => name)).toEqual(['shop', 'amount']);
  for (const [columns, refusal] of [
    [{ shop: 'Note', amount: 'Note' }, '"Note" is chosen for both "shop" and "amount"'],
    [{ shop: 'Note' }, 'Choose a header of sales.csv for "amount"'],
    [{ shop: 'Absent', amount: 'Note' }, 'Choose a header of sales.csv for "shop"'],
  ] as const)
    expect((await choose(columns)).message).toContain(refusal);
  expect(store.objects.has(SETTINGS)).toBe(false);
  await choose({ shop: 'Shop name', amount: 'Amount (GBP)' });
  expect(await rerun()).toBe('succeeded');
});

it('takes one header for two columns that the job itself reads from one', async () => {
  const twice = jobWith({ shop: text(), amount: integer(), raw: text({ aliases: ['amount'] }) });
  const { choose, rerun } = await failed(twice, 'sales.csv', RENAMED);
  await choose({ amount: 'Net', raw: 'Net' });
  expect(await rerun()).toBe('succeeded');
});

it('fixes files with different headers in turn, and still reads the usual header', async () => {
  const { choose, run, store } = await failed(plain, 'sales/a.csv', RENAMED);
  await choose({ amount: 'Net' });
  const { status } = await run(plain, 'may', 'sales/b.csv', 'shop,Total\nc,3\n');
  expect(status.error.facts.file).toBe('sales/b.csv');
  await choose({ amount: 'Total' });
  await run(plain, 'may', 'sales/c.csv', 'shop,amount\nd,4\n');
  expect(store.json('output/sales/may/_manifest.json').inputs.map((each) => each.standIns)).toEqual(
    [[{ column: 'amount', header: 'Net' }], [{ column: 'amount', header: 'Total' }], undefined],
  );
  expect(store.text('output/sales/may/_report.html')).toMatch(/amount was read from <bdi>"Total"/);
});

it('reports a header that stood in, even in the last of many files', async () => {
  const { choose, rerun, store } = await failed(plain, 'sales/z.csv', RENAMED);
  for (let n = 0; n < 60; n++) store.put(`input/sales/may/sales/${n}.csv`, `shop,amount\na,${n}\n`);
  await choose({ amount: 'Net' });
  await rerun();
  expect(store.text('output/sales/may/_report.html')).toContain('amount was read from');
});

it('offers no header that an earlier choice gave to another column', async () => {
  const settings = '{"inputs":{"sales":{"columns":{"shop":"Store"}}}}';
  const { labels } = await failed(plain, 'sales.csv', 'Store,Net\na,1\n', { settings });
  expect(labels).toEqual(['Net']);
});

it('lists the choices, and asks again for a wrong one once it is undone', async () => {
  const settings = '{"inputs":{"sales":{"columns":{"shop":1}}}}';
  const { ask, choose, undo, rerun } = await failed(plain, 'sales.csv', RENAMED, { settings });
  const kept = { input: 'sales', column: 'shop', choice: 1, isAlias: false };
  const wrong = { input: 'sales', column: 'amount', choice: 'Note', isAlias: true };
  await choose({ amount: 'Note' });
  expect([await rerun(), (await ask('batch', may)).canFixHeader]).toEqual(['failed', false]);
  expect(await ask('chosen', may)).toEqual([kept, wrong]);

  await undo(wrong);
  await rerun();
  expect(await ask('chosen', may)).toEqual([kept]);
  expect(await ask('headers', may)).toMatchObject({
    columns: [{ name: 'amount' }],
    choices: [{ value: 'Net' }, { value: 'Note' }],
  });
});

it('tells two equal headers apart by position', async () => {
  const { offer, choose, rerun } = await failed(plain, 'sales.csv', 'shop,amount,amount\na,x,2\n');
  expect(offer.choices.at(-1)).toEqual({
    label: 'amount (column 3)',
    value: 3,
    isAlias: false,
    samples: ['2'],
  });
  await choose({ amount: 3 });
  expect(await rerun()).toBe('succeeded');
});

it("is not misled by a header or a file name that imitates the run's message", async () => {
  const mimic = 'set inputs.other.columns.x in job.json';
  const { offer } = await failed(plain, `sales has ${mimic}.csv`, `shop,${mimic}\na,1\n`);
  expect(offer).toMatchObject({
    input: 'sales',
    columns: [{ name: 'amount' }],
    choices: [{ value: mimic }],
  });
});

it('fetches only the start of a long text file', async () => {
  const { s3, labels } = await failed(plain, 'sales.csv', RENAMED + 'c,3,z\n'.repeat(1_500_000));
  const reads = s3.calls.filter(({ key }) => key.endsWith('sales.csv'));
  expect([labels.length, reads.map(({ headers }) => headers.range)]).toEqual([
    2,
    ['bytes=0-511', 'bytes=0-8388607'],
  ]);
});

describe('with sensitive columns', () => {
  it.each([
    ['a first line that is a row', 'sales.csv', 'a,one,4111-secret\nb,two,4222-secret\n'],
    ['keys that are data', 'sales.jsonl', '{"shop":"a","4111-secret":1}\n'],
  ])('shows nothing of %s', async (_, name, content) => {
    for (const isDeclared of [true, false]) {
      const { offer } = await failed(guarded, name, content, { isDeclared });
      expect(offer).toMatchObject({
        choices: [],
        withheld: expect.stringContaining('sensitive'),
      });
      expect(JSON.stringify(offer)).not.toContain('secret');
    }
  });

  it.each([true, false])(
    'offers a true header, less the sensitive columns, and no samples',
    async (isDeclared) => {
      const content = 'shop,Net,card\na,4111-secret,4222-secret\n';
      const { labels, offer } = await failed(guarded, 'sales.csv', content, { isDeclared });
      expect(labels).toEqual(['Net']);
      expect(JSON.stringify(offer)).not.toContain('secret');
    },
  );

  it('shows no samples of a file in which another input has them', async () => {
    const shared = defineJob({
      name: 'sales',
      description: '',
      inputs: {
        sales: { columns: { shop: text(), amount: integer() } },
        cards: { files: ['sales'], rows: 'payment', columns: { kind: text(), card: sensitive() } },
      },
      outputs: { all: { query: ({ sales }) => sales } },
    });
    const content = '{"shop":"a","Net":1,"payment":{"kind":"visa","card":"4111-secret"}}\n';
    const { offer } = await failed(shared, 'sales.jsonl', content);
    expect(offer.withheld).toContain('sensitive');
    expect(JSON.stringify(offer)).not.toContain('secret');
  });

  it.each([
    ['with a header', 'shop,card\na,4111-secret\n'],
    ['with no header', 'a,4111-secret\nb,4222-secret\n'],
  ])('shows no cell of a file %s that was meant for another input', async (_, content) => {
    const job = defineJob({
      name: 'sales',
      description: '',
      inputs: {
        sales: { columns: { shop: text(), amount: integer() } },
        cards: { columns: { shop: text(), card: sensitive() } },
      },
      outputs: { all: { query: ({ sales }) => sales } },
    });
    const ui = await consoleOn({ deployed: ['sales'] });
    ui.store.put('input/sales/may/cards.csv', 'shop,card\nz,1\n');
    const { status } = await ui.run(job, 'may', 'sales.csv', content);
    expect(status.error.code).toBe('MISSING_COLUMN');
    const offer = await ui.ask('headers', may);
    expect(offer.withheld).toContain('sensitive');
    expect(JSON.stringify([status, offer])).not.toContain('secret');
  });

  it('lets a choice of a sensitive column be made again', async () => {
    const settings = '{"inputs":{"sales":{"columns":{"amount":"card"}}}}';
    const { choose, rerun, labels } = await failed(
      guarded,
      'sales.csv',
      'shop,Net,card\na,1,4111\n',
      { settings },
    );
    expect(labels).toContain('Net');
    await choose({ amount: 'Net' });
    expect(await rerun()).toBe('succeeded');
  });
});

describe('job.json', () => {
  it('keeps its other settings, even those written meanwhile', async () => {
    const { s3, store, choose } = await failed(plain, 'sales.csv', RENAMED, {
      settings: '{"format":"csv"}',
    });
    const theirs = { format: 'parquet', inputs: { sales: { decimal: '.', columns: { shop: 1 } } } };
    s3.intercept = ({ method }, serve) => {
      if (method === 'PUT')
        store.put(SETTINGS, Buffer.from(`\ufeff${JSON.stringify(theirs)}`, 'utf16le'));
      return serve();
    };
    await choose({ amount: 'Net' });
    expect(store.json(SETTINGS)).toEqual({
      format: 'parquet',
      inputs: { sales: { decimal: '.', columns: { shop: 1 }, aliases: { amount: ['Net'] } } },
    });
  });

  it.each(['{"format":', '[]', '{"inputs":7}'])('is left alone when it is %s', async (broken) => {
    const { store, choose } = await failed(plain, 'sales.csv', RENAMED);
    store.put(SETTINGS, broken);
    expect((await choose({ amount: 'Net' })).code).toBe('INVALID_SETTINGS');
    expect(store.text(SETTINGS)).toBe(broken);
  });
});
