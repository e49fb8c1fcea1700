import { join } from 'node:path';
import { formatNumber } from '../../shared/report/wording';
import { OURS, PEERS } from '../contenders';
import { literal } from '../database';
import { paymentsSql, TOTALS } from './everyday';
import { totalsContenders } from './payment-totals';
import { ratio, type Scenario } from './scenario';

/** The usual size gives 10 million rows, or 1,000 small files. */
const rowsOf = (size: number): number => 20_000 * size;
const filesOf = (size: number): number => 2 * size;
const SMALL_FILE_ROWS = 1000;

const payments = (rows: number): string =>
  `SELECT id, payee, amount, day AS paid_on FROM (${paymentsSql(rows)})`;
const read = (path: string): string => `read_parquet(${path})`;

export const parquet: Scenario<'payments'> = {
  name: 'parquet',
  title: (size) => `${formatNumber(rowsOf(size))} rows of Parquet`,
  jobs: ['payments'],
  targets: [ratio(OURS, PEERS.duckdb, 'at most', 1.2)],
  outputs: [TOTALS],
  contenders: (trial) =>
    totalsContenders(trial, {
      name: 'payments.parquet',
      format: 'parquet',
      rows: payments(rowsOf(trial.size)),
      read,
    }),
};

export const parquetFiles: Scenario<'payments'> = {
  name: 'parquet-files',
  title: (size) => `${formatNumber(filesOf(size))} small Parquet files`,
  jobs: ['payments'],
  targets: [ratio(OURS, PEERS.duckdb, 'at most', 2)],
  outputs: [TOTALS],
  contenders: (trial) =>
    totalsContenders(trial, {
      name: 'payments_*.parquet',
      format: 'parquet',
      rows: payments(SMALL_FILE_ROWS * filesOf(trial.size)),
      read,
      split(rows, folder) {
        const copies = Array.from({ length: filesOf(trial.size) }, (_, at) => {
          const ids = `id > ${at * SMALL_FILE_ROWS} AND id <= ${(at + 1) * SMALL_FILE_ROWS}`;
          return `COPY (FROM payments WHERE ${ids}) TO ${literal(join(folder, `payments_${at}.parquet`))}`;
        });
        return [`CREATE TABLE payments AS ${rows}`, ...copies].join(';\n');
      },
    }),
};
