import { type Command, InvalidArgumentError } from 'commander';
import { jobArgument } from './support/find-job';
import { examples } from './support/help';
import { withReplayFlags } from './support/replay-flags';
import type { TraceFlags } from './trace/trace';

export function addTraceCommand(program: Command): void {
  const command = program
    .command('trace')
    .description('List the input rows behind some rows of an output or a table')
    .argument('<job>', jobArgument)
    .argument('<name>', 'one of its outputs or tables')
    .requiredOption('--where <condition>', 'a SQL condition that chooses the result rows')
    .option(
      '--limit <n>',
      'the most rows to list of each input (default: 50, or 1000000 with --json)',
      parseLimit,
    )
    .option('--json', 'print the trace as JSON');
  withReplayFlags(command)
    .addHelpText(
      'after',
      examples(
        `bucketline trace ./orders.ts totals orders.csv --where "region = 'North'"`,
        `bucketline trace ./orders.ts totals --batch 2026-12-01 --where "region = 'North'" --local`,
        `bucketline trace ./shop.ts#revenue monthly --tables tables --where "month = '2026-12'"`,
      ),
    )
    .action(async (job: string, name: string, paths: string[], flags: TraceFlags) => {
      await (await import('./trace/trace.js')).runTrace(job, name, paths, flags);
    });
}

function parseLimit(text: string): number {
  if (/^[1-9]\d{0,8}$/.test(text)) return Number(text);
  throw new InvalidArgumentError('Give a number of rows, such as 500.');
}
