import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { integer, text } from '../../shared/job/columns';
import { fromTable } from '../../shared/job/from-table';
import { defineJob } from '../../shared/job/job';
import { folderWith } from '../cli/support';
import { consoleOn, until } from './support';

const visits = defineJob({
  name: 'web-visits',
  description: 'Every visit',
  inputs: { visits: { columns: { id: integer(), page: text() } } },
  tables: { log: { query: ({ visits }) => visits, mode: 'append' } },
});

const pages = defineJob({
  name: 'pages',
  description: 'The pages',
  inputs: { visits: fromTable(visits, 'log') },
  outputs: { all: { query: ({ visits }) => visits } },
});

const log = { job: 'web-visits', table: 'log' };
const day = (from: number) =>
  `id,page\n${Array.from({ length: 20 }, (_, n) => `${from + n},<i>\n`).join('')}`;

async function loaded() {
  const ui = await consoleOn();
  await ui.run(visits, 'one', 'visits.csv', day(0));
  ui.skip(60_000);
  return { ...ui, query: (sql: string) => ui.post('query', {}, { sql }) };
}

it('learns from the bucket alone which jobs there are, and which tables join them', async () => {
  const { run, ask } = await loaded();
  await run(pages, '', '_RERUN', '');
  const { jobs } = await until(async () =>
    [await ask('overview')].find((all) => all.jobs.every(({ loading }) => !loading)),
  );
  expect(jobs).toMatchObject([
    { name: 'pages', reads: [log], writes: [], latest: [{ batch: '', figures: { rows: 20 } }] },
    { name: 'web-visits', reads: [], writes: ['log'] },
  ]);
});

it('describes a table again only after a commit, and previews it from as few files as it can', async () => {
  const { run, ask, s3 } = await loaded();
  const keysRead = async (route: string) => {
    const before = s3.calls.length;
    await ask(route, log);
    return s3.calls.slice(before).map(({ key }) => key);
  };
  expect(await ask('table', log)).toMatchObject({
    title: '"web-visits".log',
    rows: 20,
    columns: [{ name: 'id', type: 'integer' }, { name: 'page' }, { name: '_batch' }],
  });
  // One listing of the log, and one of the destinations.
  expect(await keysRead('table')).toHaveLength(2);

  await run(visits, 'two', 'visits.csv', day(20));
  expect((await ask('table', log)).commits[0]).toMatchObject({
    batch: 'two',
    changes: '20 rows added, 0 changed, 0 removed',
  });
  expect((await keysRead('preview')).filter((key) => key.endsWith('.parquet'))).toHaveLength(1);
  expect((await ask('preview', log)).rows[0]).toEqual(['20', '<i>', 'two']);
  expect((await ask('table', { ...log, table: '../../input' })).code).toBe('NO_SUCH_TABLE');
});

it('answers a query in its own order, and stops an endless one at 1,000 rows', async () => {
  const { query } = await loaded();
  expect(
    await query(
      `from "web-visits".log select id, 'it''s' as t, null as n order by id desc limit 2; -- end`,
    ),
  ).toEqual({
    columns: ['id', 't', 'n'],
    rows: [
      ['19', "it's", null],
      ['18', "it's", null],
    ],
    isCut: false,
    origin: { ...log, conditions: [expect.any(String), expect.any(String)] },
  });
  const { rows, isCut } = await query('from range(1000000000000)');
  expect([rows.length, rows.at(-1), isCut]).toEqual([1000, ['999'], true]);
  expect((await query('from "web-visits".lag')).message).toContain(
    'Did you mean "web-visits".log?',
  );
});

it('lists the tables and describes one, without reading a data file', async () => {
  const { query, store, s3 } = await loaded();
  await store.write('tables/web-visits/uncommitted/part.tmp', '');
  const before = s3.calls.length;
  for (const sql of [
    'show tables',
    '-- all\nSHOW ALL TABLES;',
    'describe',
    'show tables from "web-visits"',
  ])
    expect([sql, (await query(sql)).rows]).toEqual([sql, [['"web-visits".log']]]);
  expect((await query('show tables from other')).rows).toEqual([]);
  const described = async (sql: string) =>
    (await query(sql)).rows.map((row) => row.slice(0, 2).join(' '));
  for (const sql of ['describe "web-visits".log', 'show "web-visits".log;'])
    expect(await described(sql)).toEqual(['id BIGINT', 'page VARCHAR', '_batch VARCHAR']);
  expect(await described('desc select id / 2 as half from "web-visits".log')).toEqual([
    'half DOUBLE',
  ]);
  expect(s3.calls.slice(before).filter(({ key }) => key.endsWith('.parquet'))).toEqual([]);
  expect((await query('describe "web-visits".lag')).code).toBe('NO_SUCH_TABLE');
});

it('tells a table that has no commit from one that does not exist', async () => {
  const answerOf = async (options: object, name: object) =>
    (await consoleOn(options)).ask('table', name);
  for (const declared of [[visits], [pages]])
    expect((await answerOf({ declared }, log)).code).toBe('NO_COMMIT_YET');
  expect(await answerOf({ declared: [visits] }, { ...log, table: 'lag' })).toEqual({
    code: 'NO_SUCH_TABLE',
    message: 'There is no table web-visits.lag. Did you mean "web-visits".log?',
  });
  expect((await answerOf({}, log)).code).toBe('NO_SUCH_TABLE');
  expect((await answerOf({ deployed: ['web-visits'] }, log)).message).toContain(
    'was not given the file of web-visits',
  );
});

it('lets no query read or write a file of this machine', async () => {
  const { query } = await loaded();
  const folder = folderWith({ 'own.csv': 'a\nsecret\n' });
  for (const [sql, why] of [
    [`from read_csv('${join(folder, 'own.csv')}')`, /Permission Error/],
    [`from glob('${folder}/*')`, /Permission Error/],
    [`copy (select 1) to '${join(folder, 'new.csv')}'`, /single SELECT/],
    [`select 1'); copy (select 1) to '${join(folder, 'new.csv')}'; --`, /Parser Error/],
    ['set enable_external_access = true; select 1', /single SELECT/],
  ] as const)
    expect(await query(sql)).toEqual({
      code: 'INVALID_QUERY',
      message: expect.stringMatching(why),
    });
  expect(readdirSync(folder)).toEqual(['own.csv']);
});

it('stops a query when its request is dropped', async () => {
  const { open, pathOf, query, s3 } = await loaded();
  const sql = 'select sum(hash(id + range)) from "web-visits".log, range(1000000000000)';
  // Two take every turn, so a third is answered only if they end.
  const requests = [1, 2].map(() =>
    open(pathOf('query'), { method: 'POST' })
      .on('error', () => {})
      .end(JSON.stringify({ sql })),
  );
  await until(() => s3.calls.filter(({ key }) => key.endsWith('.parquet')).length === 2);
  const third = query('select 7');
  for (const request of requests) request.destroy();
  expect((await third).rows).toEqual([['7']]);
});
