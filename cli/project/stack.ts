/** What `local up` and `package` share: the project's jobs and options, and building its stack. */
import { mkdtempSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import * as z from 'zod';
import { findJobSources } from '../../infra/job-source';
import { projectRoot } from '../../infra/project';
import type { StackConfig } from '../../infra/stack';
import type { StandaloneStack } from '../../infra/standalone';
import { BucketlineError } from '../../shared/core/errors';
import { packageRoot } from '../../shared/core/package-root';
import { interruptible } from '../support/exit';
import { isJobFile } from '../support/find-job';
import { complain } from '../support/terminal';
import { readJson, testedVersion } from './manifest';

/** The `context` of a cdk.json. */
export type Context = Record<string, unknown> & { bucketline: StackConfig };

/** Only what is read here. The stack checks the other options. */
const jobsSchema = z.array(z.union([z.string(), z.looseObject({ job: z.string() })]));
export const cdkSchema = z.looseObject({
  context: z
    .looseObject({ bucketline: z.looseObject({ jobs: jobsSchema.optional() }).optional() })
    .optional(),
});

/** Throws, naming what to install, unless the CDK's library can be loaded. */
export function requireCdk(command: string): void {
  const { resolve: find } = createRequire(join(packageRoot(), 'package.json'));
  const missing = ['aws-cdk-lib', 'constructs'].filter((name) => {
    try {
      find(name);
      return false;
    } catch {
      return true;
    }
  });
  if (missing.length === 0) return;
  const wanted = missing.map((name) => `"${name}@${testedVersion(name)}"`).join(' ');
  throw new BucketlineError(
    'MISSING_TOOL',
    `"bucketline ${command}" needs ${missing.join(' and ')} to build the stack. In your project, run\n` +
      `  npm install --save-dev ${wanted}\nand then try again.`,
  );
}

/**
 * Moves to the project's folder, because the paths in cdk.json start there. Returns that file's context, with the
 * given jobs after those that it lists. `unlisted` takes the place of the list if there is none.
 */
export function enterProject(given: string[], from: string, unlisted: string[] = []): Context {
  process.chdir(projectRoot());
  const { context = {} } = readJson(resolve('cdk.json'), cdkSchema) ?? {};
  const listed = context.bucketline?.jobs ?? unlisted;
  const entries = given.map((each) => (isJobFile(each) ? resolve(from, each) : each));
  const jobs = [...listed, ...notYetListed([...new Set(entries)], listed)];
  if (jobs.length > 0) return { ...context, bucketline: { ...context.bucketline, jobs } };
  throw new BucketlineError(
    'INVALID_PROJECT',
    `There are no jobs to deploy in ${resolve()}. Name job files, as in ./orders.ts, or list them ` +
      'under context.bucketline.jobs in cdk.json. "bucketline init" makes a project with a job.',
  );
}

/** A job that cdk.json already lists keeps its place and its options. */
function notYetListed(entries: string[], listed: z.infer<typeof jobsSchema>): string[] {
  if (entries.length === 0) return [];
  const known = listed.flatMap((each) =>
    findJobSources(typeof each === 'string' ? each : each.job),
  );
  return entries.flatMap((entry) => {
    const sources = findJobSources(entry);
    const fresh = sources.filter(
      ({ job, file }) => !known.some((each) => each.file === file && each.job.name === job.name),
    );
    if (fresh.length === sources.length) return [entry];
    return fresh.map(({ job, file = '' }) => `${file}#${job.name}`);
  });
}

/** Builds the stack in a temporary folder, shows its warnings, and lends it to `use`. Returns the jobs' names. */
export async function withBuiltStack(
  context: Context,
  use: (built: StandaloneStack, signal: AbortSignal) => Promise<void> | void,
): Promise<string[]> {
  const { buildStandalone } = await import('../../infra/standalone.js');
  return interruptible(async (signal) => {
    const folder = mkdtempSync(join(tmpdir(), 'bucketline-stack-'));
    try {
      const built = await buildStandalone(folder, context);
      signal.throwIfAborted();
      for (const warning of built.warnings) complain('warning', warning);
      await use(built, signal);
      return built.jobs;
    } finally {
      rmSync(folder, { recursive: true, force: true });
    }
  });
}
