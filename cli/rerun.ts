import { type Command, InvalidArgumentError, Option } from 'commander';
import type { BackfillFlags } from './remote/backfill';
import { examples } from './support/help';
import { remoteJobArgument, withBucketFlags, withWaitFlags } from './support/remote-flags';

export function addRerunCommand(program: Command): void {
  const command = program
    .command('rerun')
    .description('Run a batch in the bucket again, though nothing in it has changed')
    .argument('<job>', remoteJobArgument)
    .addOption(
      new Option('--all', 'run every batch of the job, and wait for them').conflicts([
        'batch',
        'failed',
      ]),
    )
    .addOption(new Option('--failed', 'the same, for those that failed').conflicts('batch'))
    .option('--concurrency <number>', 'how many of those run at a time', parseCount, 4)
    .option('--json', 'print the key written or, with --wait, the manifest');
  withBucketFlags(withWaitFlags(command))
    .addHelpText(
      'after',
      examples(
        'bucketline rerun birds --wait --local',
        'bucketline rerun councils --batch 2026/12',
        'bucketline rerun orders --all',
      ),
    )
    .action(async (job: string, flags: BackfillFlags) => {
      if (flags.all ?? flags.failed)
        await (await import('./remote/backfill.js')).backfill(job, flags);
      else await (await import('./remote/rerun.js')).rerun(job, flags);
    });
}

function parseCount(text: string): number {
  if (/^[1-9]\d{0,2}$/.test(text)) return Number(text);
  throw new InvalidArgumentError('Give a number from 1 to 999.');
}
