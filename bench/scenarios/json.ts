import { writeFileSync } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { toolsPath } from '../../infra/local/tools';
import { formatNumber } from '../../shared/report/wording';
import { OURS, PEERS } from '../contenders';
import { literal, withDatabase } from '../database';
import { cached } from '../inputs/generate';
import { bucketlineBin, script } from '../programs';
import { paymentsSql, TOTALS } from './everyday';
import { ratio, type Scenario } from './scenario';

const FILE = 'payments.jsonl';
const COLUMNS = `{id: 'BIGINT', payee: 'VARCHAR', amount: 'DECIMAL(12, 2)', paid_on: 'DATE'}`;

/** A line has about 140 bytes. */
const rowsOf = (size: number): number => 6_000 * size;

export const json: Scenario<'payments'> = {
  name: 'json',
  title: (size) => `${formatNumber(rowsOf(size))} rows of JSON Lines`,
  jobs: ['payments'],
  targets: [ratio(OURS, PEERS.duckdb, 'at most', 1.3)],
  outputs: [TOTALS],
  async contenders({ size, defer }) {
    const rows = `SELECT id, payee, amount, day AS paid_on, 'INV-' || hash(id) % 100000000 AS reference,
      {currency: 'GBP', urgent: id % 7 = 0} AS terms FROM (${paymentsSql(rowsOf(size))})`;
    const input = await cached(
      toolsPath('bench', 'inputs'),
      `payments-${size}-json`,
      rows,
      (folder) =>
        withDatabase(async (database) => {
          await database(`COPY (${rows}) TO ${literal(join(folder, FILE))} (FORMAT json)`);
        }),
    );

    const folder = await mkdtemp(join(tmpdir(), 'bucketline-bench-'));
    defer(() => rm(folder, { recursive: true }));
    const sql = join(folder, 'totals.sql');
    writeFileSync(
      sql,
      `COPY (SELECT payee, sum(amount) AS total, max(paid_on) AS last_paid
        FROM read_json(${literal(join(input, FILE))}, format = 'newline_delimited', columns = ${COLUMNS})
        GROUP BY payee ORDER BY payee) TO 'totals/part-0.csv'`,
    );
    const job = join(__dirname, '..', 'inputs', 'payments.ts');
    const [bin, peer] = [await bucketlineBin(), await script('peers/duckdb-script')];
    return [
      {
        name: OURS,
        runs: 7,
        input,
        command: (out) => [process.execPath, bin, 'run', job, input, '--out', out],
      },
      {
        name: PEERS.duckdb,
        runs: 7,
        input,
        command: (out) => [process.execPath, peer, sql, out, TOTALS.name],
        agreesWith: OURS,
      },
    ];
  },
};
