import { cases } from '../support/cases';
import { runOn } from '../support/run';

it.each(cases.filter(({ outputs }) => outputs))('$job.name: $title', async (each) => {
  const run = await runOn(each.job, each.files, each.settings);

  for (const [name, rows] of Object.entries(each.outputs!)) {
    const header = each.job.outputs[name].header === false ? 0 : 1;
    expect(run.csv(name).split('\n').slice(header)).toEqual([...rows, '']);
  }
  expect(run.warnings.map(({ message }) => message)).toEqual(
    (each.warnings ?? []).map((pattern) => expect.stringMatching(pattern)),
  );
});

it.each(cases.filter(({ error }) => error))('$job.name: $title', async (each) => {
  const { error } = await runOn(each.job, each.files, each.settings);

  expect(`${error?.code}: ${error?.message}`).toMatch(each.error!);
});
