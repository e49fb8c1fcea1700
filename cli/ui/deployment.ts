/** What AWS can tell of the jobs on a bucket. A caller who may not ask is told nothing, and misses little. */
import { LambdaClient, paginateListFunctions } from '@aws-sdk/client-lambda';
import type { JobSettings } from '../../shared/job/settings';
import { readNotifications } from '../remote/batch';
import type { Bucket } from '../remote/bucket';

export interface DeployedJob {
  description?: string;
  /** Those that lie under each batch's `job.json`. */
  settings?: JobSettings;
  isFollower?: boolean;
}

/** By job name. */
export type Deployment = Map<string, DeployedJob>;

export async function readDeployment(bucket: Bucket): Promise<Deployment> {
  const [notified, described] = await Promise.all([
    readNotifications(bucket),
    describeFunctions(bucket).catch(() => []),
  ]);
  const jobs: Deployment = new Map(notified?.jobs.map((name) => [name, {}]));
  for (const [name, facts] of described) jobs.set(name, { ...jobs.get(name), ...facts });
  return jobs;
}

async function describeFunctions({ name, client: s3 }: Bucket): Promise<[string, DeployedJob][]> {
  const { region, credentials, endpoint } = s3.config;
  const requestHandler = { connectionTimeout: 3000, socketTimeout: 10_000 };
  const client = new LambdaClient({ region, credentials, endpoint, requestHandler });
  const found: [string, DeployedJob][] = [];
  try {
    for await (const page of paginateListFunctions({ client }, {})) {
      for (const { Description = '', Environment: { Variables = {} } = {} } of page.Functions ?? [])
        if (Variables.BUCKETLINE_BUCKET === name) found.push(...factsOf(Description, Variables));
    }
  } finally {
    client.destroy();
  }
  return found;
}

/** A job's function describes itself, and a sweeper knows which jobs read only tables. */
function factsOf(about: string, variables: Record<string, string>): [string, DeployedJob][] {
  const { BUCKETLINE_SETTINGS = '{}', BUCKETLINE_FUNCTIONS = '{}' } = variables;
  const [, job, description] = /^Bucketline ([\w-]+): ?(.*)/s.exec(about) ?? [];
  if (job !== undefined)
    return [[job, { description, settings: JSON.parse(BUCKETLINE_SETTINGS) as JobSettings }]];
  return Object.keys(JSON.parse(BUCKETLINE_FUNCTIONS) as object).map((name, at) => [
    name,
    { isFollower: variables.BUCKETLINE_FOLLOWERS?.[at] === '1' },
  ]);
}
