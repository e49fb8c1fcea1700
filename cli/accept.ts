import type { Command } from 'commander';
import type { RerunFlags } from './remote/rerun';
import { examples } from './support/help';
import { remoteJobArgument, withBucketFlags, withWaitFlags } from './support/remote-flags';

export function addAcceptCommand(program: Command): void {
  const command = program
    .command('accept')
    .description('Publish a batch that is held as unusual (in a folder, use run --accept)')
    .argument('<job>', remoteJobArgument)
    .option('--json', 'print the key written or, with --wait, the manifest');
  withBucketFlags(withWaitFlags(command))
    .addHelpText('after', examples('bucketline accept orders --batch 2026-12-24 --wait'))
    .action(async (job: string, flags: RerunFlags) => {
      await (await import('./remote/accept.js')).accept(job, flags);
    });
}
