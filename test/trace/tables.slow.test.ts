import { cpSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import * as b from '../../index';
import { batchInBucket } from '../../shared/runs/replay/in-bucket';
import { trace } from '../../shared/runs/trace/trace';
import { realClock } from '../../shared/runtime/clock';
import { createHandler } from '../../shared/runtime/handler';
import { environmentSecrets } from '../../shared/secrets/secrets';
import { S3Store } from '../../shared/storage/s3-store';
import { blocksOf, followBlocks } from '../cli/page';
import { bin, bucketline, folderWith, root } from '../cli/support';
import { deploy, isolateDeployments } from '../runs/support/deployed';
import { s3Event } from '../runs/support/s3-event';
import { BUCKET, refusal } from '../storage/fake-s3';
import { lines } from '../support/run';
import { placesOf } from './support';

describe('in a bucket', () => {
  isolateDeployments();

  const same = ({ sales }) => sales;
  const salesJob = (query = same) =>
    b.defineJob({
      name: 'sales',
      description: '',
      defaults: { maxRejectRatio: 1 },
      inputs: {
        sales: { columns: { id: b.integer(), shop: b.text(), amount: b.decimal(), day: b.date() } },
      },
      tables: {
        current: { query, mode: 'merge', key: ['id'] },
        versions: { query, mode: 'history', key: ['id'], order: 'day' },
        daily: {
          query: ({ sales }) => sales.aggregate(['day'], () => ({ rows: b.count() })),
          mode: 'append',
        },
      },
    });
  const reportJob = (input) =>
    b.defineJob({
      name: 'report',
      description: '',
      inputs: { sold: input },
      outputs: {
        totals: {
          query: ({ sold }) => sold.aggregate(['shop'], (r) => ({ total: b.sum(r.amount) })),
        },
      },
    });
  const sales = salesJob();
  const report = reportJob(b.fromTable(sales, 'current'));

  it('follows the rows of tables to the batches that wrote them, and names what it cannot read', async () => {
    const { s3, invoke } = deploy(sales);
    const load = (batch, ...rows) => {
      s3.store.put(`input/sales/${batch}/sales.csv`, lines('id,shop,amount,day', ...rows));
      return invoke(s3Event(`input/sales/${batch}/sales.csv`));
    };
    await load('d1', '1,a,0.1,2026-01-01', '2,a,5,2026-01-01', '3,b,7,2026-01-01');
    await load('d2', '4,b,1,2026-01-02', '2,a,0.2,2026-01-02');
    s3.store.put('input/report/_RERUN', '');
    await createHandler(report, { client: s3.client })(s3Event('input/report/_RERUN'), {
      awsRequestId: 'report',
      getRemainingTimeInMillis: () => 900_000,
    });
    // The report has not run since this batch, so its trace must not see it.
    await load('d3', '5,a,9,2026-01-03', '1,a,oops,2026-01-03');

    const place = {
      store: new S3Store(s3.client, BUCKET),
      secrets: environmentSecrets,
      clock: realClock,
    };
    const open = (job, name) => batchInBucket(job, place, name);
    const traced = async (job, name, where, batch = '') => {
      const past = await open(job, batch);
      const found = await trace({
        job,
        name,
        where,
        batches: [past],
        tables: past.tables,
        open,
        limit: 99,
      });
      return {
        ...found,
        places: placesOf(found.rows),
        told: found.warnings.map(({ message }) => message).join('\n'),
      };
    };
    const writes = s3.writes.length;

    expect(await traced(report, 'totals', "shop = 'a'")).toMatchObject({
      exact: true,
      places: 'd1/sales.csv:2 d2/sales.csv:3',
      chosen: [{ cells: { total: '0.3' } }],
    });
    expect(await traced(sales, 'daily', "day = '2026-01-02'")).toMatchObject({
      exact: true,
      places: 'd2/sales.csv:2 d2/sales.csv:3',
    });
    expect(await traced(sales, 'current', 'amount < 0.15', 'd3')).toMatchObject({
      exact: true,
      places: 'd1/sales.csv:2',
      rejected: [{ batch: 'd3', line: 3, code: 'NOT_A_NUMBER', value: 'oops' }],
    });
    expect(await traced(sales, 'versions', 'amount = 5')).toMatchObject({
      exact: false,
      places: 'd1/sales.csv:3',
      told: expect.stringContaining('valid_to'),
    });
    const doubled = salesJob(({ sales }) => sales.derive((r) => ({ amount: r.amount.times(2) })));
    expect(await traced(doubled, 'current', 'id = 3')).toMatchObject({
      exact: false,
      places: 'd1/sales.csv:4',
      told: expect.stringContaining('sales/d1 now gives other values for 1 traced row'),
    });
    const alone = reportJob({ ...report.inputs.sold, source: { job: 'sales', table: 'current' } });
    expect(await traced(alone, 'totals', "shop = 'b'")).toMatchObject({
      exact: false,
      places: 'd1/null:null d2/null:null',
      told: expect.stringContaining('ends at rows of the table sales.current'),
    });
    const both = b.defineJob({
      name: 'both',
      description: '',
      inputs: { sold: b.fromTable(sales, 'current'), days: b.fromTable(sales, 'daily') },
      outputs: { all: { query: ({ sold, days }) => sold.join(days, { on: 'day', how: 'semi' }) } },
    });
    expect(await traced(both, 'all', 'id = 4')).toMatchObject({
      exact: false,
      places: 'd2/sales.csv:2 d2/sales.csv:3',
      told: expect.stringContaining('sales.sales by way of two tables'),
    });

    s3.store.objects.delete('input/sales/d1/sales.csv');
    s3.intercept = (call, serve) =>
      call.key === 'input/sales/d1/sales.csv'
        ? Promise.resolve(refusal(404, 'NoSuchKey'))
        : serve();
    expect(await traced(report, 'totals', "shop = 'a'")).toMatchObject({
      exact: false,
      places: 'd1/null:null d2/sales.csv:3',
      told: expect.stringMatching(
        /"input\/sales\/d1\/sales.csv" was deleted[^]*sales\/d1 was not traced/,
      ),
    });
    expect(s3.writes).toHaveLength(writes);
  });
});

describe('in a folder', () => {
  const parent = folderWith();
  const cwd = join(parent, 'project');

  it('does what docs/trace.md says', async () => {
    cpSync(join(root, 'examples'), join(cwd, 'examples'), { recursive: true });
    const adapt = (line: string) => line.replace('npx bucketline', `node ${bin('bucketline')}`);
    expect(await followBlocks(blocksOf('trace.md', 'Try it'), cwd, adapt)).toBe(2);
  });

  it('finds the files after the project has moved, and names one that is gone', async () => {
    const moved = join(parent, 'moved');
    renameSync(cwd, moved);
    rmSync(join(moved, 'examples/tables/data/day-2.csv'));
    const args = ['examples/tables/job.ts#orders', 'current', '--tables', 'tables'];

    const { code, stdout, stderr } = await bucketline(
      ['trace', ...args, '--where', 'id < 3', '--json'],
      { cwd: moved },
    );

    expect([code, stderr]).toEqual([1, expect.stringContaining('day-2.csv does not exist')]);
    expect(JSON.parse(stdout)).toMatchObject({
      exact: false,
      rows: [
        { input: 'orders', batch: 'day-1', file: 'day-1.csv', line: 2 },
        { input: 'current', batch: 'day-2', file: null, line: null },
      ],
    });
  });
});
