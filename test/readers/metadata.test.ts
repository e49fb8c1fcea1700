import { batchName, count, defineJob, fileName, integer, text, uploadTime } from '../../index';
import { deploy, isolateDeployments } from '../runs/support/deployed';
import { runOn } from '../support/run';

isolateDeployments();

const columns = {
  file: fileName(),
  id: integer(),
  batch: batchName(),
  note: text({ trim: false }),
  at: uploadTime(),
};
const jobOf = (query) =>
  defineJob({
    name: 'origins',
    description: '',
    inputs: { rows: { columns } },
    outputs: { all: { query } },
  });

it('says where each row came from, and runs again when a file is uploaded again', async () => {
  const app = deploy(
    jobOf(({ rows }) => rows),
    'may/1',
  );
  const timeOf = (name) =>
    new Date(app.s3.store.objects.get(app.input + name)!.modifiedAt)
      .toISOString()
      .slice(0, 19)
      .replace('T', ' ');
  const expected = () =>
    `file,id,batch,note,at\nb.csv,2,may/1,x,${timeOf('b.csv')}\no'é.csv,1,may/1,y,${timeOf("o'é.csv")}\n`;
  await app.upload({ "o'é.csv": 'id,note,file\n1,y,other\n', 'b.csv': '2,x\n' });
  const first = app.text('all/part-00000.csv');
  expect(first).toBe(expected());

  await app.time.skip(60_000);
  await app.upload({ 'b.csv': '2,x\n' });
  expect(app.text('all/part-00000.csv')).toBe(expected());
  expect(expected()).not.toBe(first);
});

it('can group by the file while it reads', async () => {
  const job = jobOf(({ rows }) => rows.aggregate(['file', 'batch'], () => ({ rows: count() })));

  const run = await runOn(job, { 'a.csv': 'id,note\n1,a\n2,b\n', 'b.csv': 'id,note\n3,c\n' });

  expect(run.csv()).toBe('file,batch,rows\na.csv,,2\nb.csv,,1\n');
});

it.each([
  ['a clean file', ''],
  ['a file with a bad row', 'x,y\n'],
])('keeps the spaces of an untrimmed cell, in %s', async (_, more) => {
  const job = jobOf(({ rows }) => rows.select((r) => ({ id: r.id, note: r.note.concat('|') })));
  const files = { 'a.csv': `id,note\n1, a\t\n2," b "\n3,  \n${more} , \n4,\n5,e\u0301 \n` };

  const run = await runOn(job, files, { maxRejectRatio: 1 });

  expect(run.csv()).toBe('id,note\n1, a\t|\n2, b |\n3,  |\n4,\n5,é |\n');
});
