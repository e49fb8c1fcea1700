/** A deployed job that aggregates a table, after one more small batch: on a large table, and on a small one. */
import { randomUUID } from 'node:crypto';
import { CreateBucketCommand } from '@aws-sdk/client-s3';
import {
  localClientOptions,
  localEnvironment,
  useLocalEnvironment,
} from '../../infra/local/environment';
import { startMiniStack } from '../../infra/local/ministack';
import { freePort } from '../../infra/local/server';
import { planJob } from '../../shared/job/plan-job';
import { resolveSettings } from '../../shared/job/settings';
import { formatNumber } from '../../shared/report/wording';
import { MANIFEST_FILE, outputPrefix, partKey, TABLES_ROOT } from '../../shared/runs/keys';
import { definitionOf } from '../../shared/runs/tables/load';
import { withTableStore } from '../../shared/runs/tables/location';
import { realClock } from '../../shared/runtime/clock';
import type { Manifest } from '../../shared/schema/documents';
import type { OutputResult } from '../../shared/schema/results';
import { createS3Client } from '../../shared/storage/s3-client';
import { S3Store } from '../../shared/storage/s3-store';
import { stageRows } from '../../shared/tables/batch-rows';
import { loadBatch } from '../../shared/tables/batches';
import { TableFolder } from '../../shared/tables/folder';
import { maintainTable } from '../../shared/tables/upkeep';
import { literal, withDatabase } from '../database';
import { append, ordersSql } from '../inputs/orders';
import { revenue } from '../inputs/revenue';
import { measure } from '../measure';
import { lambdaBundle, script } from '../programs';
import type { Contender } from '../race';
import { ratio, type Scenario } from './scenario';

const [LARGE, SMALL] = ['on the large table', 'on a hundredth of it'];
const [FIRST_BATCHES, NEW_ROWS] = [50, 2_000];

/** A compaction rewrites small files as one, which the job then reads. */
const MOST_ROWS_READ = 50 * NEW_ROWS;

const rowsAt = (size: number): number => 100_000 * size;

export const following: Scenario<'revenue'> = {
  name: 'following',
  title: (size) =>
    `A job that aggregates ${formatNumber(rowsAt(size))} rows of a table in S3, after a batch of ${formatNumber(NEW_ROWS)}, on MiniStack`,
  jobs: ['revenue'],
  targets: [ratio(LARGE, SMALL, 'at most', 1.5)],
  async contenders({ size, defer }) {
    const handler = [
      process.execPath,
      await script('probes/runtime'),
      await lambdaBundle('bench/probes/revenue-handler'),
    ];
    const port = await freePort();
    defer((await startMiniStack(port)).stop);
    useLocalEnvironment(port);
    const [client, env] = [createS3Client(localClientOptions(port)), localEnvironment(port)];

    const contender = async (name: string, rows: number): Promise<Contender> => {
      const Bucket = `bucketline-bench-${rows}`;
      await client.send(new CreateBucketCommand({ Bucket }));
      const table = new OrdersTable(new S3Store(client, Bucket));
      for (let day = 0; day < FIRST_BATCHES; day += 1) await table.load(rows / FIRST_BATCHES);
      const command = [...handler, JSON.stringify(commitEvent(Bucket))];
      // The first run reads the whole table, and fills the cache.
      const { seconds } = await measure(command, env);
      console.error(`  ${name}, the first run, which is not counted: ${seconds.toFixed(1)} s`);
      await table.takeResult(rows);
      await table.load(NEW_ROWS);
      return {
        name,
        runs: 11,
        env,
        command: () => command,
        async after() {
          await table.takeResult(MOST_ROWS_READ);
          await table.load(NEW_ROWS);
        },
      };
    };
    return [await contender(LARGE, rowsAt(size)), await contender(SMALL, rowsAt(size) / 100)];
  },
};

/** The table in a bucket. Its batches are written as Parquet and committed directly, which is faster than a run. */
class OrdersTable {
  private rows = 0;
  private days = 0;
  /** Each batch's totals, as bare DuckDB computes them, in the form of SQL's VALUES. */
  private readonly totals: string[] = [];

  constructor(private readonly store: S3Store) {}

  load(rows: number): Promise<void> {
    const [{ store }, batch] = [this, `day-${this.days}`];
    const orders = ordersSql(`FROM range(${this.rows}, ${(this.rows += rows)})`, this.days++);
    return withTableStore({ store, prefix: TABLES_ROOT, clock: realClock }, async (tableStore) => {
      const path = await tableStore.engine.tempPath();
      const totals = await withDatabase((database) =>
        database(`SET TimeZone = 'UTC';
          COPY (SELECT * REPLACE (make_timestamptz(epoch_us(updated)) AS updated), ${literal(batch)} AS _batch
            FROM (${orders})) TO ${literal(path)} (FORMAT parquet);
          SELECT format('(''{}'', ''{}'', {}, {}, {})', strftime(month, '%Y-%m'), status, orders, revenue::VARCHAR, largest::VARCHAR)
          FROM (SELECT date_trunc('month', make_timestamp(epoch_us(updated))) AS month, status, count(*) AS orders,
            sum(amount) AS revenue, max(amount) AS largest FROM read_parquet(${literal(path)}) GROUP BY ALL)`),
      );
      this.totals.push(...(totals.flat() as string[]));

      const [output] = planJob(append, resolveSettings(append)).outputs;
      const definition = definitionOf(append, {
        name: 'orders',
        columns: output?.schema,
      } as OutputResult);
      const folder = new TableFolder(tableStore, append.name, 'orders');
      const place = (key: string): Promise<{ path: string }> =>
        store.upload(key, path).then(() => ({ path }));
      const own = await stageRows(folder, definition.layout, [{ partition: {}, place }]);
      const commits = await loadBatch({ batch, run: randomUUID() }, [{ folder, definition, own }]);
      for (const { state } of commits) await maintainTable(folder, state);
    });
  }

  /**
   * Throws if the job's answer is not bare DuckDB's, or if it read too many rows. Then deletes the results, because
   * a job that ran in the last minute first waits for the commits to stop.
   */
  async takeResult(mostRowsRead: number): Promise<void> {
    const prefix = outputPrefix(revenue.name, '');
    const read = async (key: string): Promise<string> => String((await this.store.read(key))?.body);
    const expected = await withDatabase((database) =>
      database(`SELECT concat_ws(',', month, status, sum(orders), sum(revenue), max(largest))
        FROM (VALUES ${this.totals.join()}) t(month, status, orders, revenue, largest)
        GROUP BY month, status ORDER BY month, status`),
    );
    const wanted = [
      'month,status,orders,revenue,largest',
      ...(expected.flat() as string[]),
      '',
    ].join('\n');
    const found = await read(partKey(prefix, 'monthly', 0, 'csv'));
    if (found !== wanted) throw new Error(`The job gave\n${found}\nBare DuckDB gave\n${wanted}`);
    const [source] = (JSON.parse(await read(prefix + MANIFEST_FILE)) as Manifest).sources ?? [];
    if ((source?.rowsRead ?? Infinity) > mostRowsRead)
      throw new Error(`The job read too much: ${JSON.stringify(source)}`);
    for (const { key } of (await this.store.list(prefix, { recursive: true })).objects)
      await this.store.delete(key);
  }
}

function commitEvent(bucket: string): object {
  const key = `${TABLES_ROOT}${append.name}/orders/_delta_log/00000000000000000000.json`;
  return {
    source: 'aws.s3',
    'detail-type': 'Object Created',
    detail: { bucket: { name: bucket }, object: { key } },
  };
}
