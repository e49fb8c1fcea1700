/** The flags that the commands for a bucket or for tables share, and their parsers. */
import { InvalidArgumentError, Option, type Command } from 'commander';
import { isUnsafeBatch } from '../../shared/runs/batch/membership';

export const remoteJobArgument = "a deployed job's name, or its job file";

export interface BucketFlags {
  bucket?: string;
  stack: string;
  profile?: string;
  region?: string;
  endpointUrl?: string;
  local?: boolean;
  port?: number;
  batch?: string;
  json?: boolean;
}

export interface TableFlags extends BucketFlags {
  tables?: string;
}

export interface WaitFlags {
  wait?: boolean;
  timeout: number;
}

/** Adds the flags that say which bucket, and which batch in it. */
export function withBucketFlags(command: Command): Command {
  return withPlaceFlags(
    command.option('--batch <name>', "the batch's folder under the job's own", parseBatch),
  );
}

export function tablesOption(): Option {
  return new Option('--tables <dir>', 'the folder that holds tables, each at <job>/<table>/');
}

/** Adds the flags that say where the tables are: in a folder, or else in a bucket. */
export function withLakeFlags(command: Command): Command {
  const remote = ['bucket', 'stack', 'profile', 'region', 'endpointUrl', 'local', 'port'];
  return withPlaceFlags(command.addOption(tablesOption().conflicts(remote)));
}

/** Adds the flags that say which bucket. */
export function withPlaceFlags(command: Command): Command {
  const elsewhere = ['profile', 'region', 'endpointUrl'];
  return command
    .optionsGroup('Finding the bucket:')
    .option('--bucket <name>', "the bucket; by default, the stack's BucketName output")
    .option('--stack <name>', 'the CloudFormation stack, or set BUCKETLINE_STACK', defaultStack())
    .option('--profile <name>', 'the AWS profile')
    .option('--region <name>', 'the AWS region')
    .option('--endpoint-url <url>', "an endpoint in place of AWS's", parseUrl)
    .addOption(
      new Option('--local', 'the local stack, with dummy credentials').conflicts(elsewhere),
    )
    .addOption(
      new Option('--port <number>', "the local stack's port, if not 4566")
        .argParser(parsePort)
        .conflicts(elsewhere),
    )
    .optionsGroup('Options:');
}

/** Commander's own `env()` is not used, because it would make the variable conflict with `--tables`. */
function defaultStack(): string {
  const { BUCKETLINE_STACK: stack = '' } = process.env;
  return stack === '' ? 'Bucketline' : stack;
}

export function withWaitFlags(command: Command): Command {
  return command
    .option('--wait', 'follow the run, and show its results or its error')
    .addOption(timeoutOption().implies({ wait: true }));
}

export function timeoutOption(meaning = 'how long to wait'): Option {
  return new Option('--timeout <seconds>', meaning).argParser(parseSeconds).default(1000);
}

export function parseBatch(text: string): string {
  const batch = text.replace(/\/$/, '');
  if (!isUnsafeBatch(batch)) return batch;
  throw new InvalidArgumentError('A batch is a folder path such as 2026/12, without "." or "..".');
}

function parseUrl(text: string): string {
  if (/^https?:\/\//.test(text) && URL.canParse(text)) return text;
  throw new InvalidArgumentError('Give a URL that starts with http:// or https://.');
}

export function parsePort(text: string): number {
  if (/^[1-9]\d*$/.test(text) && Number(text) < 65_536) return Number(text);
  throw new InvalidArgumentError('A port is a number from 1 to 65535.');
}

function parseSeconds(text: string): number {
  if (Number(text) > 0) return Number(text);
  throw new InvalidArgumentError('Give a number of seconds above 0.');
}
