import { statSync } from 'node:fs';
import { join } from 'node:path';
import type { Plugin } from 'esbuild';
import { REPORT_FILE } from '../../shared/runs/keys';
import { JOBS } from '../inputs/generate';
import { script } from '../programs';
import { inputOf, type Scenario } from './scenario';

const WITH = 'with the report';
const WITHOUT = 'without';
const RUNS = 11;

/** No setting turns the report off, so it is left out of the build. */
const noReport: Plugin = {
  name: 'no-report',
  setup(bundler) {
    bundler.onLoad({ filter: /shared.report.report\.ts$/ }, () => ({
      contents: `export const renderReport = () => '';`,
    }));
  },
};

/** The cost is that of loading the report's code, querying its chart and rendering the page. */
export const report: Scenario = {
  name: 'report',
  title: () => "The report's share of a small run",
  jobs: JOBS,
  targets: [
    {
      label: 'share of the run',
      value: (of) => 100 * (1 - of(WITHOUT).seconds / of(WITH).seconds),
      bound: 'at most',
      limit: 10,
      unit: '%',
    },
  ],
  async contenders({ job }) {
    const input = await inputOf(job, 'real');
    const whole = [process.execPath, await script('probes/run'), job, input];
    const stripped = [process.execPath, await script('probes/run', noReport), job, input];
    return [
      { name: WITH, runs: RUNS, input, command: (out) => [...whole, out] },
      {
        name: WITHOUT,
        runs: RUNS,
        command: (out) => [...stripped, out, 'no-chart'],
        agreesWith: WITH,
        after(out) {
          if (statSync(join(out, REPORT_FILE)).size === 0) return;
          throw new Error('The build that should have no report wrote one. Has its module moved?');
        },
      },
    ];
  },
};
