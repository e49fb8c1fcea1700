import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { failureOf } from '../../cli/support/results';
import { date, defineJob, fileName, integer, runJob, text } from '../../index';
import { patternsOf } from '../../shared/job/file-patterns';
import { surveyRoot } from '../../shared/runs/batch/local-root';
import { folderWith, runOn } from '../support/run';
import { lakehouse } from '../tables/support/lakehouse';

const jobWith = (orders, more = {}) =>
  defineJob({
    ...{ name: 'shop', description: 'Shop' },
    inputs: { orders: { columns: { id: integer() }, ...orders }, ...more },
    outputs: { all: { query: (inputs) => inputs.orders } },
  });

it('names the pattern of a shared file that is missing', async () => {
  const shops = { from: 'reference/shops.csv', columns: { shop: text() } };
  const job = jobWith({ from: 'in/{batch}.csv' }, { shops });
  const { status } = await runOn(job, { 'in/1.csv': 'id\n1\n' });
  expect(failureOf(job.name, status, patternsOf(job)).message).toBe(
    'shop has no file for shops. Add a file that matches reference/shops.csv.',
  );
});

it('shows a key that has a folder more than the pattern, if nothing matches', async () => {
  const root = folderWith({ 'logs/org/account/Trail/1.csv': '', 'a.csv': '' });
  await expect(surveyRoot(jobWith({ from: 'logs/*/Trail/{batch}.csv' }), root)).rejects.toThrow(
    '"logs/org/account/Trail/1.csv" does not.',
  );
});

it('says why a captured column is missing when a run is given files', async () => {
  const job = jobWith({ from: 'in/{batch}/{shop}.csv', columns: { id: integer(), shop: text() } });
  const inputs = [join(folderWith({ 'ely.csv': 'id\n1\n' }), 'ely.csv')];
  const { status } = await runJob(job, { inputs, out: folderWith() });
  expect(status.error.message).toContain('fills "shop" only if you give the folder');
});

it.each([100, 200])(
  "keeps a file's name in a message about a key of %i characters",
  async (length) => {
    const folder = 'x'.repeat(length);
    const files = { [`${folder}/1/full.csv`]: 'id\n1\n', [`${folder}/1/empty.csv`]: '' };
    const { warnings } = await runOn(jobWith({ from: `${folder}/{batch}/*.csv` }), files);
    expect(warnings).toMatchObject([
      { message: expect.stringContaining('/1/empty.csv" is empty') },
    ]);
  },
);

it('warns of an optional key only if no file of the batch has it', async () => {
  const [some, none] = [text({ optional: true }), text({ optional: true })];
  const job = jobWith({ from: 'in/{batch}/*.jsonl', columns: { id: integer(), some, none } });
  const files = { 'in/1/a.jsonl': '{"id":1}\n', 'in/1/b.jsonl': '{"id":2,"some":"x"}\n' };
  const { manifest } = await runOn(job, files);
  expect(manifest.warnings).toMatchObject([{ facts: { column: 'none' } }]);
});

it('says that a new column is kept, if the input keeps its other columns', async () => {
  const [job, lake] = [jobWith({ otherColumns: 'keep' }), lakehouse()];
  await lake.put(job, '1', 'orders.csv', 'id\n1\n');
  const { manifest } = await lake.put(job, '2', 'orders.csv', 'id,tax\n1,2\n');
  expect(manifest.warnings).toMatchObject([
    { code: 'NEW_COLUMN', message: expect.stringContaining('It is kept.') },
  ]);
});

it('names a file by its own key when a capture fills a column', async () => {
  const columns = { id: integer(), shop: text(), source: fileName() };
  const job = jobWith({ from: 'in/{batch}/{shop}.csv', columns });
  const [same, out] = ['id\n1\n', folderWith()];
  const root = folderWith({
    'in/may/ely.csv': same,
    'in/may/rye.csv': same,
    'in/may/wye.csv': 'id\n2\nx\n',
  });
  const settings = { maxRejectRatio: 1 };
  const { rejects } = await runJob(job, { inputs: [root], batch: 'may', out, settings });
  expect(readFileSync(join(out, 'all', 'part-00000.csv'), 'utf8')).toBe(
    'id,shop,source\n1,ely,in/may/ely.csv\n1,rye,in/may/rye.csv\n2,wye,in/may/wye.csv\n',
  );
  expect(rejects).toMatchObject([{ file: 'in/may/wye.csv', line: 3 }]);
});

it.each([
  ['id\n1\n', true],
  ['id,day\n1,never\n', false],
])("blames the file's name only if the bad value came from it: %j", async (content, isBlamed) => {
  const job = jobWith({ from: 'in/{batch}/{day}.csv', columns: { id: integer(), day: date() } });
  const inputs = [folderWith({ 'in/may/2026-05-01_v2.csv': content })];
  const { status } = await runJob(job, { inputs, batch: 'may', out: folderWith() });
  expect(status.error.code).toBe('TOO_MANY_REJECTS');
  expect(status.error.message.includes('rename the file')).toBe(isBlamed);
});
