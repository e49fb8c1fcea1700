import type { Command } from 'commander';
import { jobArgument } from './support/find-job';
import { examples } from './support/help';
import { setOption } from './support/set-flag';

export function addCheckCommand(program: Command): void {
  program
    .command('check')
    .description("Check a job's types and queries with no data, and fail on any warning")
    .argument('<job>', jobArgument)
    .addOption(setOption())
    .addHelpText(
      'after',
      examples('bucketline check vehicles', 'bucketline check ./orders.ts --set params.least=100'),
    )
    .action(async (name: string, flags: { set?: string[] }) => {
      await (await import('./authoring/check-job.js')).checkJob(name, flags);
    });
}
