import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { bucketline, folderWith } from '../cli/support';
import { manyJobs } from '../infra/many-jobs';
import { batchIn } from './support/batches';
import { DEPLOY_TIMEOUT, deployStack, type LocalStack } from './support/stack';

const ORDERS = 'id,total\na,4\nb,12\n';
const LARGE = {
  large: [
    ['id', 'total'],
    ['b', 12],
  ],
};

const folder = folderWith({ 'orders.csv': ORDERS });
const { names, files } = manyJobs(folder, 31);
const [first, nested] = [names[0], names[30]];
let stack: LocalStack;

beforeAll(async () => {
  // The jobs of one file are bundled once, so all but the last come by way of one.
  const thirty = join(folder, 'thirty.ts');
  const exports = names
    .slice(0, 30)
    .map((name) => `export { orders as ${name} } from './${name}';\n`);
  writeFileSync(thirty, exports.join(''));
  stack = await deployStack({ jobs: [thirty, files[30]] });
}, DEPLOY_TIMEOUT);

afterAll(() => stack?.stop());

describe('the 31st job, through EventBridge,', () => {
  it.each(['café + thé 100%25', 'a+b%20c'])('runs on an upload to %s', async (name) => {
    const batch = batchIn(stack, nested, name);
    await batch.put('orders.csv', ORDERS);
    expect(await batch.settled()).toMatchObject({ state: 'succeeded' });
    expect(await batch.outputs()).toEqual(LARGE);
  });

  it('hears of a deletion', async () => {
    const batch = batchIn(stack, nested, 'deleted');
    await batch.put('orders.csv', ORDERS);
    await batch.settled();
    await batch.remove('orders.csv');
    expect(await batch.settled(110)).toMatchObject({ state: 'waiting' });
  });
});

it.each([
  ['first', first],
  ['31st', nested],
])('has a sweeper run the %s job on an upload that brought no event', async (_, job) => {
  const batch = batchIn(stack, job, 'lost');
  await stack.withoutEvents(() => batch.put('orders.csv', ORDERS));
  expect(await batch.status()).toBeUndefined();

  await stack.sweep();
  expect(await batch.settled()).toMatchObject({ state: 'succeeded' });
  expect(await batch.outputs()).toEqual(LARGE);
});

describe('the command line', () => {
  const upload = (job: string) =>
    bucketline(['upload', job, join(folder, 'orders.csv'), '--wait', `--port=${stack.port}`]);

  it('uploads to a job that EventBridge serves, and refuses a name that is nearly its own', async () => {
    expect(await upload(nested)).toMatchObject({ code: 0 });
    expect((await upload(nested.slice(0, -1))).stderr).toContain(`Did you mean "${nested}"?`);
  });

  it('does not watch a job that EventBridge serves', async () => {
    const { stderr } = await bucketline(['watch', files[30], `--endpoint=${stack.endpoint}`]);
    expect(stderr).toContain('already go to a deployed stack');
  });
});
