import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import {
  CreateBucketCommand,
  GetObjectCommand,
  ListObjectsV2Command,
  PutObjectCommand,
  S3Client,
} from '@aws-sdk/client-s3';
import { clients } from '../../functions/clients/job';
import { localClientOptions, useLocalEnvironment } from '../../infra/local/environment';
import { startMiniStack } from '../../infra/local/ministack';
import { freePort } from '../../infra/local/server';
import { runOnDuckDb } from '../../shared/engines/duckdb/engine';
import { compileSparkScript } from '../../shared/engines/spark/spark-script';
import { readSparkResult } from '../../shared/engines/spark/result';
import { submit } from '../../shared/engines/spark/submit';
import { startCluster } from '../engines/spark/cluster';
import { observed, withTask } from '../engines/spark/parity';
import { groupOf, listeningAddresses } from '../engines/spark/processes';
import { folderWith } from '../support/run';

/** Enough for several blocks a file, and several parts of output. */
const CLIENTS = Number(process.env.CLUSTER_CLIENTS ?? 200_000);
const Bucket = 'bucketline-cluster';
const ROOT = `s3a://${Bucket}/`;
const CARD = '4111111111111111';

const rows = (header: string, from: number, to: number, row: (id: number) => string) =>
  `${header}\n${Array.from({ length: to - from }, (_, at) => `${row(from + at)}\n`).join('')}`;
const person = (id: number) =>
  id % 9973 === 0
    ? `Smithson,${id},shifted@example.com,Netherlands`
    : `${id},Ann,Smithson,client${id}@example.com,${['Netherlands', 'France', 'United Kingdom'][id % 3]}`;
const card = (at: number) => {
  const id = (at * 7919) % CLIENTS;
  return `${id},1Address${(id * 2654435761).toString(36)},${['visa', 'jcb'][at % 2]},${CARD}`;
};
const cards = (from: number, to: number) => rows('id,btc_a,cc_t,cc_n', from, to, card);

const files = {
  'client_data [1] a+b é 100%.csv': rows(
    'id,first_name,last_name,email,country',
    0,
    CLIENTS,
    person,
  ),
  'clients_cards_1.csv': cards(0, CLIENTS),
  // Gzipped, under a name that does not say so.
  'clients_cards_2.csv': gzipSync(cards(1, 1000)),
};

let emulator, cluster, s3: S3Client;

beforeAll(async () => {
  const port = await freePort();
  useLocalEnvironment(port);
  emulator = await startMiniStack(port);
  cluster = await startCluster(folderWith(), port);
  s3 = new S3Client({ ...localClientOptions(port), forcePathStyle: true });
  await s3.send(new CreateBucketCommand({ Bucket }));
}, 900_000);

afterAll(async () => {
  s3?.destroy();
  await cluster?.stop();
  await emulator?.stop();
});

const put = (Key: string, Body) => s3.send(new PutObjectCommand({ Bucket, Key, Body }));
const get = async (Key: string, Range?: string) =>
  Buffer.from(
    await (
      await s3.send(new GetObjectCommand({ Bucket, Key, Range }))
    ).Body!.transformToByteArray(),
  );

it('runs a job on two workers, from S3 to S3, and gives what DuckDB gives', async () => {
  await withTask(clients, files, {}, async (task) => {
    const remote = [];
    for (const { input, name, path, bytes } of task.files) {
      const key = `input/clients/day=1/${name}`;
      await put(key, readFileSync(path));
      const read = (start: number, end: number) => get(key, `bytes=${start}-${end - 1}`);
      remote.push({ input, name, bytes, uri: ROOT + key, read });
    }
    const plan = await compileSparkScript(clients, task.settings, remote, `${ROOT}work/run`);
    await put('work/plan.json', JSON.stringify(plan));

    await submit(cluster.submitting(), `${ROOT}work/plan.json`);

    const result = JSON.parse(String(await get('work/run/result.json')));
    const outcome = readSparkResult(clients, task.settings, plan, result);
    if (!outcome.ok) throw new Error(outcome.error.message);
    const [output] = outcome.outputs;
    const downloads = folderWith();
    for (const [at, uri] of output.parts.entries()) {
      output.parts[at] = join(downloads, String(at));
      writeFileSync(output.parts[at], await get(uri.slice(ROOT.length)));
    }
    expect(output.parts.length).toBeGreaterThan(1);
    expect(outcome.rejects.at(-1)?.line).toBeGreaterThan(CLIENTS * 0.9);
    expect(await observed(outcome)).toEqual(await observed(await runOnDuckDb(task)));
  });

  const events = cluster.events();
  const executors = events.filter(({ Event }) => Event === 'SparkListenerExecutorAdded');
  const work = executors.map((executor) => {
    const tasks = events.filter(
      ({ Event, 'Task Info': info }) =>
        Event === 'SparkListenerTaskEnd' && info['Executor ID'] === executor['Executor ID'],
    );
    const total = (side: string, count: string) =>
      tasks.reduce((sum, task) => sum + task['Task Metrics'][side][count], 0);
    return {
      worker: new URL(executor['Executor Info']['Log Urls'].stdout).port,
      tasks: tasks.length,
      read: total('Input Metrics', 'Records Read'),
      written: total('Output Metrics', 'Records Written'),
    };
  });
  if (process.env.CLUSTER_CLIENTS) console.table(work);
  expect(new Set(work.map(({ worker }) => worker)).size).toBe(2);
  expect(work.filter(({ tasks, read, written }) => tasks * read * written > 0)).toHaveLength(2);

  const { Contents } = await s3.send(new ListObjectsV2Command({ Bucket }));
  const outside = Contents!.filter(({ Key }) => !Key!.startsWith('work/run/'));
  expect(outside).toHaveLength(Object.keys(files).length + 1);
  expect(JSON.stringify(events)).not.toMatch(new RegExp(`Smithson|${CARD}`));
}, 900_000);

const onLinux = process.platform === 'linux' ? it : it.skip;

onLinux('listens on 127.0.0.1 alone', () => {
  expect(listeningAddresses((pid) => cluster.groups.includes(groupOf(pid)))).toEqual(['127.0.0.1']);
});
