/** A folder and a bucket behind one interface, so that a test can publish batches, diff them and run them again. */
import { createHash, randomUUID } from 'node:crypto';
import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import { hasTables } from '../../shared/job/job';
import { diffJob } from '../../shared/runs/diff/diff-job';
import { batchInBucket } from '../../shared/runs/replay/in-bucket';
import { batchesInFolder } from '../../shared/runs/replay/in-folder';
import { queryStoredTables } from '../../shared/runs/tables/query';
import { realClock } from '../../shared/runtime/clock';
import { runJob } from '../../shared/runtime/run-job';
import { environmentSecrets } from '../../shared/secrets/secrets';
import { FolderStore } from '../../shared/storage/folder-store';
import { S3Store } from '../../shared/storage/s3-store';
import { BUCKET, FakeS3 } from '../storage/fake-s3';
import { folderWith } from '../support/run';
import { lakehouse } from '../tables/support/lakehouse';

/** The rows of a table, as objects of text. A table that has no commit has none. */
async function tableRows(place, title) {
  const answer = await queryStoredTables(place, `FROM ${title}`).catch((error) => {
    if (error.code === 'NO_SUCH_TABLE') return { columns: [], rows: [] };
    throw error;
  });
  return answer.rows.map((row) => Object.fromEntries(answer.columns.map((c, at) => [c, row[at]])));
}

export function inFolder() {
  const root = folderWith();
  const tables = join(root, 'tables');
  const place = { store: new FolderStore(tables), prefix: '', clock: realClock };
  const pathsOf = (job, batch) => ({
    inputs: [join(root, 'in', job.name, batch)],
    out: join(root, 'out', job.name, batch),
    batch,
  });
  const filesBelow = (folder) =>
    fs.existsSync(folder) ? fs.readdirSync(folder, { recursive: true }).map(String).sort() : [];
  const rerun = async (job, batch, settings?) => {
    const options = { ...pathsOf(job, batch), settings, ...(hasTables(job) && { tables }) };
    return (await runJob(job, options)).status;
  };
  return {
    root,
    rerun,
    async publish(job, batch, files, settings?) {
      for (const [name, content] of Object.entries<string>(files)) {
        const path = join(pathsOf(job, batch).inputs[0], name);
        fs.mkdirSync(dirname(path), { recursive: true });
        fs.writeFileSync(path, content);
      }
      return rerun(job, batch, settings);
    },
    async diff(job, names, options = {}) {
      const found = names.map((name) =>
        batchesInFolder(job, { ...pathsOf(job, name), tables: place }),
      );
      return diffJob(job, (await Promise.all(found)).flat(), options);
    },
    /** The text of each part of an output. */
    parts(job, batch, output) {
      const folder = join(pathsOf(job, batch).out, output);
      const parts = filesBelow(folder).filter((name) => name.includes('part-'));
      return parts.map((name) => fs.readFileSync(join(folder, name), 'utf8'));
    },
    table: (title) => tableRows(place, title),
    /** Changes with any write. A folder's time shows a file that was made and removed again. */
    state: () =>
      ['', ...filesBelow(root)].map((name) => {
        const stats = fs.statSync(join(root, name), { bigint: true });
        const content = stats.isFile() ? fs.readFileSync(join(root, name)) : '';
        return `${name} ${stats.mtimeNs} ${createHash('md5').update(content).digest('hex')}`;
      }),
  };
}

/** Runs write straight to the bucket's memory. Only `diff` goes through the AWS SDK, so its requests are known. */
export function inBucket(deployment = {}) {
  const s3 = new FakeS3();
  const house = lakehouse(s3.store, deployment);
  const place = {
    store: new S3Store(s3.client, BUCKET),
    secrets: environmentSecrets,
    clock: realClock,
  };
  const keyOf = (job, batch, name) => join('input', job.name, batch, name);
  const publish = async (job, batch, files) => {
    for (const [name, content] of Object.entries<string | Buffer | null>(files)) {
      if (content === null) s3.store.objects.delete(keyOf(job, batch, name));
      else s3.store.put(keyOf(job, batch, name), content);
    }
    await house.announce(job, keyOf(job, batch, 'job.json'));
    house.skip(2000);
    return (await house.resultOf(job, batch)).status;
  };
  return {
    ...{ s3, house, place, publish },
    rerun: (job, batch) => publish(job, batch, { _RERUN: randomUUID() }),
    async diff(job, names, options = {}) {
      const batches = await Promise.all(names.map((name) => batchInBucket(job, place, name)));
      return diffJob(job, batches, options);
    },
    parts(job, batch, output) {
      const prefix = `${join('output', job.name, batch, output)}/`;
      const parts = s3.store.keys(prefix).filter((key) => key.includes('part-'));
      return parts.map((key) => s3.store.text(prefix + key));
    },
    table: (title) => tableRows(house.place, title),
    state: () => [...s3.writes, ...[...s3.store.objects.values()].map((each) => each.versionId)],
  };
}

/** `[added, removed, changed]` of each result, by its name and, for an output, its batch. */
export function countsOf({ results }) {
  return Object.fromEntries(
    results.map(({ name, batch, rows }) => [
      batch ? `${batch}/${name}` : name,
      [rows?.added ?? 0, rows?.removed ?? 0, rows?.changed ?? 0],
    ]),
  );
}

export const notesOf = ({ batches }) =>
  batches.flatMap(({ notes }) => notes.map(({ code, message }) => `${code} ${message}`));
