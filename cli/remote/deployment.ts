/** Asks AWS which jobs are deployed on a bucket. Without permission the result is empty, and commands still work. */
import { LambdaClient, paginateListFunctions } from '@aws-sdk/client-lambda';
import type { PatternSettings } from '../../shared/job/file-patterns';
import type { JobSettings } from '../../shared/job/settings';
import { readNotifications } from './batch';
import type { Bucket } from './bucket';

export interface DeployedJob {
  description?: string;
  /** The settings that the job was deployed with. A batch's `job.json` overrides them. */
  settings?: JobSettings;
  readsOnlyTables?: boolean;
  /** Whether the job refuses a batch's `job.json`. */
  locksSettings?: boolean;
  patterns?: PatternSettings;
  /** The bucket that its outputs are delivered to, unless that is the one which holds the results. */
  destinationBucket?: string;
}

/** The deployed jobs, keyed by name. */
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

/**
 * Reads job details from one Lambda function. A job's function has the job's description and settings.
 * A sweeper's environment says which jobs read only tables.
 */
function factsOf(about: string, variables: Record<string, string>): [string, DeployedJob][] {
  const { BUCKETLINE_SETTINGS = '{}', BUCKETLINE_FUNCTIONS = '{}' } = variables;
  const [, job, description] = /^Bucketline ([\w-]+): ?(.*)/s.exec(about) ?? [];
  if (job !== undefined) {
    const { BUCKETLINE_PATTERNS: patterns, BUCKETLINE_LOCK_SETTINGS: lock } = variables;
    const { BUCKETLINE_DESTINATION_BUCKET: destinationBucket } = variables;
    const facts = {
      description,
      settings: JSON.parse(BUCKETLINE_SETTINGS) as JobSettings,
      ...(lock === 'true' && { locksSettings: true }),
      ...(destinationBucket && { destinationBucket }),
      ...(patterns && { patterns: JSON.parse(patterns) as PatternSettings }),
    };
    return [[job, facts]];
  }
  return Object.keys(JSON.parse(BUCKETLINE_FUNCTIONS) as object).map((name, at) => [
    name,
    { readsOnlyTables: variables.BUCKETLINE_FOLLOWERS?.[at] === '1' },
  ]);
}
