import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { availableParallelism, cpus, totalmem, type } from 'node:os';
import { dirname } from 'node:path';
import { version } from '@duckdb/node-api';
import { PYSPARK } from '../shared/engines/spark/submit';
import { DELTALAKE, POLARS } from './contenders';
import { JOBS } from './inputs/generate';
import type { Sample } from './measure';
import type { Figures, Scenario } from './scenarios/scenario';
import { median } from './statistics';

/** One job's race in one scenario. Ratios are only ever taken within one. */
export interface Result {
  scenario: string;
  job: string;
  /** `--size`, in megabytes. */
  size: number;
  machine: string;
  date: string;
  samples: Record<string, Sample[]>;
}

export function describeMachine(): string {
  const pinned = (name: string, pin: string): string => pin.replace(/.*==/, `${name} `);
  const hardware = `${availableParallelism()} cores of ${cpus()[0]?.model.trim() ?? process.arch}`;
  const memory = `${Math.round(totalmem() / 2 ** 30)} GiB of memory`;
  const software = [
    `Node ${process.versions.node}`,
    `DuckDB ${version().replace(/^v/, '')}`,
    pinned('PySpark', PYSPARK),
    pinned('Polars', POLARS),
    pinned('deltalake', DELTALAKE),
  ];
  return `${hardware}, ${memory}, ${type()}; ${software.join(', ')}`;
}

export function loadResults(file: string): Result[] {
  return existsSync(file) ? (JSON.parse(readFileSync(file, 'utf8')) as Result[]) : [];
}

/** Replaces what the file holds for this scenario and job, and keeps the rest. */
export function saveResult(file: string, result: Result): void {
  const others = loadResults(file).filter(
    ({ scenario, job }) => scenario !== result.scenario || job !== result.job,
  );
  const placeOf = ({ job }: Result): number => JOBS.findIndex((each) => each === job);
  const all = [...others, result].sort((a, b) => placeOf(a) - placeOf(b));
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, `${JSON.stringify(all, null, 2)}\n`);
}

export function figuresOf({ samples }: Result): Figures {
  return (contender) => {
    const runs = samples[contender];
    if (runs === undefined) return { seconds: NaN, peakMib: NaN };
    return {
      seconds: median(runs.map(({ seconds }) => seconds)),
      peakMib: Math.max(...runs.map(({ peakMib }) => peakMib)),
    };
  };
}

/** The results of a scenario, apart for each size at which it was run. */
export function bySize(results: Result[], scenario: Scenario<string>): Map<string, Result[]> {
  const groups = new Map<string, Result[]>();
  for (const result of results.filter((candidate) => candidate.scenario === scenario.name)) {
    const title = scenario.title(result.size);
    groups.set(title, [...(groups.get(title) ?? []), result]);
  }
  return groups;
}

export function secondsText(seconds: number): string {
  return `${seconds.toFixed(seconds < 1 ? 3 : seconds < 10 ? 2 : 1)} s`;
}
