import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { MAX_PARTITIONS, partitionValues } from '../../../shared/engines/partitions';
import { runJob } from '../../../shared/runtime/run-job';
import { refusal } from '../../storage/fake-s3';
import { partitionedJob, PLACE_FILES, PLACES, rowsFile } from '../../support/partitioned';
import { folderWith, runOn } from '../../support/run';
import { deploy, isolateDeployments } from '../support/deployed';

isolateDeployments();

const job = partitionedJob();
const at = (...places) => ({
  'rows.csv': rowsFile(places.map((place, id) => [id, place, '2026-01-01', 1])),
});
const keyOf = (place) => `by_place/place=${place}/day=2026-01-01/part-00000.csv`;

it('names a folder for each value, whose file has the other columns in their order', async () => {
  const { manifest, out } = await runOn(job, PLACE_FILES);

  const [{ files, partitionBy, rows }] = manifest!.outputs;
  expect([partitionBy, rows]).toEqual([['place', 'day'], 14]);
  expect(files.map(({ key }) => key)).toEqual(
    PLACES.map(([, folder]) => `by_place/place=${folder}/day=2026-12-31/part-00000.csv`),
  );
  expect(files.map(({ key }) => readFileSync(join(out, key), 'utf8'))).toEqual(
    PLACES.map(
      (_, n) => `id,amount,file\n${n * 2 + 1},1.50,rows_1.csv\n${n * 2},1.50,rows_0.csv\n`,
    ),
  );
  expect(partitionValues(PLACES.map(([, folder]) => `place=${folder}`))).toEqual(
    PLACES.map(([value]) => value),
  );
});

it('puts empty text with null', async () => {
  const query = ({ rows }) => rows.derive((r) => ({ place: r.place.trim('x') }));

  const { manifest } = await runOn(partitionedJob({ query }), at('x', null));

  expect(manifest!.outputs[0].files.map(({ key }) => key)).toEqual([
    keyOf('__HIVE_DEFAULT_PARTITION__'),
  ]);
});

it('removes the folders that a later run no longer has', async () => {
  const out = folderWith();
  const run = (each, files) => runJob(each, { inputs: [folderWith(files)], out });
  const left = () => readdirSync(join(out, 'by_place')).sort();

  await run(partitionedJob({ partitionBy: [] }), at('a'));
  await run(job, at('a', 'b'));
  expect(left()).toEqual(['_SUCCESS', 'place=a', 'place=b']);
  await run(job, at('b', 'c'));
  expect(left()).toEqual(['_SUCCESS', 'place=b', 'place=c']);
  await run(job, at());
  expect(left()).toEqual(['_SUCCESS']);
});

it.each([true, false])(
  'in a bucket that keeps versions (%s), is replaced whole or not at all',
  async (versioned) => {
    const app = deploy(job);
    app.s3.store.versioned = versioned;
    const parts = () => app.keys().filter((key) => key.startsWith('by_place/'));
    await app.upload(at('a/é', 'b'));
    const before = [parts(), app.text(keyOf('b'))];

    app.s3.intercept = async (call, serve) =>
      call.method === 'PUT' && call.key.endsWith('_manifest.json') && !app.text(keyOf('a%2Fé'))
        ? refusal(503, 'SlowDown')
        : serve();
    await expect(app.upload(at('b', 'c'))).rejects.toThrow('SlowDown');
    expect([parts(), app.text(keyOf('b'))]).toEqual(before);

    app.s3.intercept = (_, serve) => serve();
    await app.upload(at('b', 'c'));
    expect(parts()).toEqual(['by_place/_SUCCESS', keyOf('b'), keyOf('c')]);
  },
);

it.each([
  ['too many', Array.from({ length: MAX_PARTITIONS + 1 }, (_, n) => n), 'TOO_MANY_PARTITIONS'],
  ['a name too long', ['é'.repeat(130)], 'INVALID_PARTITION'],
  ["null's own name", ['__HIVE_DEFAULT_PARTITION__'], 'INVALID_PARTITION'],
])('fails for %s', async (_, places, code) => {
  expect((await runOn(job, at(...places))).error?.code).toBe(code);
});

it.each([
  [['amount'], 'partitionBy takes'],
  [['plcae'], 'The nearest is "place"'],
  [['id', 'id'], 'twice'],
])('refuses to partition by %j', async (partitionBy, message) => {
  expect((await runOn(partitionedJob({ partitionBy }), at('a'))).error?.message).toContain(message);
});
