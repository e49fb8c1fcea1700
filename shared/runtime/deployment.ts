/** What the construct tells a function, through its environment. */
import type { S3Client } from '@aws-sdk/client-s3';
import { OperationalError } from '../core/errors';
import type { Capacity } from '../runs/capacity';
import type { Dispatch } from '../runs/dispatch';
import type { Spark, SparkLimits } from '../runs/glue/cluster';

export function readDeployment(
  client: S3Client,
): Pick<Dispatch, 'layers' | 'capacity' | 'bucket' | 'loadSpark'> {
  const values = readJson('BUCKETLINE_SETTINGS');
  const source = "The deployment's BUCKETLINE_SETTINGS";
  return {
    layers: { deployment: values === undefined ? undefined : { source, values } },
    capacity: readJson('BUCKETLINE_CAPACITY') as Capacity | undefined,
    bucket: process.env.BUCKETLINE_BUCKET,
    loadSpark: sparkOf(client),
  };
}

function sparkOf(client: S3Client): Dispatch['loadSpark'] {
  const { BUCKETLINE_GLUE_JOB: glueJob, BUCKETLINE_BUCKET: bucket } = process.env;
  const limits = readJson('BUCKETLINE_SPARK_LIMITS') as SparkLimits | undefined;
  if (!glueJob || !bucket || limits === undefined) return undefined;

  // Most invocations never need these, and must not pay for loading them.
  const load = async (): Promise<Spark> => {
    const { GlueCluster } = await import('../runs/glue/glue-cluster.js');
    const { S3LargeObjects } = await import('../storage/s3-large-objects.js');
    return {
      cluster: new GlueCluster(glueJob),
      objects: new S3LargeObjects(client, bucket),
      limits,
    };
  };
  let loaded: Promise<Spark> | undefined;
  return () => (loaded ??= load());
}

function readJson(name: string): unknown {
  const text = process.env[name];
  try {
    return text ? JSON.parse(text) : undefined;
  } catch (cause) {
    throw new OperationalError(`${name} is not valid JSON.`, { cause });
  }
}
