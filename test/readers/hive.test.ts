import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { date, integer, text } from '../../shared/job/columns';
import { defineJob } from '../../shared/job/job';
import { ask, folderWith, runOn } from '../support/run';
import { read } from './support/read';
import { workbook } from './support/workbook';

const job = defineJob({
  name: 'visits',
  description: 'Its input as it was read',
  inputs: {
    visits: {
      columns: { page: text(), hits: integer(), day: date({ aliases: ['dt'] }), site: text() },
    },
  },
  outputs: { all: { query: ({ visits }) => visits } },
});

async function parquetOf(sql: string) {
  const path = join(folderWith(), 'made.parquet');
  await ask(`COPY (${sql}) TO '${path}'`);
  return readFileSync(path);
}

it('gives the values of folders as columns, to every kind of file, and equal files are no copies', async () => {
  const { csv, codes } = await runOn(job, {
    'visits/dt=2026-01-01/site=a%2Fb/p.csv': 'page,hits\nhome,1\n',
    'visits/dt=2026-01-02/site=a%2Fb/p.csv': 'page,hits\nhome,1\n',
    "visits/dt=2026-01-03/site=l'é 5%/p.parquet": await parquetOf(
      `SELECT 'home' AS page, 3 AS hits`,
    ),
    'visits/dt=2026-01-04/site=__HIVE_DEFAULT_PARTITION__/000000_0': 'home,4\n',
    'visits/dt=2026-01-05/site=x/p.xlsx': workbook({
      S: [
        ['page', 'hits'],
        ['home', 5],
      ],
    }),
    'visits/dt=2026-01-07/site=j/p.jsonl': '{"page":"home","hits":7}\n{"page":"shop","hits":7}\n',
    'visits/dt=2026-01-06/site=folder/p.csv': 'page,hits,site\nhome,6,own\n',
  });

  expect(csv().split('\n').slice(1, -1)).toEqual([
    'home,1,2026-01-01,a/b',
    'home,1,2026-01-02,a/b',
    "home,3,2026-01-03,l'é 5%",
    'home,4,2026-01-04,',
    'home,5,2026-01-05,x',
    'home,6,2026-01-06,own',
    'home,7,2026-01-07,j',
    'shop,7,2026-01-07,j',
  ]);
  expect(codes).toEqual(['NO_HEADER']);
});

it("rejects the rows of a folder whose value is not of the column's type", async () => {
  const { error } = await runOn(job, { 'visits/dt=latest/site=a/p.csv': 'page,hits\nhome,1\n' });
  expect(error?.message).toContain('NOT_A_DATE in day');
});

it('reads a whole double in a text column of Parquet as the id that it was', async () => {
  const values = `(VALUES (70021), (9007199254740991), (2.5), (1e20), ('nan'::DOUBLE)) t(id)`;
  const { rows } = await read(
    { id: text() },
    await parquetOf(`SELECT id::DOUBLE AS id FROM ${values}`),
  );
  expect(rows.flat()).toEqual(['1e+20', '2.5', '70021', '9007199254740991', null]);
});
