// Usage: run <job> <input folder> <output folder> [no-chart]
import { jobs } from '../../functions';
import { runJob } from '../../shared/runtime/run-job';

const [name, input = '', out = '', noChart] = process.argv.slice(2);
const job = Object.values(jobs).find((candidate) => candidate.name === name);
if (job === undefined) throw new Error(`There is no job ${String(name)}.`);

void runJob(noChart ? { ...job, chart: undefined } : job, { inputs: [input], out }).then(
  ({ status }) => {
    if (status.state !== 'succeeded') throw new Error(JSON.stringify(status));
  },
);
