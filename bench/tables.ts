import { bySize, figuresOf, type Result, secondsText } from './results';
import type { Scenario, Target } from './scenarios/scenario';
import { spread } from './statistics';

const DECIMALS = { '×': 2, '%': 1, ' MiB': 0 };

/** The results as Markdown: for each scenario, its targets and then the times behind them. */
export function renderTables(scenarios: Scenario<string>[], results: Result[]): string {
  const machines = new Set(results.map(({ machine }) => `Measured on ${machine}.`));
  const legend =
    'A time is the median of whole processes, and its spread is the range of the runs as a share ' +
    'of it. Memory is the highest peak of any run.';
  const sections = scenarios.flatMap((scenario) =>
    [...bySize(results, scenario)].flatMap(([title, group]) => [
      `### ${title}`,
      ...(scenario.targets.length > 0 ? [targetTable(scenario.targets, group)] : []),
      timeTable(group),
    ]),
  );
  return `${[...machines, legend, ...sections].join('\n\n')}\n`;
}

/** Judged before rounding. A target is not judged where one of its contenders did not run. */
export function verdict({ bound, limit, unit }: Target, value: number): string {
  if (Number.isNaN(value)) return '–';
  const met = bound === 'at most' ? value <= limit : value >= limit;
  return `${value.toFixed(DECIMALS[unit])}${unit}, ${met ? 'met' : '**missed**'}`;
}

function targetTable(targets: Target[], results: Result[]): string {
  return table(
    ['measure', 'target', ...results.map(({ job }) => job)],
    targets.map((target) => [
      target.label,
      `${target.bound} ${target.limit}${target.unit}`,
      ...results.map((result) =>
        verdict(
          target,
          target.jobs?.includes(result.job) === false ? NaN : target.value(figuresOf(result)),
        ),
      ),
    ]),
  );
}

function timeTable(results: Result[]): string {
  const rows = results.flatMap((result) =>
    Object.entries(result.samples).map(([name, runs], index) => {
      const { seconds, peakMib } = figuresOf(result)(name);
      const range = spread(runs.map((run) => run.seconds));
      return [
        index === 0 ? result.job : '',
        name,
        secondsText(seconds),
        range === undefined ? '–' : `${(100 * range).toFixed(0)}%`,
        String(runs.length),
        `${peakMib.toFixed(0)} MiB`,
      ];
    }),
  );
  return table(['job', 'contender', 'time', 'spread', 'runs', 'memory'], rows);
}

/** The first two columns are names, and the rest are figures, set to the right. */
function table(header: string[], rows: string[][]): string {
  const widths = header.map((name, column) =>
    Math.max(3, name.length, ...rows.map((row) => row[column]?.length ?? 0)),
  );
  const rule = widths.map((width, column) => (column < 2 ? '' : ':').padStart(width, '-'));
  const pad = (cell: string, column: number): string =>
    column < 2 ? cell.padEnd(widths[column] ?? 0) : cell.padStart(widths[column] ?? 0);
  return [header, rule, ...rows].map((row) => `| ${row.map(pad).join(' | ')} |`).join('\n');
}
