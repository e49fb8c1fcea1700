import { jobs } from '../../functions';
import { describeWithReference, expectedOutputs, referenceFolders } from '../support/reference';
import { runOn } from '../support/run';

const ROWS = { councils: 316, chargepoints: 1399, birds: 132, clients: 100, vehicles: 0 };

describeWithReference('on the real inputs', () => {
  it.each(referenceFolders)('$name gives the expected answer, with no reject', async (folder) => {
    const job = jobs.find(({ name }) => name === folder.job)!;
    const run = await runOn(job, folder.input);

    const actual = {};
    for (const name of Object.keys(job.outputs)) actual[name] = await run.values(name);
    expect(actual).toEqual(expectedOutputs(folder.expected));
    expect(run.outputs[0].rows).toBe(ROWS[folder.name] ?? 1);
    expect(run.rejects).toEqual([]);
  });
});
