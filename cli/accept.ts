import { type Command, Option } from 'commander';
import type { RerunFlags } from './remote/rerun';
import { UsageError } from './support/exit';
import { examples } from './support/help';
import { remoteJobArgument, withBucketFlags, withWaitFlags } from './support/remote-flags';

export function addAcceptCommand(program: Command): void {
  const command = program
    .command('accept')
    .description('Publish a batch that is held as unusual (in a folder, use run --accept)')
    .argument('<job>', remoteJobArgument)
    .option('--json', 'print the key written or, with --wait, the manifest')
    // These are flags of a local run. They are known only so that the error can say what to do.
    .addOption(new Option('--tables <dir>').hideHelp())
    .addOption(new Option('--out <dir>').hideHelp());
  withBucketFlags(withWaitFlags(command))
    .addHelpText('after', examples('bucketline accept orders --batch 2026-12-24 --wait'))
    .action(async (job: string, flags: RerunFlags & { tables?: string; out?: string }) => {
      if ((flags.tables ?? flags.out) !== undefined) {
        throw new UsageError(
          'accept is for a batch in a bucket. To accept a local run, repeat its command as "bucketline run --accept …".',
        );
      }
      await (await import('./remote/accept.js')).accept(job, flags);
    });
}
