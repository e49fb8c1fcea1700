// Usage: npm run fuzz [-- <times as many cases as in CI> [<seed>]]
// Runs the reader's property tests for long, by default from a fresh seed. A hang ends in a timeout.
import { spawnSync } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { createRequire } from 'node:module';

const [times = '30', seed = String(randomInt(2 ** 31))] = process.argv.slice(2);
console.error(`To repeat this run: npm run fuzz -- ${times} ${seed}`);

const jest = createRequire(__filename).resolve('jest/bin/jest');
const tests = 'test/readers/(aggregates|mutations|records|values)';
const { status } = spawnSync(
  process.execPath,
  [jest, '--selectProjects', 'slow', '--testPathPatterns', tests],
  {
    env: { ...process.env, BUCKETLINE_FUZZ: times, BUCKETLINE_SEED: seed },
    stdio: 'inherit',
  },
);
process.exitCode = status ?? 1;
