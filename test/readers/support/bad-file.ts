/** Batches in which one file is far worse than the input as a whole. */
import { lines } from '../../support/run';

const day = (good: number, bad: number): string =>
  lines('CPID,PluginDuration') + 'A,1\n'.repeat(good) + 'A,unknown\n'.repeat(bad);

/** For the chargepoints job. An earlier file has a bad row too, and so the input's first reject. */
export const withDay = (good: number, bad: number): Record<string, string> => ({
  'day_1.csv': day(3000, 1),
  'day_2.csv': day(good, bad),
});

/** The good and the bad rows of `day_2.csv`, the share that is allowed, and whether the run fails. */
export const badFileCases: [good: number, bad: number, maxRejectRatio: number, fails: boolean][] = [
  [0, 10, 0.01, true],
  [4, 6, 0.59, true],
  [4, 6, 0.6, false],
  [5, 5, 0.01, false],
  [0, 9, 0.01, false],
];
