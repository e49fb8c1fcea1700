/** The payments job beside bare DuckDB, over one file in any format that DuckDB can write. */
import { writeFileSync } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { toolsPath } from '../../infra/local/tools';
import { OURS, PEERS } from '../contenders';
import { literal, withDatabase } from '../database';
import { cached } from '../inputs/generate';
import { bucketlineBin, script } from '../programs';
import type { Contender } from '../race';
import { TOTALS } from './everyday';
import type { Trial } from './scenario';

interface PaymentsFile {
  name: string;
  format: 'json' | 'parquet';
  /** The query that makes its rows. */
  rows: string;
  /** How bare DuckDB reads it, given its path as a literal. */
  read: (path: string) => string;
  /** Writes the rows to a folder as several files, in place of one. `name` is then a pattern that matches them. */
  split?: (rows: string, folder: string) => string;
}

export async function totalsContenders(
  { size, defer }: Trial<'payments'>,
  { name, format, rows, read, split }: PaymentsFile,
): Promise<Contender[]> {
  const input = await cached(
    toolsPath('bench', 'inputs'),
    `payments-${size}-${format}${split ? '-files' : ''}`,
    split?.(rows, '') ?? rows,
    (folder) =>
      withDatabase(async (database) => {
        const whole = `COPY (${rows}) TO ${literal(join(folder, name))} (FORMAT ${format})`;
        await database(split?.(rows, folder) ?? whole);
      }),
  );

  const folder = await mkdtemp(join(tmpdir(), 'bucketline-bench-'));
  defer(() => rm(folder, { recursive: true }));
  const sql = join(folder, 'totals.sql');
  writeFileSync(
    sql,
    `COPY (SELECT payee, sum(amount) AS total, max(paid_on) AS last_paid
      FROM ${read(literal(join(input, name)))}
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
}
