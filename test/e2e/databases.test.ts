import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { withDatabase } from '../../bench/database';
import { defineJob, dynamodb, integer, postgres } from '../../index';
import { folderWith, read } from '../cli/support';
import { shopBucket } from '../destinations/support/bucket';
import { shop } from '../destinations/support/jobs';
import {
  createDynamoTable,
  csvOf,
  dynamoRows,
  postgresRows,
  rowsWithIds,
  tableRows,
} from '../destinations/support/rows';
import { dynamoError, startServices } from '../destinations/support/services';
import { DEPLOY_TIMEOUT } from './support/stack';

let services: Awaited<ReturnType<typeof startServices>>;
let certificates: string;
let count = 0;

beforeAll(async () => {
  certificates = folderWith();
  const request = 'req -x509 -newkey rsa:2048 -nodes -keyout key -out crt -subj /CN=test -days 2';
  const args = [...request.split(' '), '-addext', 'subjectAltName=IP:127.0.0.1'];
  execFileSync('openssl', args, { cwd: certificates, stdio: 'ignore' });
  const files = {
    'server.key': read(certificates, 'key'),
    'server.crt': read(certificates, 'crt'),
  };
  services = await startServices(['ssl=on'], files);
}, DEPLOY_TIMEOUT);

afterAll(() => services?.stop());

const sql = (text: string) => services.server.query(text);
const statusIn = (manifest) => manifest.tables[0].destinations[0];
const refusal = (message: RegExp) => ({
  behind: true,
  problem: { code: 'DESTINATION_REFUSED', message: expect.stringMatching(message) },
});

/** An empty bucket, and a job that copies one table to a destination. */
function copying(name: string, destination, readTarget: () => Promise<string[]>, isTyped = false) {
  const [bucket, job] = [shopBucket(), shop({ [name]: [destination] }, { isTyped })];
  return {
    ...{ bucket, job, table: destination.table, destination },
    load: async (batch: string, ids: number[], more = {}) =>
      statusIn(await bucket.load(job, batch, rowsWithIds(ids, more))),
    sync: async (full = false) => (await bucket.sync(job, full))[0],
    ids: async () => (await readTarget()).map((line) => Number(JSON.parse(line).id)).sort(),
    async expectEqual() {
      expect(await readTarget()).toEqual(await tableRows(bucket.place, name));
    },
  };
}

/** The job of `copying` for `current`, after `name` has become `label` and `note` has been dropped. */
function withChangedColumns({ name, description, inputs, tables: { current } }) {
  const query = ({ rows }) => rows.rename({ name: 'label' }).drop(['note']);
  const changes = { query, renamed: { name: 'label' }, dropped: ['note'] };
  return defineJob({ name, description, inputs, tables: { current: { ...current, ...changes } } });
}

describe('PostgreSQL', () => {
  function toPostgres(
    name = 'current',
    { table = `t${++count}`, secret = 'shop_db', isTyped = false } = {},
  ) {
    const readTarget = async () =>
      (await services.server.connected((client) => postgresRows(client, table))).rows;
    return copying(name, postgres({ secret, table }), readTarget, isTyped);
  }

  async function withSecret(SecretString: string) {
    const secret = `secret_${++count}`;
    await services.secrets.createSecret({ Name: secret, SecretString });
    return toPostgres('current', { secret });
  }

  it('creates the table with exact types and a primary key, under any name', async () => {
    const table = 'My "orders"; --';
    const { load, expectEqual } = toPostgres('versions', { table, isTyped: true });
    expect(await load('a', [1, 2])).toEqual({
      ...{ table: 'versions', kind: 'postgres', target: `public.${table}`, version: 0 },
      ...{ behind: false, sent: { written: 2, deleted: 0 } },
    });
    await expectEqual();
    const id = `'"My ""orders""; --"'::regclass`;
    const columns = await sql(
      `SELECT attname || ' ' || format_type(atttypid, atttypmod) FROM pg_attribute WHERE attrelid = ${id} AND attnum > 0 ORDER BY attnum`,
    );
    expect(columns.join(', ')).toBe(
      'id bigint, seq bigint, gone boolean, flag boolean, name text, big bigint, amount numeric(38,6), ' +
        'share numeric(4,4), ratio double precision, day date, moment timestamp with time zone, Order text, _batch text, ' +
        'valid_from bigint, valid_to bigint',
    );
    expect(
      await sql(`SELECT pg_get_constraintdef(oid) FROM pg_constraint WHERE conrelid = ${id}`),
    ).toEqual([['PRIMARY KEY (id, valid_from)']]);
  });

  it('sends only the rows that changed, across a compaction and a new column', async () => {
    const { bucket, load, table, destination, expectEqual } = toPostgres('log');
    for (let day = 0; day < 10; day += 1) await load(`day-${day}`, [day, day, 100]);
    expect((await bucket.commitsOf('shop', 'log')).at(-1)).toBe('optimize');
    expect(await bucket.statuses()).toMatchObject([{ version: 9, behind: false }]);
    expect((await load('day-3', [3, 100, 7])).sent).toEqual({ written: 1, deleted: 1 });
    const wide = await bucket.load(
      shop({ log: [destination] }, { isWide: true }),
      'day-10',
      rowsWithIds([21]),
    );
    expect(statusIn(wide).sent).toEqual({ written: 1, deleted: 0 });
    expect(await sql(`SELECT twice FROM ${table} WHERE twice IS NOT NULL`)).toEqual([[42]]);
    expect(await sql(`SELECT count(DISTINCT xmin::text) FROM ${table}`)).toEqual([['12']]);
    await expectEqual();
  });

  it('brings back the row that a retracted batch had displaced, and keeps the rows that refer to it', async () => {
    const { bucket, job, load, sync, table, expectEqual } = toPostgres();
    await load('a', [1, 2]);
    await sql(
      `CREATE TABLE ${table}_notes (id bigint REFERENCES ${table} ON DELETE CASCADE); INSERT INTO ${table}_notes VALUES (2)`,
    );
    expect((await load('b', [2, 3], { note: 'new' })).sent).toEqual({ written: 2, deleted: 0 });
    await bucket.retract(job, 'b');
    await expectEqual();
    expect((await sync(true)).sent).toEqual({ written: 2, deleted: 0 });
    expect(await sql(`TABLE ${table}_notes`)).toEqual([['2']]);
  });

  it('stops at renamed and dropped columns, and follows after the statements that it gives', async () => {
    const { bucket, job, load, expectEqual } = toPostgres();
    await load('a', [1, 2]);
    const changed = withChangedColumns(job);
    const status = statusIn(await bucket.load(changed, 'b', rowsWithIds([3])));
    expect(status).toMatchObject(
      refusal(/RENAME COLUMN "name" TO "label"; .* DROP COLUMN "note";$/),
    );
    await sql(/ALTER TABLE.*/.exec(status.problem.message)[0]);
    expect(await bucket.sync(changed)).toMatchObject([{ behind: false }]);
    await expectEqual();
  });

  it('fills a destination that was added to an old table, and forgets one that was removed', async () => {
    const [first, second] = [toPostgres(), toPostgres()];
    await first.load('a', [1, 2]);
    await first.bucket.sweep(second.job);
    expect([await first.ids(), await second.ids()]).toEqual([
      [1, 2],
      [1, 2],
    ]);
    expect(await first.bucket.statuses()).toMatchObject([{ target: second.table, behind: false }]);
  });

  it.each([
    ['data files', /current\/part-/, 1],
    ['log entries', /_delta_log\/0+[0-8]\.json/, 10],
  ])(
    "rewrites the table once its version's %s have been cleaned up",
    async (_, pattern, version) => {
      const { bucket, load, sync, expectEqual } = toPostgres();
      await load('a', [1, 2]);
      const old = [...bucket.store.objects.keys()];
      for (let seq = 2; seq < 2 + version; seq += 1)
        await bucket.load(shop({ current: [] }), 'a', rowsWithIds([1, 3], { seq }));
      for (const key of old.filter((each) => pattern.test(each))) bucket.store.objects.delete(key);
      expect(await sync()).toMatchObject({
        version,
        behind: false,
        sent: { written: 2, deleted: 1 },
      });
      await expectEqual();
    },
  );

  it('keeps the rows of a dropped table, and follows the table that is built in its place', async () => {
    const { bucket, job, load, ids } = toPostgres();
    await load('a', [1, 2]);
    bucket.remove(/^tables\/shop\/(_bucketline\/)?current\//);
    await bucket.sweep(job);
    expect(await ids()).toEqual([1, 2]);
    expect(await load('b', [2, 3])).toMatchObject({ version: 0, behind: false });
    expect(await ids()).toEqual([2, 3]);
  });

  it('follows a table that was restored from a backup and then changed in another way', async () => {
    const { bucket, load, ids } = toPostgres();
    await load('a', [1]);
    const backup = [...bucket.store.objects];
    await load('b', [2]);
    bucket.store.objects.clear();
    for (const [key, object] of backup) bucket.store.objects.set(key, object);
    expect(await load('c', [3])).toMatchObject({ version: 1, behind: false });
    expect(await ids()).toEqual([1, 3]);
  });

  it.each(['DROP TABLE %', 'TRUNCATE %', 'ALTER TABLE % DROP name'])(
    'fills the table again after %s',
    async (statement) => {
      const { load, table, expectEqual } = toPostgres();
      await load('a', [1, 2]);
      await sql(statement.replace('%', table));
      await load('b', [3]);
      await expectEqual();
    },
  );

  it.each([
    [
      'rows of its own',
      'CREATE TABLE % (id bigint); INSERT INTO % VALUES (9)',
      /rows that Bucketline did not write/,
    ],
    [
      'a column of another type',
      'CREATE TABLE % (id integer)',
      /"id" is integer, and must be bigint/,
    ],
    [
      'several differences',
      'CREATE TABLE % (id integer, name varchar(9), seq bigint PRIMARY KEY)',
      /"id" is integer.*"name" is character varying\(9\), and must be text.*primary key must be/,
    ],
    ['another key', 'CREATE TABLE % (seq bigint PRIMARY KEY)', /primary key must be \(id\)/],
    ['the name of a view', 'CREATE VIEW % AS SELECT 1 AS id', /belongs to a view/],
    [
      'a constraint',
      'CREATE TABLE % (name text CHECK (name IS NULL))',
      /constraint.*SQLSTATE 23514, constraint "t\d+_name_check"\)\.$/,
    ],
    [
      'a required column of its own',
      'CREATE TABLE % (theirs text NOT NULL)',
      /refused a null.*SQLSTATE 23502, column "theirs"\)\.$/,
    ],
    [
      'a trigger that raises a value',
      `CREATE TABLE % (name text); CREATE FUNCTION %_check() RETURNS trigger LANGUAGE plpgsql AS
        'BEGIN RAISE check_violation USING CONSTRAINT = NEW.name; END';
      CREATE TRIGGER guard BEFORE INSERT ON % FOR EACH ROW EXECUTE FUNCTION %_check()`,
      /SQLSTATE 23514\)\.$/,
    ],
    [
      'a generated column',
      'CREATE TABLE % (id bigint, seq bigint GENERATED ALWAYS AS (id) STORED)',
      /Check its generated columns/,
    ],
    [
      'a column whose name has other capitals',
      'CREATE TABLE % ("Name" text)',
      /"Name" must be named "name"/,
    ],
  ])('leaves a target with %s as it is, even with --full', async (_, statement, message) => {
    const { load, sync, table } = toPostgres();
    await sql(statement.replaceAll('%', table));
    const before = await sql(`TABLE ${table}`);
    expect(await load('a', [1])).toMatchObject({ version: null, ...refusal(message) });
    expect(await sync(true)).toMatchObject(refusal(message));
    expect(await sql(`TABLE ${table}`)).toEqual(before);
  });

  it('fills an empty table that has a column of its own', async () => {
    const { load, table } = toPostgres();
    await sql(`CREATE TABLE ${table} (theirs text DEFAULT 'kept', id bigint)`);
    await load('a', [1]);
    await load('b', [1, 2]);
    expect(await sql(`SELECT theirs, id, _batch FROM ${table} ORDER BY id`)).toEqual([
      ['kept', '1', 'b'],
      ['kept', '2', 'b'],
    ]);
  });

  it('updates a table whose key is an identity column', async () => {
    const { load, table, expectEqual } = toPostgres();
    await sql(`CREATE TABLE ${table} (id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY)`);
    await load('a', [5, 6]);
    await load('b', [6, 7]);
    await expectEqual();
  });

  it('moves a unique value to another key in a rewrite, and swaps two under a deferrable constraint', async () => {
    const { bucket, job, load, sync, table, expectEqual } = toPostgres();
    const named = (...pairs: [number, string][]) =>
      bucket.load(job, 'a', csvOf(pairs.map(([id, name]) => ({ id, name, seq: 1, gone: false }))));
    await load('a', [1], { name: 'x' });
    await sql(`CREATE UNIQUE INDEX one_name ON ${table} (name)`);
    // Every row goes, so this is a rewrite.
    expect(statusIn(await named([2, 'x'], [3, 'y']))).toMatchObject({ behind: false });
    expect(statusIn(await named([2, 'y'], [3, 'x']))).toMatchObject(
      refusal(/DEFERRABLE.*constraint "one_name"/),
    );
    await sql(`ALTER TABLE ${table} ADD UNIQUE USING INDEX one_name DEFERRABLE`);
    await sync();
    await expectEqual();
  });

  it('creates tables in a database that publishes all its tables', async () => {
    const [current, log] = [toPostgres(), toPostgres('log')];
    await sql('CREATE PUBLICATION everything FOR ALL TABLES');
    try {
      for (const { load } of [current, log])
        expect(await load('a', [1, 2])).toMatchObject({ behind: false });
      expect(await current.load('a', [2, 3])).toMatchObject({ behind: false });
      expect(await log.load('a', [2, 3])).toMatchObject(refusal(/REPLICA IDENTITY FULL/));
      await sql(`ALTER TABLE ${log.table} REPLICA IDENTITY FULL`);
      await log.sync();
      await log.expectEqual();
    } finally {
      await sql('DROP PUBLICATION everything');
    }
  });

  it('stops at an old backup that has as many rows as the table, until --full', async () => {
    const { load, sync, table, ids } = toPostgres();
    await load('a', [1]);
    await sql(`CREATE TABLE ${table}_backup AS TABLE ${table}`);
    await load('a', [2]);
    await sql(`DROP TABLE ${table}; CREATE TABLE ${table} AS TABLE ${table}_backup`);
    expect(await sync()).toMatchObject(refusal(/restored it from a backup/));
    expect(await ids()).toEqual([1]);
    await sync(true);
    expect(await load('b', [3])).toMatchObject({ behind: false, sent: { written: 1 } });
    expect(await ids()).toEqual([2, 3]);
  });

  it('indexes the batches of an append table that was there before, once', async () => {
    const { load, table } = toPostgres('log');
    await sql(`CREATE TABLE ${table} (id bigint)`);
    await load('a', [1]);
    await load('b', [2]);
    expect(
      await sql(`SELECT indexdef FROM pg_indexes WHERE 'public.' || tablename = '${table}'`),
    ).toEqual([[expect.stringContaining('(_batch)')]]);
  });

  it('stops at a row that someone else has added, until --full', async () => {
    const { load, sync, table, ids } = toPostgres();
    await load('a', [1]);
    await sql(`INSERT INTO ${table} (id) VALUES (9)`);
    expect(await load('b', [2])).toMatchObject({ version: 0, ...refusal(/Someone else/) });
    expect(await ids()).toEqual([1, 9]);
    expect(await sync(true)).toMatchObject({ version: 1, behind: false });
    expect(await ids()).toEqual([1, 2]);
  });

  it("does not replace another bucket's copy, until --full", async () => {
    const table = `t${++count}`;
    const [production, staging] = [
      toPostgres('current', { table }),
      toPostgres('current', { table }),
    ];
    await production.load('a', [1]);
    expect(await staging.load('a', [2])).toMatchObject(refusal(/another job, bucket or folder/));
    expect(await production.ids()).toEqual([1]);
    await staging.sync(true);
    expect(await production.ids()).toEqual([2]);
  });

  it('refuses a NUL character by column and batch, and catches up once that is corrected', async () => {
    const { bucket, job, load, ids } = toPostgres('current', { isTyped: true });
    await load('a', [1]);
    const manifest = await bucket.load(job, 'b', rowsWithIds([2], { note: 'private\0' }));
    expect(manifest.warnings).toEqual([
      refusal(/"Order" has a NUL character in the batch "b"/).problem,
    ]);
    expect(JSON.stringify(manifest)).not.toContain('private');
    expect(bucket.store.text('output/shop/b/_report.html')).toMatch(
      /PostgreSQL public.t\d+: version 0, behind/,
    );
    expect(await ids()).toEqual([1]);
    expect(await load('b', [2])).toMatchObject({ version: 2, behind: false });
  });

  it.each([
    ['x'.repeat(64), /longer than the 63 bytes/],
    ['xmin', /system column/],
  ])('refuses a column named %s', async (column, message) => {
    const copyTo = [postgres({ secret: 'shop_db', table: `t${++count}` })];
    const job = defineJob({
      ...{ name: 'shop', description: '', inputs: { rows: { columns: { [column]: integer() } } } },
      tables: { all: { query: ({ rows }) => rows, mode: 'append', copyTo } },
    });
    expect(statusIn(await shopBucket().load(job, 'a', `${column}\n1\n`))).toMatchObject(
      refusal(message),
    );
  });

  it('copies NaN and infinities, which only another writer can put in a table', async () => {
    const { bucket, sync, table } = toPostgres();
    await bucket.load(shop({ current: [] }, { isTyped: true }), 'a', rowsWithIds([1, 2, 3]));
    const [key, { body }] = [...bucket.store.objects].find(([each]) =>
      each.includes('shop/current/part-'),
    );
    const folder = folderWith({ before: body });
    const ratio = `CAST(['nan', 'inf', '-inf'][id] AS DOUBLE) AS ratio`;
    await withDatabase((run) =>
      run(
        `COPY (SELECT * REPLACE (${ratio}) FROM read_parquet('${folder}/before')) TO '${folder}/after' (FORMAT parquet)`,
      ),
    );
    await bucket.store.upload(key, join(folder, 'after'));
    await sync();
    expect(await sql(`SELECT ratio FROM ${table} ORDER BY id`)).toEqual([
      [NaN],
      [Infinity],
      [-Infinity],
    ]);
  });

  it("reads RDS's JSON, and verifies the server's certificate", async () => {
    const { port } = services.server;
    const login = {
      host: '127.0.0.1',
      port,
      username: 'postgres',
      password: 'p@ss/word',
      dbname: 'postgres',
      sslmode: 'require',
    };
    const attempt = async (secret) =>
      (await withSecret(typeof secret === 'string' ? secret : JSON.stringify(secret))).load(
        'a',
        [1],
      );
    const ca = read(certificates, 'crt');
    expect(await attempt({ ...login, ca })).toMatchObject({ behind: false });
    expect(
      await attempt(
        `${services.server.url()}?sslmode=verify-full&sslrootcert=${join(certificates, 'crt')}`,
      ),
    ).toMatchObject({ behind: false });
    expect(await attempt(login)).toMatchObject(refusal(/certificate could not be verified/));
    expect(await attempt({ ...login, ca, host: 'localhost' })).toMatchObject(refusal(/ALTNAME/));
    expect(await attempt({ ...login, ca, password: 'wrong' })).toMatchObject(
      refusal(/user or the password/),
    );
    expect(await toPostgres('current', { secret: 'absent' }).load('a', [1])).toMatchObject(
      refusal(/no secret absent/),
    );
  });

  it('lets a batch succeed while the server says nothing, or the table is locked', async () => {
    const silent = createServer((socket) => socket.resume().on('error', () => undefined)).listen(
      0,
      '127.0.0.1',
    );
    await once(silent, 'listening');
    const [mute, locked] = [
      await withSecret(`postgres://u:p@127.0.0.1:${silent.address()['port']}/db`),
      toPostgres(),
    ];
    await locked.load('a', [1]);
    const statuses = await services.server.connected(async (client) => {
      await client.query(`BEGIN; LOCK ${locked.table}`);
      return Promise.all([mute.load('a', [1]), locked.load('b', [2])]);
    });
    await once(silent.close(), 'close');
    expect(statuses.map(({ problem }) => `${problem.code} ${problem.message}`)).toEqual([
      expect.stringMatching(/^DESTINATION_BEHIND .*did not answer within 5 seconds/),
      expect.stringMatching(/^DESTINATION_BEHIND .*holds a lock/),
    ]);
    await locked.bucket.sweep(locked.job);
    await locked.expectEqual();
  });
});

describe('DynamoDB', () => {
  async function toDynamo(key: object = { id: 'N' }, name = 'current', isTyped = false) {
    const table = `table${++count}`;
    await createDynamoTable(services.dynamo, table, key);
    return copying(name, dynamodb({ table }), () => dynamoRows(services.dynamo, table), isTyped);
  }

  afterEach(() => {
    services.proxy.onWrite = undefined;
  });

  it('writes typed items, and then only the changes, with no scan', async () => {
    const { bucket, job, load, table, expectEqual } = await toDynamo({ id: 'N' }, 'current', true);
    const ids = Array.from({ length: 60 }, (_, id) => id);
    const values = { note: '\0', share: '0.5', day: '2026-01-02', moment: '2026-01-02 03:04:05' };
    await load('a', ids, values);
    expect(
      (await services.dynamo.getItem({ TableName: table, Key: { id: { N: '7' } } })).Item,
    ).toEqual({
      ...{
        id: { N: '7' },
        seq: { N: '1' },
        gone: { BOOL: false },
        name: { S: 'n7' },
        Order: { S: '\0' },
      },
      ...{ share: { N: '0.5' }, day: { S: '2026-01-02' }, _batch: { S: 'a' } },
      moment: { S: '2026-01-02T03:04:05.000000Z' },
    });
    services.proxy.operations.length = 0;
    expect((await load('a', [...ids.slice(2), 99], values)).sent).toEqual({
      written: 1,
      deleted: 2,
    });
    await bucket.sweep(job);
    expect(services.proxy.operations).toEqual([
      'DescribeTable',
      'BatchWriteItem',
      'BatchWriteItem',
    ]);
    await expectEqual();
  });

  it('follows renamed and dropped columns in every item', async () => {
    const { bucket, job, load, expectEqual } = await toDynamo();
    await load('a', [1, 2]);
    const manifest = await bucket.load(withChangedColumns(job), 'b', rowsWithIds([3]));
    expect(statusIn(manifest).sent).toEqual({ written: 3, deleted: 0 });
    await expectEqual();
  });

  it('removes what half a commit wrote, when a newer version has taken that back', async () => {
    const { load, expectEqual } = await toDynamo();
    await load('a', [1, 2]);
    services.proxy.onWrite = async (input, forward) => {
      await forward(input);
      return dynamoError('InternalServerError', 500);
    };
    const failed = await load('b', [2, 3]);
    expect(failed).toMatchObject({ version: 0, behind: true });
    expect(failed.problem.message).toMatch(
      /DynamoDB failed with InternalServerError\. The sweeper/,
    );
    services.proxy.onWrite = undefined;
    expect((await load('b', [4])).sent).toEqual({ written: 2, deleted: 1 });
    await expectEqual();
  });

  it('repairs what a stalled writer overwrites after a newer version has been copied', async () => {
    const { bucket, job, load, ids, expectEqual } = await toDynamo();
    await load('a', [1]);
    let stalled;
    const resume = await new Promise<() => void>((reached) => {
      services.proxy.onWrite = async (input, forward) => {
        services.proxy.onWrite = undefined;
        await new Promise<void>((resolve) => reached(resolve));
        return forward(input);
      };
      stalled = load('b', [2]);
    });
    bucket.remove(/_destinations\/.*_lock$/);
    expect(await load('c', [2], { gone: true })).toMatchObject({ behind: false });
    resume();
    expect(await stalled).toMatchObject({ behind: true });
    await bucket.sweep(job);
    expect(await ids()).toEqual([1]);
    await expectEqual();
  });

  it('writes nothing of a commit with a row that it cannot store', async () => {
    const { load, ids } = await toDynamo();
    await load('a', [1]);
    const status = await load('a', [2], { note: 'x'.repeat(210_000) });
    expect(status).toMatchObject({
      version: 0,
      ...refusal(/batch "a" is larger than DynamoDB's 400 KB/),
    });
    expect(await ids()).toEqual([1]);
  });

  it('refuses a table that is missing, has another key, or has items of its own', async () => {
    const missing = copying('current', dynamodb({ table: 'absent' }), undefined);
    expect(await missing.load('a', [1])).toMatchObject(refusal(/no such table/));
    expect(await (await toDynamo({ id: 'S' })).load('a', [1])).toMatchObject(
      refusal(/key is id \(S\), and must be id \(N\)/),
    );
    const { load, sync, table, ids } = await toDynamo();
    await services.dynamo.putItem({ TableName: table, Item: { id: { N: '9' } } });
    expect(await load('a', [1])).toMatchObject(refusal(/items that Bucketline did not write/));
    expect(await sync(true)).toMatchObject(refusal(/items that Bucketline did not write/));
    expect(await ids()).toEqual([9]);
  });

  it("does not replace another bucket's copy until --full, and fills a table that was created again", async () => {
    const { job, load, table, ids } = await toDynamo();
    await load('a', [1]);
    const other = shopBucket();
    expect(statusIn(await other.load(job, 'a', rowsWithIds([2])))).toMatchObject(
      refusal(/another job, bucket/),
    );
    await other.sync(job, true);
    expect(await ids()).toEqual([2]);
    await services.dynamo.deleteTable({ TableName: table });
    await createDynamoTable(services.dynamo, table, { id: 'N' });
    await other.load(job, 'b', rowsWithIds([3]));
    expect(await ids()).toEqual([2, 3]);
  });
});
