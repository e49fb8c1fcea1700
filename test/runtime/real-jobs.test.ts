import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { jobs } from '../../functions';
import { runJob } from '../../shared/runtime/run-job';
import { filesIn, useTemporaryFolders } from '../storage/temporary-folder';
import { deploy, isolateDeployments } from '../runs/support/deployed';

const folderOf = useTemporaryFolders();

isolateDeployments();

it.each(jobs)('$name, uploaded one file at a time, writes what a local run does', async (job) => {
  const [sample, out] = [join(__dirname, '../../data', job.name), folderOf()];
  const { status } = await runJob(job, { inputs: [sample], out });
  expect(status.state).toBe('succeeded');

  const app = deploy(job);
  for (const name of filesIn(sample))
    await app.upload({ [name]: readFileSync(join(sample, name)) });
  expect(app.keys()).toEqual(filesIn(out));
  for (const name of filesIn(out).filter((each) => /\.(csv|parquet)$/.test(each))) {
    expect(app.s3.store.objects.get(app.output + name)?.body).toEqual(
      readFileSync(join(out, name)),
    );
  }
});
