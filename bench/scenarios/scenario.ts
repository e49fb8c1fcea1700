import { toolsPath } from '../../infra/local/tools';
import type { Peer } from '../contenders';
import { generate, type JobName, type Size } from '../inputs/generate';
import type { Output } from '../outputs';
import type { Contender } from '../race';

/** What the command line asks of one job in one scenario. */
export interface Trial<Job = JobName> {
  job: Job;
  /** Of the large inputs, in megabytes. Some scenarios take a multiple of it. */
  size: number;
  peers: Peer[];
  /** Only the answers matter, so a slow contender that would check nothing new is left out. */
  quick?: boolean;
  /** Has something undone once the race is over, however it ends. */
  defer: (undo: () => Promise<void>) => void;
}

/** A contender's median time and highest peak. Both are NaN for one that did not run. */
export type Figures = (contender: string) => { seconds: number; peakMib: number };

export interface Target {
  label: string;
  value(figures: Figures): number;
  bound: 'at least' | 'at most';
  limit: number;
  /** The jobs that it is set for, if not all. */
  jobs?: string[];
  unit: '×' | '%' | ' MiB';
}

export interface Scenario<Job = JobName> {
  name: string;
  title(size: number): string;
  jobs: Job[];
  targets: Target[];
  /** What is compared, if not the job's own outputs. */
  outputs?: Output[];
  /** Generates the inputs, and builds or installs the programs. */
  contenders(trial: Trial<Job>): Promise<Contender[]>;
}

export function inputOf(job: JobName, size: Size): Promise<string> {
  return generate(toolsPath('bench', 'inputs'), job, size);
}

/** A target for one contender's time divided by another's. */
export function ratio(of: string, to: string, bound: Target['bound'], limit: number): Target {
  const value = (figures: Figures): number => figures(of).seconds / figures(to).seconds;
  return { label: `${of} ÷ ${to}`, value, bound, limit, unit: '×' };
}

export function sizeText(megabytes: number): string {
  return megabytes < 1_000 ? `${megabytes} MB` : `${megabytes / 1_000} GB`;
}
