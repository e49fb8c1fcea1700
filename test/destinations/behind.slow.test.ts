// No database runs here, so every destination is behind. test/e2e has the copies that succeed.
import { join } from 'node:path';
import { defineJob, integer, postgres } from '../../index';
import { sweep } from '../../shared/runs/sweeper';
import { secretsManager } from '../../shared/secrets/secrets-manager';
import { bucketline, folderWith, root } from '../cli/support';
import { deploy, isolateDeployments } from '../runs/support/deployed';
import { BUCKET } from '../storage/fake-s3';
import { consoleOn } from '../ui/support';

isolateDeployments();

/** Nothing listens on port 1. */
const CLOSED = 'postgres://user:hunter2@127.0.0.1:1/shop';

const job = defineJob({
  ...{ name: 'shop', description: '', inputs: { rows: { columns: { id: integer() } } } },
  tables: {
    all: {
      query: ({ rows }) => rows,
      mode: 'append',
      copyTo: [postgres({ secret: 'db', table: 't' })],
    },
  },
});

it('commits the batch, and reports the destination in the manifest, the log, a metric and the console', async () => {
  const read = jest.spyOn(secretsManager, 'read').mockResolvedValue(CLOSED);
  const app = deploy(job);
  const behindCounts = () =>
    app.metrics().flatMap(({ DestinationsBehind }) => DestinationsBehind ?? []);
  await app.upload({ 'rows.csv': 'id\n1\n' });

  const problem = { code: 'DESTINATION_BEHIND', message: expect.stringContaining('ECONNREFUSED') };
  const status = {
    table: 'all',
    kind: 'postgres',
    target: 'public.t',
    version: null,
    behind: true,
    problem,
  };
  expect(app.status().state).toBe('succeeded');
  expect(app.manifest()).toMatchObject({
    tables: [{ version: 0, destinations: [status] }],
    warnings: [problem],
  });
  expect(app.printed).toContainEqual(
    expect.objectContaining({ level: 'WARN', destination: status }),
  );
  expect([read.mock.calls.length, behindCounts()]).toEqual([1, [1]]);

  await sweep({
    ...{ store: app.s3.store, bucket: BUCKET, jobs: ['shop'], withDestinations: ['shop'] },
    ...{ now: Date.now(), scanUploads: false, send: (_, event) => app.invoke(event) },
  });
  expect([read.mock.calls.length, behindCounts()]).toEqual([2, [1, 1]]);
  expect(JSON.stringify([app.printed, app.manifest()])).not.toMatch(/hunter2|127\.0\.0\.1/);

  const ui = await consoleOn({}, app.s3);
  expect((await ui.ask('table', { job: 'shop', table: 'all' })).destinations).toEqual([status]);
});

it('copies from a folder only where the variable is set, and has sync fail while PostgreSQL is behind', async () => {
  const cwd = folderWith({ 'orders.csv': 'id,amount,updated\n1,2,2026-01-01\n' });
  const example = [join(root, 'examples', 'databases', 'job.ts'), '--tables', 'tables'];
  const run = await bucketline(['run', ...example, 'orders.csv', '--batch', 'a'], { cwd });
  expect(run).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('PostgreSQL public.orders: no version yet, behind'),
    stderr: expect.stringMatching(
      /BUCKETLINE_SECRET_SHOP_DB[^]*only a deployed job writes to DynamoDB/,
    ),
  });
  const env = { BUCKETLINE_SECRET_SHOP_DB: CLOSED };
  expect(await bucketline(['sync', ...example], { cwd, env })).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/ECONNREFUSED[^]*Still behind: PostgreSQL public.orders\./),
  });
});
