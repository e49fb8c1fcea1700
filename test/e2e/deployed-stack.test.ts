import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Lambda } from '@aws-sdk/client-lambda';
import { SQS } from '@aws-sdk/client-sqs';
import { builtInJobNames } from '../../infra/job-source';
import { localClientOptions } from '../../infra/local/environment';
import { mapParallel } from '../../shared/core/parallel';
import { ordersJob } from '../infra/orders-job';
import { describeWithReference, expectedOutputs, referenceFolders } from '../support/reference';
import { batchIn, eventually, s3Event } from './support/batches';
import { node24Folder } from './support/node24';
import { describeOnLinux, listeningSockets, refusals } from './support/sockets';
import { DEPLOY_TIMEOUT, deployStack, type LocalStack } from './support/stack';

const folder = mkdtempSync(join(tmpdir(), 'own-job-'));
let stack: LocalStack;
let lambda: Lambda;

beforeAll(async () => {
  const job = join(folder, 'orders.ts');
  writeFileSync(job, ordersJob());
  stack = await deployStack(
    { jobs: [...builtInJobNames(), { job, settings: { params: { least: 10 } } }] },
    { PATH: node24Folder() + delimiter + process.env.PATH },
    { asForAws: true },
  );
  lambda = new Lambda(localClientOptions(stack.port));
}, DEPLOY_TIMEOUT);

afterAll(async () => {
  rmSync(folder, { recursive: true });
  await stack?.stop();
});

const range = (length: number) => Array.from({ length }, (_, index) => index);

const councilFiles = (price: number) => ({
  'england_councils/district_councils.csv': 'council,county\nAdur,West Sussex\n',
  'england_councils/london_boroughs.csv': 'council,county\nBarnet,Greater London\n',
  'england_councils/metropolitan_districts.csv': 'council,county\n',
  'england_councils/unitary_authorities.csv': 'council,county\n',
  'property_sales_volume.csv': 'local_authority,sales_volume_sep_2019\nAdur,80\nBarnet,250\n',
  'property_avg_price.csv': `local_authority,avg_price_nov_2019\nAdur,${price}\nBarnet,500000\n`,
});

const councilRows = (price: number) => [
  ['council', 'county', 'council_type', 'avg_price_nov_2019', 'sales_volume_sep_2019'],
  ['Adur', 'West Sussex', 'District Council', price, 80],
  ['Barnet', 'Greater London', 'London Borough', 500000, 250],
];

describeWithReference('the real inputs, uploaded one file at a time', () => {
  it.each(referenceFolders)(
    'give the right outputs for $name',
    async ({ name, job, input, expected }) => {
      const batch = batchIn(stack, job, `real-${name}`);
      const statuses = await batch.putEach(input);

      // Each upload takes one input off the list of those missing, until the last starts the run.
      expect(statuses.map(({ state, missing }) => [state, missing.length])).toEqual(
        range(statuses.length)
          .reverse()
          .map((left) => [left > 0 ? 'waiting' : 'succeeded', left]),
      );
      expect(await batch.outputs()).toEqual(expectedOutputs(expected));
      expect(stack.calls()).toContainEqual(
        expect.objectContaining({
          caller: stack.functionName(job),
          method: 'PUT',
          path: expect.stringContaining(`/output/${job}/real-${name}/_manifest.json`),
        }),
      );
    },
  );
});

describe('a deployed function', () => {
  it('names what a batch lacks, before its last file comes and after it is deleted', async () => {
    const batch = batchIn(stack, 'vehicles', '');
    await batch.put('vehicles_observed_efficiency.csv', 'vehicleId,fuelEfficiency\nA,20\nA,21\n');
    expect(await batch.settled()).toMatchObject({ state: 'waiting', missing: ['required'] });

    await batch.put('vehicles_required_efficiency.csv', 'vehicleId,fuelEfficiency\nA,30\n');
    expect(await batch.settled()).toMatchObject({ state: 'succeeded', missing: [] });

    await batch.remove('vehicles_observed_efficiency.csv');
    expect(await batch.settled()).toMatchObject({ state: 'waiting', missing: ['observed'] });
    expect(await batch.outputs()).toEqual({ faulty_vehicles: [['A', 20.5]] });
  });

  it("runs a user's job file with the deployment's settings, which job.json overrides", async () => {
    const batch = batchIn(stack, 'orders', 'own');
    await batch.put('orders.csv', 'id,total\na,7\nb,12\nc,30\n');
    await batch.settled();
    expect(await batch.outputs()).toEqual({
      large: [
        ['id', 'total'],
        ['b', 12],
        ['c', 30],
      ],
    });

    await batch.put('job.json', '{ "params": { "least": 20 }, "format": "parquet" }');
    await batch.settled();
    expect(await batch.outputs()).toEqual({
      large: [
        ['id', 'total'],
        ['c', 30],
      ],
    });
    const { Contents } = await stack.s3.listObjectsV2({
      Bucket: stack.bucket,
      Prefix: 'output/orders/own/large/part',
    });
    expect(Contents!.map(({ Key }) => Key)).toEqual(['output/orders/own/large/part-00000.parquet']);
  });

  it('counts bad input in the very metric that its alarm watches', async () => {
    const batch = batchIn(stack, 'birds', 'bad');
    await batch.put('birds.csv', 'Species,Category\nWren,Woodland\n');
    expect(await batch.settled()).toMatchObject({ state: 'failed' });

    const line = await eventually(
      () => 'the metric to be logged',
      () => /\{"_aws".*"Failures":1.*\}/.exec(readFileSync(stack.log, 'utf8')),
    );
    const emitted = JSON.parse(line[0]);
    const [{ Namespace, Dimensions }] = emitted._aws.CloudWatchMetrics;
    const { Resources } = JSON.parse(readFileSync(stack.templateFile, 'utf8'));
    expect(Object.values(Resources)).toContainEqual(
      expect.objectContaining({
        Properties: expect.objectContaining({
          Namespace,
          MetricName: 'Failures',
          Dimensions: Dimensions[0].sort().map((Name) => ({ Name, Value: emitted[Name] })),
        }),
      }),
    );
  });

  it('leaves an event that keeps failing in the dead-letter queue', async () => {
    const Payload = JSON.stringify({ from: 'somewhere else' });
    await lambda.invoke({
      FunctionName: stack.functionName('birds'),
      InvocationType: 'Event',
      Payload,
    });
    const sqs = new SQS(localClientOptions(stack.port));
    const QueueUrl = stack.outputs.DeadLetterQueueUrl;
    const { Body } = await eventually(
      () => 'a dead letter',
      async () => (await sqs.receiveMessage({ QueueUrl })).Messages?.[0],
    );
    expect(JSON.parse(Body!)).toMatchObject({
      requestPayload: { from: 'somewhere else' },
      responsePayload: { errorMessage: expect.stringContaining('not one from S3') },
    });
  });

  it('reads a key with a space, a plus, a percent sign and an accent', async () => {
    const batch = batchIn(stack, 'orders', 'café + thé 100%25');
    const key = await batch.put('orders é+1 50%.csv', 'id,total\na,11\n');
    expect(await batch.settled()).toMatchObject({ state: 'succeeded' });
    expect(await batch.manifest()).toMatchObject({ batch: 'café + thé 100%25', inputs: [{ key }] });
    expect(await batch.outputs()).toEqual({
      large: [
        ['id', 'total'],
        ['a', 11],
      ],
    });
  });

  it('publishes a large output by multipart upload', async () => {
    const batch = batchIn(stack, 'orders', 'many');
    const rows = range(90_000).map((index) => `${'x'.repeat(100)}${index},10\n`);
    await batch.put('orders.csv', `id,total\n${rows.join('')}`);
    expect(await batch.settled()).toMatchObject({ state: 'succeeded' });
    expect((await batch.outputs()).large).toHaveLength(90_001);
    expect(stack.calls().filter(({ path }) => path.includes('partNumber='))).not.toEqual([]);
  });

  it('reads a batch of 2,500 part files', async () => {
    const batch = batchIn(stack, 'chargepoints', 'parts');
    const put = (index: number) =>
      batch.put(`part-${index}.csv`, `CPID,PluginDuration\nP${index % 2},${index}\n`);
    // An event for every part would keep the emulator busy for many minutes, so only ten send one.
    await stack.withoutEvents(() => mapParallel(range(2490), 8, put));
    await Promise.all(range(2500).slice(2490).map(put));

    expect(await batch.settled(280)).toMatchObject({ state: 'succeeded' });
    expect((await batch.manifest()).inputs).toHaveLength(2500);
    expect((await batch.outputs()).durations.slice(1)).toEqual([
      ['P0', 2498, 1249],
      ['P1', 2499, 1250],
    ]);
  }, 400_000);

  it('ends right in 20 batches uploaded at once and changed five times, and a replay rewrites nothing', async () => {
    const keys: string[] = [];
    const batches = range(20).map((index) => batchIn(stack, 'councils', `rush/${index}`));
    await Promise.all(
      batches.map(async (batch, index) => {
        const files = Object.entries(councilFiles(0));
        keys.push(...(await Promise.all(files.map(([name, text]) => batch.put(name, text)))));
        // Half of the batches change only once a run has begun, so that it is overtaken.
        if (index % 2 === 0) {
          await eventually(
            () => 'the first run',
            async () => ['running', 'succeeded'].includes((await batch.status())?.state ?? ''),
          );
        }
        for (const version of [1, 2, 3, 4, 5]) {
          await sleep((index * 37 + version * 61) % 300);
          const name = 'property_avg_price.csv';
          keys.push(await batch.put(name, councilFiles(index * 100 + version)[name]));
        }
      }),
    );
    for (const [index, batch] of batches.entries()) {
      expect(await batch.settled(200)).toMatchObject({ state: 'succeeded' });
      expect(await batch.outputs()).toEqual({ transform: councilRows(index * 100 + 5) });
    }

    const before = stack.calls().length;
    const FunctionName = stack.functionName('councils');
    const replies = await mapParallel(keys.reverse(), 4, (key) =>
      lambda.invoke({ FunctionName, Payload: JSON.stringify(s3Event(stack.bucket, key)) }),
    );
    expect(replies.map(({ FunctionError }) => FunctionError)).toEqual(Array(220).fill(undefined));
    const replayed = stack
      .calls()
      .slice(before)
      .filter(({ caller }) => caller === FunctionName);
    expect(replayed.length).toBeGreaterThan(220);
    expect(replayed.filter(({ method }) => method !== 'GET')).toEqual([]);
  }, 400_000);

  it('has made only S3 calls that its role allows', () => {
    expect(stack.denied()).toEqual([]);
  });
});

describeOnLinux('the emulator, with its functions', () => {
  it('listens on 127.0.0.1 alone, and has made no unforeseen call', () => {
    expect(listeningSockets(stack.pid)).toEqual([`tcp 127.0.0.1:${stack.port}`]);
    expect(refusals(stack.log)).toEqual([]);
  });
});
