import type { Command } from 'commander';
import type { NewFlags } from './scaffold/write-job';
import { examples } from './support/help';
import { collect } from './support/set-flag';

export function addNewCommand(program: Command): void {
  program
    .command('new')
    .description('Write a job and its test, with columns inferred from a sample file')
    .argument('<name>', "the job's name: lower-case letters, digits, - and _")
    .requiredOption('--from <sample>', 'a file, or a folder, like those that the job will read')
    .option('--set <key=value>', "an input's setting, for the job's defaults; repeatable", collect)
    .option('--json', 'print the files written and the columns as JSON')
    .addHelpText(
      'after',
      examples(
        'bucketline new orders --from orders.csv',
        'bucketline new sales --from sales.xlsx --set sheet=North --set headerRows=2',
        'bucketline new ledger --from ledger.txt --set widths=9,2 --set encoding=cp850',
      ),
    )
    .action(async (name: string, flags: NewFlags) => {
      await (await import('./scaffold/write-job.js')).writeJob(name, flags);
    });
}
