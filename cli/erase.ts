import { type Command, Option } from 'commander';
import type { EraseFlags } from './erase/erase';
import { jobArgument } from './support/find-job';
import { examples } from './support/help';
import { timeoutOption, withLakeFlags } from './support/remote-flags';

const repeated = (value: string, earlier: string[] = []): string[] => [...earlier, value];

export function addEraseCommand(program: Command): void {
  const inBucket = ['bucket', 'stack', 'profile', 'region', 'endpointUrl', 'local', 'port'];
  const command = program
    .command('erase')
    .description("Remove a person's rows from all that a job has stored, and from its later runs")
    .argument('<job>', jobArgument)
    .requiredOption(
      '--column <name>',
      'the column that identifies the person; can be repeated',
      repeated,
    )
    .requiredOption('--value <value>', "the person's value in it, or - to read that from stdin")
    .option('--match-case', 'take values that differ in letter case for different people')
    .option('--jobs <files...>', "the files of other jobs that read this job's tables")
    .addOption(
      new Option('--out <dirs...>', 'with --tables: further folders that hold results').conflicts(
        inBucket,
      ),
    )
    .option('--yes', "erase, although the tables' earlier versions cannot be read afterwards")
    .addOption(timeoutOption('how long to wait for each run of a deployed job'))
    .option('--json', 'print what was done as JSON');
  withLakeFlags(command)
    .addHelpText(
      'after',
      examples(
        'bucketline erase ./shop.ts#orders --column email --value ann@example.com --tables tables --yes',
        'bucketline erase ./orders.ts --column customers.id --column orders.customer --value 1042 --yes',
      ),
    )
    .action(async (job: string, flags: EraseFlags) => {
      await (await import('./erase/erase.js')).erase(job, flags);
    });
}
