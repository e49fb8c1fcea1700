import type { Command } from 'commander';
import type { RetractFlags } from './lake/retract';
import { examples } from './support/help';
import {
  parseBatch,
  remoteJobArgument,
  timeoutOption,
  withLakeFlags,
} from './support/remote-flags';

export function addRetractCommand(program: Command): void {
  const command = program
    .command('retract')
    .description("Take a batch's rows out of its job's tables, and wait until they are")
    .argument('<job>', remoteJobArgument)
    .requiredOption('--batch <name>', "the batch's name", parseBatch)
    .addOption(timeoutOption())
    .option('--json', 'print the commits as JSON');
  withLakeFlags(command)
    .addHelpText(
      'after',
      examples(
        'bucketline retract orders --batch day-2 --tables tables',
        'bucketline retract orders --batch 2026/12/01',
      ),
    )
    .action(async (job: string, flags: RetractFlags) => {
      await (await import('./lake/retract.js')).retract(job, flags);
    });
}
