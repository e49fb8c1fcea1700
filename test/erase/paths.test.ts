import { join, resolve } from 'node:path';
import { listPaths, readPaths } from '../../shared/runtime/batch-paths';
import { runJob } from '../../shared/runtime/run-job';
import { folderWith } from '../support/run';
import { jobs } from './support/bucket';
import { DAYS } from './support/people';

it('records every folder of results, and for each batch the run that loaded it', async () => {
  const root = folderWith({
    'a/people.csv': DAYS['day-1'],
    'b/people.csv': DAYS['day-2'],
    'bad/people.csv': 'id\n1\n',
  });
  const tables = join(root, 'tables');
  const pathsOf = (batch: string, input: string, out: string) => ({
    batch,
    inputs: [join(root, input)],
    out: join(root, out),
  });
  const [first, second, failed] = [
    pathsOf('day-1', 'a', 'shared'),
    pathsOf('day-2', 'b', 'shared'),
    pathsOf('day-1', 'bad', 'other'),
  ];
  const states = [];
  for (const paths of [first, second, failed])
    states.push((await runJob(jobs.small, { ...paths, tables })).status.state);
  expect(states).toEqual(['succeeded', 'succeeded', 'failed']);

  const full = ({
    batch,
    inputs = [],
    out,
  }: {
    batch?: string;
    inputs?: string[];
    out: string;
  }) => ({
    batch,
    inputs: inputs.map((path) => resolve(path)),
    out: resolve(out),
  });
  const loaded = ['day-1', 'day-2'].map((batch) => readPaths(tables, 'small', batch));
  expect(loaded.map(full)).toEqual([first, second]);
  expect(new Set((await listPaths(tables)).map(full))).toEqual(new Set([second, failed]));
});
