/** Inputs that leave the reader's fastest path, each beside the same rows in one clean file. */
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { toolsPath } from '../../infra/local/tools';
import { formatNumber } from '../../shared/report/wording';
import { cached } from '../inputs/generate';
import { bucketlineBin } from '../programs';
import type { Contender } from '../race';
import { linesSql, PLAIN, TOTALS, written } from './everyday';
import { checkRejects } from './irregular';
import { ratio, type Scenario } from './scenario';

const CLEAN = 'clean';
const BREAKS = 'line breaks in 2% of rows';
const SENSITIVE = 'a sensitive column';
const TOO_WIDE = 'a sensitive column, and 1% of rows too wide';
const ONE_FILE = 'one file';
const SMALL_FILES = '1,000 small files';
const ONE_GZIP = 'one gzip file';
const SMALL_GZIPS = '1,000 small gzip files';

const FILES = 1_000;
const ROWS_PER_WIDE_ROW = 100;
const RUNS = 11;

const rowsOf = (size: number): number => 6_000 * size;
const rowsPerSmallFile = (size: number): number => 2 * size;

/** An address of two lines, in a column that the job does not use. */
const WITH_BREAKS = {
  ...PLAIN,
  reference: `if(id % 50 = 0, '"Flat ' || id % 90 || ', Mill House' || chr(10) || 'Leeds, LS1 4AP"', ${PLAIN.reference})`,
};

/** The wide rows are added to the good rows, so that the answer stays that of the clean file. */
const WITH_WIDE_ROWS = {
  ...PLAIN,
  bad: `if(id % ${ROWS_PER_WIDE_ROW} = 0, concat_ws(',', id, 'Ash, Oak and Co', amount, day, 'INV-1') || chr(10), '')`,
};

export const cliffs: Scenario<'payments'> = {
  name: 'cliffs',
  title: (size) =>
    `${formatNumber(rowsOf(size))} untidy rows, and ${formatNumber(FILES * rowsPerSmallFile(size))} rows in small files`,
  jobs: ['payments'],
  targets: [
    ratio(BREAKS, CLEAN, 'at most', 1.15),
    ratio(TOO_WIDE, SENSITIVE, 'at most', 1.5),
    ratio(SMALL_FILES, ONE_FILE, 'at most', 2.5),
    ratio(SMALL_GZIPS, ONE_GZIP, 'at most', 2.5),
  ],
  outputs: [TOTALS],
  async contenders({ size }) {
    const bin = await bucketlineBin();
    const enter = (name: string, job: string, input: string, agreesWith?: string): Contender => {
      const run = [process.execPath, bin, 'run', join(__dirname, '..', 'inputs', `${job}.ts`)];
      return {
        name,
        runs: RUNS,
        input,
        command: (out) => [...run, input, '--out', out],
        agreesWith,
      };
    };
    const large = (name: string, form: typeof PLAIN): Promise<string> =>
      written(`payments-${size}-${name}`, linesSql(rowsOf(size), form));
    const clean = await large('form-0', PLAIN);
    const lines = linesSql(FILES * rowsPerSmallFile(size), PLAIN);
    const one = await written(`payments-${size}-one-file`, lines);
    const split = (files: number, extension: string): Promise<string> =>
      cached(
        toolsPath('bench', 'inputs'),
        `payments-${size}-${files}-${extension}`,
        lines,
        (folder) => {
          splitFile(join(one, 'payments.csv'), files, join(folder, 'payments'), extension);
          return Promise.resolve();
        },
      );
    return [
      enter(CLEAN, 'payments', clean),
      enter(BREAKS, 'payments', await large('breaks', WITH_BREAKS), CLEAN),
      enter(SENSITIVE, 'sensitive-payments', clean, CLEAN),
      {
        ...enter(TOO_WIDE, 'sensitive-payments', await large('wide', WITH_WIDE_ROWS), CLEAN),
        after: (out) => {
          checkRejects(out, ROWS_PER_WIDE_ROW);
        },
      },
      enter(ONE_FILE, 'payments', one),
      enter(SMALL_FILES, 'payments', await split(FILES, 'csv'), ONE_FILE),
      enter(ONE_GZIP, 'payments', await split(1, 'csv.gz'), ONE_FILE),
      enter(SMALL_GZIPS, 'payments', await split(FILES, 'csv.gz'), ONE_FILE),
    ];
  },
};

/** Writes the rows of a file as `files` files in a new folder, each with the header. */
function splitFile(path: string, files: number, folder: string, extension: string): void {
  const [header, ...rows] = readFileSync(path, 'utf8').trimEnd().split('\n');
  const each = rows.length / files;
  mkdirSync(folder);
  for (let nth = 0; nth < files; nth++) {
    const text = [header, ...rows.slice(nth * each, (nth + 1) * each), ''].join('\n');
    writeFileSync(
      join(folder, `part-${nth}.${extension}`),
      extension === 'csv' ? text : gzipSync(text),
    );
  }
}
