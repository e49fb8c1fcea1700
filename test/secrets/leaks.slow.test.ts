import { createHmac } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { duckdbEngine } from '../../shared/engines/duckdb/engine';
import { Session } from '../../shared/engines/duckdb/session';
import { ParquetWriter } from '../../shared/readers/parquet/writer';
import { statementsOf } from '../infra/policy';
import { stackWith, templateOf, testApp } from '../infra/synth';
import { functionOf, textOf } from '../infra/template';
import { parquetOf } from '../readers/support/parquet-of';
import { workbook } from '../readers/support/workbook';
import { deploy, isolateDeployments } from '../runs/support/deployed';
import { filesIn } from '../storage/temporary-folder';
import { ask, folderWith, lines } from '../support/run';
import { fakeSecretsManager } from './fake-secrets-manager';
import { members } from './members-job';

isolateDeployments();
const manager = fakeSecretsManager();

const KEY = 'xyzzy-key-0123456789';
/** Every plain cell has the word "plugh". The key is also looked for in hexadecimal and in base 64. */
const LEAK = new RegExp(
  ['plugh', 'xyzzy', Buffer.from(KEY).toString('hex'), btoa(KEY).slice(0, 16)].join('|'),
  'i',
);
const hmac = (cell: string, key = KEY) => createHmac('sha256', key).update(cell).digest('hex');

const HEADER = ['id', 'email', 'town', 'visits'];
const GOOD = lines(HEADER, '1,Ann.Plugh@example.org,Ely,3');
const SETTINGS = { 'job.json': '{ "maxRejectRatio": 1 }' };

/** Each file has good rows, and rows whose address stands in another column. */
const files = async () => ({
  'members_1.csv': lines(
    HEADER,
    '1,a.plugh@example.org,Ely,3',
    '2,b.plugh@example.org,Ely,4',
    '3,Mr,c.plugh@example.org,Rye,5',
    'd.plugh@example.org,Rye,6',
    '5,Rye,e.plugh@example.org,7',
    '6,Rye,Ayr,f.plugh@example.org',
    '7,g.plugh@example.org,Ayr,many',
    '8,"h.plugh"@example.org,Ayr,1',
    '9,i.plugh@example.org,Ayr,1',
  ),
  'members_2.jsonl': lines(
    '{"id":10,"email":"j.plugh@example.org","town":"Ely","visits":1}',
    '{"id":11,"email":"k.plugh@example.org","town":{"email":"k.plugh@example.org"},"visits":1}',
    '{"id":12,"email":"l.plugh@example.org",',
  ),
  'members_3.xlsx': workbook({
    Sheet: [HEADER, [13, 'm.plugh@example.org', 'Ely', 1], [14, 'x', 'Ely', 'n.plugh@example.org']],
  }),
  'members_4.parquet': await parquetOf(
    `FROM (VALUES (15, 'o.plugh@example.org', 'Ely', 1), (16, 'y', 'p.plugh@example.org', 1)) t(${HEADER})`,
  ),
});

/** Deploys the job, and gathers what it stores, prints, asks of DuckDB, and hands to DuckDB or gets back. */
function watched() {
  const app = deploy(members);
  const scratch: string[] = [];
  const { writeGroup } = ParquetWriter.prototype;
  jest.spyOn(ParquetWriter.prototype, 'writeGroup').mockImplementation(function (rows, chunks) {
    scratch.push(...chunks.map(({ data }) => data.toString('latin1')));
    writeGroup.call(this, rows, chunks);
  });
  const statements = jest.spyOn(Session.prototype, 'rows');
  const runs = jest.spyOn(duckdbEngine, 'run');
  async function everything() {
    const stored = {};
    for (const [key, { body }] of app.s3.store.objects) {
      if (key.startsWith('input/')) continue;
      stored[key] = body.toString('latin1');
      if (!key.endsWith('.parquet')) continue;
      const path = join(folderWith({ 'part.parquet': body }), 'part.parquet');
      stored[key] += JSON.stringify((await ask(`FROM '${path}'`)).getRowsJson());
    }
    const answers = await Promise.allSettled(statements.mock.results.map(({ value }) => value));
    const sql = [statements.mock.calls, answers];
    const tasks = runs.mock.calls;
    return { stored, printed: app.printed, scratch, sql, tasks, variables: process.env };
  }
  return { app, everything };
}

it('neither the key nor a plain cell is stored, logged, written to scratch or given to DuckDB', async () => {
  manager.values.customer_key = KEY;
  const { app, everything } = watched();
  await app.upload({ ...(await files()), ...SETTINGS });
  expect(app.status().state).toBe('succeeded');
  expect(app.text('_rejects.csv').trim().split('\n')).toHaveLength(1 + 9);
  expect(app.manifest().warnings.map(({ code }) => code)).toContain('EXPECTATION_FAILED');

  const found = await everything();
  for (const each of [
    found.scratch,
    ...['output/', 'tables/'].map((root) =>
      Object.entries(found.stored).filter(([key]) => key.startsWith(root)),
    ),
  ]) {
    for (const name of 'abijmo') expect(String(each)).toContain(hmac(`${name}.plugh@example.org`));
  }
  expect(JSON.stringify({ ...found, scratch: undefined })).not.toMatch(LEAK);
  // Two addresses stand under `town` in rows that have not shifted. DuckDB must see those to apply the job's check.
  const inScratch = found.scratch.join().match(new RegExp(`..(?:${LEAK.source})`, 'gis'));
  expect(inScratch?.sort()).toEqual(['e.plugh', 'p.plugh']);
});

it.each([
  ['too many rejects', lines(HEADER, '1,Ely,Rye,a.plugh@example.org'), 'TOO_MANY_REJECTS'],
  [
    'a row in place of the header',
    lines('x,email.plugh@example.org,Ely', 'y,b,Rye'),
    'MISSING_COLUMN',
  ],
  ['a quote that is never closed', `${GOOD}2,"b.plugh@example.org,Ely,1\n`, 'UNCLOSED_QUOTE'],
  ['one person twice', `${GOOD}2,ANN.PLUGH@example.org,Rye,1\n`, 'CONFLICTING_KEY'],
  ['addresses as JSON keys', '{"a.plugh@example.org":1,"id":1}\n', 'MISSING_COLUMN'],
])('nor when the run fails for %s', async (_, file, code) => {
  manager.values.customer_key = KEY;
  const { app, everything } = watched();
  await app.upload({ 'members.csv': file });
  expect(app.status().error.code).toBe(code);
  expect(JSON.stringify(await everything())).not.toMatch(LEAK);
});

it('a deployed job publishes nothing without its secret, and runs at the next event once it is there', async () => {
  process.env.BUCKETLINE_SECRET_CUSTOMER_KEY = 'only for folders';
  const app = deploy(members);
  const event = app.stage({ 'members.csv': GOOD });
  await app.invoke(event);
  expect(app.status().error).toMatchObject({
    code: 'MISSING_SECRET',
    message: expect.stringContaining('Create a secret named customer_key'),
  });
  expect(app.s3.store.keys('tables/')).toEqual([]);
  expect(app.keys().filter((key) => !/_status.json|_report.html/.test(key))).toEqual([]);

  manager.values.customer_key = KEY;
  await app.invoke(event);
  expect(app.text('rows/part-00000.csv')).toContain(hmac('ann.plugh@example.org'));
  expect(await app.writesOf(() => app.invoke(event))).toEqual([]);
});

it("the template has no key, and only the job's own roles can read its secret", () => {
  process.env.BUCKETLINE_SECRET_CUSTOMER_KEY = KEY;
  const app = testApp();
  const { stack } = stackWith({ jobs: [join(__dirname, 'members-job.ts'), 'birds'] }, app);
  const template = templateOf(stack);
  const written = filesIn(app.outdir).map((name) => readFileSync(join(app.outdir, name), 'utf8'));
  expect(written.join()).toContain('customer_key');
  expect(written.join()).not.toMatch(LEAK);

  const grants = statementsOf(template, functionOf(template, 'members').id).filter(({ Action }) =>
    String(Action).includes('secretsmanager'),
  );
  expect(grants.map(({ Action, Resource }) => [Action, textOf(Resource)])).toEqual([
    [
      'secretsmanager:GetSecretValue',
      'arn:aws:secretsmanager:<AWS::Region>:<AWS::AccountId>:secret:customer_key-??????',
    ],
  ]);
  // The other grant is that of the job's Glue role.
  expect(JSON.stringify(template).match(/secretsmanager:Get/g)).toHaveLength(2);
});
