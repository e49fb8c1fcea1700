import { createReadStream } from 'node:fs';
import { join } from 'node:path';
import { CreateBucketCommand } from '@aws-sdk/client-s3';
import { Upload } from '@aws-sdk/lib-storage';
import {
  localClientOptions,
  localEnvironment,
  useLocalEnvironment,
} from '../../infra/local/environment';
import { startMiniStack } from '../../infra/local/ministack';
import { freePort } from '../../infra/local/server';
import { inputPrefix, outputPrefix } from '../../shared/runs/keys';
import { createS3Client } from '../../shared/storage/s3-client';
import { S3Store } from '../../shared/storage/s3-store';
import { ours } from '../contenders';
import { JOBS } from '../inputs/generate';
import { measure } from '../measure';
import { lambdaBundle, script } from '../programs';
import { filesIn } from '../race';
import { inputOf, ratio, type Scenario, sizeText } from './scenario';

const HANDLER = 'handler';
const LIBRARIES = 'DuckDB and the S3 client';
const THROUGH_S3 = 'through S3';
const DOWNLOAD = 'plain download';
const FOLDER = 'from a folder';

const Bucket = 'bucketline-bench';

/** The command that loads a function's bundle in a fresh process. */
async function loading(source: string): Promise<string[]> {
  return [process.execPath, await script('probes/runtime'), await lambdaBundle(source)];
}

export const coldStart: Scenario = {
  name: 'cold-start',
  title: () => "A handler's cold start, until it is ready for an event",
  jobs: JOBS,
  targets: [ratio(HANDLER, LIBRARIES, 'at most', 1.3)],
  async contenders({ job }) {
    const handler = await loading(`functions/${job}/handler`);
    const libraries = await loading('bench/probes/bare-handler');
    const env = localEnvironment(await freePort());
    return [
      { name: HANDLER, runs: 9, env, command: () => handler },
      { name: LIBRARIES, runs: 9, env, command: () => libraries },
    ];
  },
};

export const s3: Scenario = {
  name: 's3',
  title: (size) => `${sizeText(size)} through S3, on MiniStack`,
  jobs: ['chargepoints'],
  targets: [
    {
      ...ratio(THROUGH_S3, `(${DOWNLOAD} + ${FOLDER})`, 'at most', 1.2),
      value: (of) => of(THROUGH_S3).seconds / (of(DOWNLOAD).seconds + of(FOLDER).seconds),
    },
  ],
  async contenders({ job, size, defer }) {
    const runs = 5;
    const input = await inputOf(job, size);
    const handler = await loading(`functions/${job}/handler`);
    const download = [process.execPath, await script('probes/download'), Bucket];
    const [uploads, results] = [inputPrefix(job, ''), outputPrefix(job, '')];

    const port = await freePort();
    defer((await startMiniStack(port)).stop);
    useLocalEnvironment(port);
    const env = localEnvironment(port);
    const client = createS3Client(localClientOptions(port));
    await client.send(new CreateBucketCommand({ Bucket }));
    const Records = [];
    for (const name of filesIn(input)) {
      const params = { Bucket, Key: uploads + name, Body: createReadStream(join(input, name)) };
      await new Upload({ client, params }).done();
      Records.push(notification(params.Key));
    }
    const event = JSON.stringify({ Records });

    // Outputs left in the bucket would make the next event a repeat, with nothing to do.
    const takeOutputs = async (out: string): Promise<void> => {
      await measure([...download, results, out], env);
      const store = new S3Store(client, Bucket);
      for (const name of filesIn(out)) await store.delete(results + name);
    };
    return [
      {
        name: THROUGH_S3,
        runs,
        env,
        command: () => [...handler, event],
        after: takeOutputs,
        agreesWith: FOLDER,
      },
      { name: DOWNLOAD, runs, env, command: (out) => [...download, uploads, out] },
      { ...(await ours({ job, input, runs })), name: FOLDER },
    ];
  },
};

function notification(key: string): object {
  return {
    eventVersion: '2.1',
    eventSource: 'aws:s3',
    eventName: 'ObjectCreated:CompleteMultipartUpload',
    s3: { bucket: { name: Bucket }, object: { key } },
  };
}
