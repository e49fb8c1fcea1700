import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { defineJob, integer, text } from '../../../index';
import { Session } from '../../../shared/engines/duckdb/session';
import { planJob } from '../../../shared/job/plan-job';
import { lines, runOn } from '../../support/run';

afterEach(() => jest.restoreAllMocks());

const jobOf = (output) =>
  defineJob({
    name: 'visits',
    description: '',
    inputs: { visits: { columns: { id: integer(), town: text() } } },
    outputs: { all: { query: ({ visits }) => visits, sorted: false, ...output } },
  });
const files = { 'visits.csv': lines('id,town', '3,York', '1,Bath', '4,', '5,York', '2,Bath') };

describe('an output with sorted: false', () => {
  it.each(['csv', 'parquet'])('has every row as %s, and nothing is sorted', async (format) => {
    const statements = jest.spyOn(Session.prototype, 'rows');
    const [header, ...rows] = await (await runOn(jobOf({ format }), files)).values();
    expect([header, rows.map(([id]) => Number(id)).sort()]).toEqual([
      ['id', 'town'],
      [1, 2, 3, 4, 5],
    ]);
    expect(statements.mock.calls.filter(([sql]) => sql.includes('ORDER BY'))).toEqual([]);
  });

  it('has each row in the folder of its partition', async () => {
    const { out, manifest } = await runOn(jobOf({ partitionBy: ['town'], header: false }), files);
    const ids = (key) => readFileSync(join(out, key), 'utf8').trim().split('\n').sort();
    expect(manifest.outputs[0].files.map(({ key }) => [key.split('/')[1], ids(key)])).toEqual([
      ['town=Bath', ['1', '2']],
      ['town=York', ['3', '5']],
      ['town=__HIVE_DEFAULT_PARTITION__', ['4']],
    ]);
  });

  it('still takes the first rows of a sorted query', async () => {
    const query = ({ visits }) => visits.sort({ id: 'desc' }).limit(2).select(['id']);
    const run = await runOn(jobOf({ query, header: false }), files);
    expect(run.csv().trim().split('\n').sort()).toEqual(['4', '5']);
  });
});

test('sorted must be true or false', () => {
  expect(() => planJob(jobOf({ sorted: 'no' }), { params: {} })).toThrow('The output all: sorted');
});
