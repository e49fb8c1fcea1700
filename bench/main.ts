// `npm run bench`. Progress goes to stderr, and the tables, as Markdown, to stdout.
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { messageOf } from '../shared/core/errors';
import { renderChart } from './chart';
import { type Options, parseOptions } from './options';
import { type Output, OUTPUTS } from './outputs';
import { race } from './race';
import { describeMachine, loadResults, type Result, saveResult, secondsText } from './results';
import { SCENARIOS } from './scenarios';
import { clean, real } from './scenarios/peers';
import type { Scenario } from './scenarios/scenario';
import { renderTables } from './tables';

async function runTrial(scenario: Scenario<string>, job: string, options: Options): Promise<void> {
  const { size, peers, quick } = options;
  const deferred: (() => Promise<void>)[] = [];
  console.error(`${scenario.title(size)}: ${job}`);
  try {
    const defer = (undo: () => Promise<void>): void => void deferred.push(undo);
    const entered = await scenario.contenders({ job, size, peers, quick, defer });
    if (options.prepare) return;
    const contenders = entered.map((contender) => ({
      ...contender,
      runs: contender.runs === 0 ? 0 : (options.runs ?? contender.runs),
    }));
    const outputs = scenario.outputs ?? (OUTPUTS as Record<string, Output[]>)[job] ?? [];
    const samples = await race(contenders, outputs, (name, { seconds, peakMib }) => {
      console.error(`  ${name}: ${secondsText(seconds)}, ${peakMib.toFixed(0)} MiB`);
    });
    if (quick) return;
    const about = { machine: describeMachine(), date: new Date().toISOString() };
    saveResult(options.results, { scenario: scenario.name, job, size, ...about, samples });
  } finally {
    for (const undo of deferred) await undo();
  }
}

/** A failure does not stop the rest. A missed target is a result, and no failure. */
async function runTrials(scenarios: Scenario<string>[], options: Options): Promise<void> {
  const trials = scenarios.flatMap((scenario) =>
    scenario.jobs.filter((job) => options.jobs.includes(job)).map((job) => ({ scenario, job })),
  );
  if (trials.length === 0) throw new Error('None of these scenarios runs any of these jobs.');
  const failed: string[] = [];
  for (const { scenario, job } of trials) {
    try {
      await runTrial(scenario, job, options);
    } catch (error) {
      console.error(messageOf(error));
      failed.push(`${job} in ${scenario.name}`);
    }
  }
  if (failed.length > 0) throw new Error(`Failed, and not saved: ${failed.join('; ')}.`);
  if (!options.prepare) console.error('Every contender finished, and the answers agree.');
}

function show(scenarios: Scenario<string>[], { results: file, jobs, chart }: Options): void {
  const chosen = ({ scenario, job }: Result): boolean =>
    jobs.includes(job) && scenarios.some(({ name }) => name === scenario);
  const results = loadResults(file).filter(chosen);
  if (results.length === 0)
    throw new Error(`${file} holds no results of these scenarios and jobs.`);
  process.stdout.write(renderTables(scenarios, results));
  if (chart === undefined) return;
  mkdirSync(dirname(chart), { recursive: true });
  writeFileSync(chart, renderChart([real, clean], results));
}

async function main(options: Options): Promise<void> {
  const scenarios = SCENARIOS.filter(({ name }) => options.only.includes(name));
  if (!options.saved) await runTrials(scenarios, options);
  if (options.saved ?? !(options.quick ?? options.prepare)) show(scenarios, options);
}

main(parseOptions(process.argv)).catch((error: unknown) => {
  console.error(messageOf(error));
  process.exitCode = 1;
});
