import { type Command, Option } from 'commander';
import type { DiffFlags } from './diff/diff';
import { jobArgument } from './support/find-job';
import { examples } from './support/help';
import { withReplayFlags } from './support/replay-flags';

export function addDiffCommand(program: Command): void {
  const command = program
    .command('diff')
    .description('Show what a rerun of past batches would change, and write nothing')
    .argument('<job>', jobArgument);
  withReplayFlags(command)
    .option('--current', 'read the inputs, settings and tables as they are now, not as they were')
    .addOption(
      new Option('--engine <name>', 'the engine to run on, here').choices(['duckdb', 'spark']),
    )
    .addOption(
      new Option('--master <url>', 'the Spark master to run on (default: local[*])').implies({
        engine: 'spark',
      }),
    )
    .option('--report <file>', 'also write the differences as a web page')
    .option('--exit-code', 'exit with 1 if there are differences')
    .option('--log-file <path>', 'also log to this file, which rotates at 1 MiB')
    .option('--json', 'print the counts of rows as JSON')
    .addHelpText(
      'after',
      examples(
        'bucketline diff ./orders.ts jan.csv --out output/orders',
        'bucketline diff ./shop.ts#orders day-1.csv --tables tables --batch day-1',
        'bucketline diff ./orders.ts --last 7 --report diff.html',
        'bucketline diff ./orders.ts --all --local --exit-code',
      ),
    )
    .action(async (job: string, paths: string[], flags: DiffFlags) => {
      await (await import('./diff/diff.js')).diff(job, paths, flags);
    });
}
