import type { Command } from 'commander';
import { interruptible } from './support/exit';
import { expandJobs, findJob } from './support/find-job';
import { examples } from './support/help';
import { type BucketFlags, parsePort, withPlaceFlags } from './support/remote-flags';

export function addUiCommand(program: Command): void {
  const command = program
    .command('ui')
    .description('Serve a console for the jobs, batches and tables of the bucket, on this machine')
    .argument('[jobs...]', 'job files, from which it learns the columns of your own jobs')
    .option('--listen <port>', "the console's port; by default, any that is free", parsePort);
  withPlaceFlags(command)
    .addHelpText(
      'after',
      examples('bucketline ui --local', 'bucketline ui ./orders.ts --profile analytics'),
    )
    .action(ui);
}

async function ui(given: string[], flags: BucketFlags & { listen?: number }): Promise<void> {
  const names = (await Promise.all(given.map(expandJobs))).flat();
  const declared = await Promise.all(names.map(findJob));
  const { serve } = await import('./ui/serve.js');
  await interruptible((signal) => serve(declared, flags, signal));
}
