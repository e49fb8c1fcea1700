import { vehicles } from '../../functions/vehicles/job';
import { diffJob } from '../../shared/runs/diff/diff-job';
import { batchInBucket } from '../../shared/runs/replay/in-bucket';
import { realClock } from '../../shared/runtime/clock';
import { hasDifferences } from '../../shared/schema/differences';
import { environmentSecrets } from '../../shared/secrets/secrets';
import { large, useGlue } from '../runs/support/on-glue';
import { countsOf } from './support';

const onGlue = useGlue();

it("compares the parts that Spark published with DuckDB's one, though job.json asks for Spark", async () => {
  const app = await onGlue();
  await app.upload({
    'observed.csv': `${large()['observed.csv']}B,7\n`,
    'required.csv': 'vehicleId,fuelEfficiency\nA,1\nB,1\n',
    'job.json': '{ "engine": "spark" }',
  });
  await app.invoke(app.finish(app.glue.runs[0], ['A,9.0\n', 'B,7.0\n']));
  expect(app.manifest()).toMatchObject({ engine: 'spark', outputs: [{ files: [{}, {}] }] });

  const place = { store: app.s3.store as never, secrets: environmentSecrets, clock: realClock };
  const diff = async (settings?) =>
    diffJob(vehicles, [await batchInBucket(vehicles, place, 'may')], { settings });
  expect(hasDifferences(await diff())).toBe(false);
  expect(countsOf(await diff({ params: { tolerance: 7 } }))).toEqual({
    'may/faulty_vehicles': [0, 1, 0],
  });
});
