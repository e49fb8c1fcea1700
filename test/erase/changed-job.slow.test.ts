/** Erasing in a folder while a rename has not reached every result, or while a batch is held. */
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { folderSite } from '../../cli/erase/in-folder';
import { defineJob, fromTable, integer, runJob, text } from '../../index';
import { erasePerson } from '../../shared/runs/erase/erase';
import { findPerson } from '../../shared/runs/erase/person';
import { diffJob } from '../../shared/runs/diff/diff-job';
import { batchesInFolder } from '../../shared/runs/replay/in-folder';
import { filesIn, folderWith, read } from '../cli/support';
import { dateOf, HOLD, salesJob, salesOf, WEEK } from '../runs/unusual/support';
import { keysWith } from './support/people';

function workspace() {
  const home = folderWith();
  const [tables, file] = [join(home, 'tables'), (batch) => join(home, `${batch}.csv`)];
  const site = () => folderSite(tables, []);
  return {
    ...{ tables, file, site },
    run(job, batch?: string, content?: string, more = {}) {
      if (content !== undefined) writeFileSync(file(batch), content);
      const out = join(tables, '_output', job.name, batch ?? '');
      return runJob(job, { tables, out, ...(batch && { batch, inputs: [file(batch)] }), ...more });
    },
    async erase(job, column: string, value: string, otherJobs = []) {
      const person = await findPerson(job, { columns: [column], value }, site().secrets);
      return erasePerson(site(), job, person, { otherJobs, onProgress() {} });
    },
    traces: (pattern: RegExp) =>
      keysWith(
        pattern,
        filesIn(tables).map((name) => [name, readFileSync(join(tables, name))]),
      ),
  };
}

function shopWith(column: string, renamed?: Record<string, string>) {
  const query = ({ people }) => people.select((r) => ({ [column]: r.id, name: r.name }));
  const shop = defineJob({
    ...{ name: 'shop', description: '' },
    inputs: { people: { columns: { id: integer(), name: text() } } },
    outputs: { list: { query } },
    tables: { log: { query, mode: 'append', renamed } },
  });
  const reader = defineJob({
    ...{ name: 'reader', description: '' },
    inputs: { log: fromTable(shop, 'log') },
    outputs: { copy: { query: ({ log }) => log } },
  });
  return { shop, reader };
}

const [ANN, BO] = ['id,name\n7,Zzyzx\n8,Cy\n', 'id,name\n9,Bo\n'];

it.each([
  ['has not reached the table', BO, false, 1],
  ['has reached the table, but not an old output', BO, true, 1],
  ['reaches the table as the erasure runs a batch again', `${BO}7,Zzyzx\n`, false, 2],
])('finds the person under an old name, if a rename %s', async (_, second, isLoaded, removed) => {
  const { run, erase, traces, file, tables } = workspace();
  const before = shopWith('buyer');
  await run(before.shop, 'day-1', ANN);
  await run(before.shop, 'day-2', second);
  await run(before.reader);
  rmSync(file('day-1'));
  const { shop, reader } = shopWith('customer', { buyer: 'client', client: 'customer' });
  if (isLoaded) await run(shop, 'day-2');

  const report = await erase(shop, 'customer', '7', [reader]);
  expect(report).toMatchObject({ remaining: [], tables: [{ table: 'log', removed }] });
  expect(await traces(/Zzyzx/)).toEqual([]);
  expect(read(tables, '_output/shop/day-1/list/part-00000.csv')).toBe('buyer,name\n8,Cy\n');
});

it('tells diff that an erasure may be why a version of a table is gone', async () => {
  const { run, erase, site, tables } = workspace();
  const { shop, reader } = shopWith('buyer');
  await run(shop, 'day-1', ANN);
  await run(reader);
  await erase(shop, 'id', '7');
  const out = join(tables, '_output', 'reader');
  const batches = await batchesInFolder(reader, { inputs: [], out, tables: site().tables });
  expect((await diffJob(reader, batches, {})).batches[0].notes).toMatchObject([
    { code: 'INPUT_UNAVAILABLE', message: expect.stringContaining('a person was erased') },
  ]);
});

it('keeps a batch held, with its reason, and accepting it leaves the person out', async () => {
  const { run, erase, traces, tables } = workspace();
  const job = salesJob({
    ...HOLD,
    tables: { rows: { mode: 'append', query: ({ sales }) => sales } },
  });
  for (const day of WEEK) await run(job, dateOf(day), salesOf(day));
  const short = `${salesOf(7, { share: 0.4 })}1,20,Zzyzx\n`;
  const { status } = await run(job, dateOf(7), short);
  expect(status.warnings).toMatchObject([{ code: 'UNUSUAL_BATCH' }]);

  const report = await erase(job, 'id', '1');
  expect(report).toMatchObject({ remaining: [], inputs: [{ batch: dateOf(7), rows: 1 }] });
  const after = JSON.parse(read(tables, '_output/sales', dateOf(7), '_status.json'));
  expect([after.held, after.warnings]).toEqual([status.held, status.warnings]);

  const accepted = await run(job, dateOf(7), undefined, { accept: true });
  expect([accepted.status.state, accepted.inputs[0].erased]).toEqual(['succeeded', 1]);
  expect(await traces(/Zzyzx/)).toEqual([]);
});
