import { type Command, Option } from 'commander';
import { findJob, jobArgument } from './support/find-job';
import { examples } from './support/help';
import { setOption } from './support/set-flag';
import { print } from './support/terminal';

export function addExplainCommand(program: Command): void {
  program
    .command('explain')
    .description("Show a job's plan, the input columns behind each output column, and its SQL")
    .argument('<job>', jobArgument)
    .addOption(setOption())
    .addOption(
      new Option('--engine <name>', 'whose SQL to show')
        .choices(['duckdb', 'spark'])
        .default('duckdb'),
    )
    .addHelpText(
      'after',
      examples('bucketline explain vehicles', 'bucketline explain ./orders.ts --engine spark'),
    )
    .action(explain);
}

async function explain(
  name: string,
  flags: { set?: string[]; engine: 'duckdb' | 'spark' },
): Promise<void> {
  const { explanation, planFromFlags } = await import('./authoring/explanation.js');
  const job = await findJob(name);
  const { withNarrowSteps } = await import('../shared/runs/incremental/narrow-steps.js');
  const plan = await planFromFlags(job, flags.set);
  const { engine } = flags;
  print(explanation(job, engine === 'duckdb' ? await withNarrowSteps(job, plan) : plan, engine));
}
