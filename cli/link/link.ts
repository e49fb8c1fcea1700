/**
 * This folder implements `bucketline link`, which makes a web page where someone with no AWS account can send files.
 * This file asks the job for its inputs, presigns the requests, stores the page in the bucket, and prints its URL.
 */
import { randomBytes } from 'node:crypto';
import { PutObjectCommand } from '@aws-sdk/client-s3';
import { nearest, quoted } from '../../shared/core/names';
import { MAX_WORKBOOK_BYTES } from '../../shared/readers/limits';
import { formatBytes, formatTime } from '../../shared/report/wording';
import { linkPageKey, receiptName, uploadName } from '../../shared/runs/keys';
import type { Form, FormInput } from '../../shared/schema/links';
import { findBatch, type RemoteBatch, requireDeployedJob } from '../remote/batch';
import { type Bucket, withBucket } from '../remote/bucket';
import { interruptible, UsageError } from '../support/exit';
import { withProgress } from '../support/progress';
import type { BucketFlags } from '../support/remote-flags';
import { complain, print, printJson, tell } from '../support/terminal';
import { askJob, refuseMisspeltJob } from './ask-job';
import type { PageConfig } from './config';
import { renderPage } from './document';
import { Signer } from './sign';
import { templateOf, workbookTemplateOf } from './template';

export interface LinkFlags extends BucketFlags {
  input?: string[];
  /** In seconds. */
  expires: number;
  /** In bytes. */
  maxSize: number;
  timeout: number;
}

const LONGER_LINK_ADVICE = "For a link that lasts, sign with an IAM user's keys.";

export async function link(jobName: string, flags: LinkFlags): Promise<void> {
  if (!flags.batch) throw new UsageError('A link is for one batch. Name it with --batch.');
  if (flags.batch.includes('${filename}')) {
    throw new UsageError("S3 would replace ${filename} in the batch's name. Choose another.");
  }
  const batch = await findBatch(jobName, flags.batch);

  await withBucket(flags, async (bucket) => {
    await requireDeployedJob(bucket, batch);
    await refuseMisspeltJob(bucket, batch);
    const id = randomBytes(16).toString('hex');
    const form = await interruptible((signal) =>
      withProgress(({ step }) => {
        step(`Asking ${batch.job} which files it reads`);
        return askJob(bucket.store, { ...batch, id }, { seconds: flags.timeout, signal });
      }),
    );
    const inputs = chooseInputs(batch.job, form, flags.input);
    const signer = await Signer.for(bucket, flags, flags.expires);
    const page = linkPageKey(batch.job, id);
    await putPage(bucket, page, await configOf(batch, { ...form, inputs }, signer, flags.maxSize));
    const url = await signer.page(page);

    const names = inputs.map(({ name }) => name);
    if (flags.json) {
      const files = inputs.map((input) => ({ input: input.name, key: keyOf(batch, input) }));
      const about = { bucket: bucket.name, job: batch.job, batch: batch.batch };
      const times = { ...signer.expiry, pageExpiresAt: signer.pageExpiresAt };
      printJson({ url, ...times, maxBytes: flags.maxSize, ...about, page, files });
    } else {
      print([[url]]);
      const each = `${names.join(', ')}, of up to ${formatBytes(flags.maxSize)}`;
      tell(
        `Whoever has this link can send one file for ${names.length > 1 ? 'each of ' : ''}${each}.`,
      );
    }
    tellExpiry(signer);
    for (const { input, message, code } of form.warnings) {
      if (input === undefined || names.includes(input)) complain('warning', message, code);
    }
  });
}

function chooseInputs(job: string, { inputs }: Form, wanted?: string[]): FormInput[] {
  const names = inputs.map(({ name }) => name);
  const unknown = wanted?.find((name) => !names.includes(name));
  if (unknown === undefined) return inputs.filter(({ name }) => wanted?.includes(name) ?? true);
  const guess = nearest(unknown, names);
  throw new UsageError(
    `${job} takes no files for an input ${quoted(unknown)}. ` +
      (guess === undefined ? `It takes them for ${names.join(', ')}.` : `Did you mean "${guess}"?`),
  );
}

function keyOf(batch: RemoteBatch, { name, key }: FormInput): string {
  return key ?? batch.input + uploadName(name);
}

export async function configOf(
  target: RemoteBatch,
  form: Form,
  signer: Signer,
  maxBytes: number,
): Promise<PageConfig> {
  const { job, batch, output } = target;
  const inputs = form.inputs.map(async (input) => {
    const storedAs = input.key ?? uploadName(input.name);
    const keys = { file: keyOf(target, input), receipt: output + receiptName(input.name) };
    const requests = await signer.requestsFor(keys, maxBytes);
    const templates = {
      template: templateOf(input),
      workbookTemplate: await workbookTemplateOf(input),
    };
    return { ...input, ...requests, ...templates, storedAs };
  });
  const { description } = form;
  const limits = { maxBytes, maxWorkbookBytes: Math.min(maxBytes, MAX_WORKBOOK_BYTES) };
  return {
    job,
    batch,
    description,
    ...limits,
    ...signer.expiry,
    inputs: await Promise.all(inputs),
  };
}

async function putPage({ client, name }: Bucket, key: string, config: PageConfig): Promise<void> {
  // The page contains presigned requests, so no cache should keep it.
  const headers = { ContentType: 'text/html; charset=utf-8', CacheControl: 'no-store' };
  await client.send(
    new PutObjectCommand({ Bucket: name, Key: key, Body: renderPage(config), ...headers }),
  );
}

function tellExpiry({ expiry: { expiresAt, limitedBy }, pageExpiresAt }: Signer): void {
  const time = formatTime(expiresAt);
  if (limitedBy === 'request') {
    tell(`It expires at ${time}.`);
    if (pageExpiresAt === expiresAt)
      tell("A late sender then sees only S3's own error. With --expires 5d, a page explains it.");
    return;
  }
  complain(
    'warning',
    limitedBy === 'credentials'
      ? `It expires at ${time}, sooner than asked, because the credentials that signed it do. ${LONGER_LINK_ADVICE}`
      : `It expires with the temporary credentials that signed it, which do not say when that is. It may be within the hour, and is ${time} at the latest. ${LONGER_LINK_ADVICE}`,
  );
}
