import { join } from 'node:path';
import { bucketSite } from '../../../cli/erase/in-bucket';
import { erasePerson } from '../../../shared/runs/erase/erase';
import { findPerson } from '../../../shared/runs/erase/person';
import { followerKey } from '../../../shared/runs/keys';
import { loadJobs } from '../../../shared/runtime/load-job';
import { BUCKET, FakeS3 } from '../../storage/fake-s3';
import { MemoryStore } from '../../storage/memory-store';
import { lakehouse } from '../../tables/support/lakehouse';
import { DAYS, EMAIL, keysWith, TRACES } from './people';

export const JOB_FILE = join(__dirname, 'jobs.ts');
const all = loadJobs(JOB_FILE);
export const jobs = Object.fromEntries(all.map((job) => [job.name, job]));

/** A versioned bucket in memory with the real dispatcher, and `erase` as the command runs it. */
export function erasingBucket(store = new MemoryStore()) {
  const house = lakehouse(store);

  /** The store as the command sees it. A file under input/ starts its job, as S3's event would. */
  const commandStore = (beforeCall: (method: string, args: unknown[]) => unknown) =>
    new Proxy({} as never, {
      get(own, method: string) {
        if (Object.hasOwn(own, method) || typeof store[method] !== 'function') return own[method];
        return async (...args) => {
          await beforeCall(method, args);
          const result = await store[method](...args);
          const [, job] = (method === 'write' && /^input\/([^/]+)/.exec(args[0])) || [];
          if (job) await house.announce(jobs[job], args[0]);
          return result;
        };
      },
    });

  return {
    ...house,
    store,
    async load(job, days = Object.keys(DAYS)) {
      for (const day of days) {
        const { status } = await house.put(job, day, 'people.csv', DAYS[day]);
        expect([status.state, status.error]).toEqual(['succeeded', null]);
      }
    },
    follow: (job) => house.announce(job, followerKey(job.name)),
    /** Removes a batch's files with all their versions, and tells no one, as a lifecycle rule does. */
    expire(prefix: string) {
      for (const [id, key] of store.versionKeys) {
        if (!key.startsWith(prefix)) continue;
        store.versions.delete(id);
        store.objects.delete(key);
      }
    },
    async erase(
      job,
      { column = 'email', value = EMAIL, otherJobs = all, beforeCall = (..._): unknown => _ } = {},
    ) {
      const bucket = { name: BUCKET, client: new FakeS3().client, store: commandStore(beforeCall) };
      const { signal } = new AbortController();
      const site = bucketSite(bucket, new Map(), { seconds: 30, signal });
      const person = await findPerson(job, { columns: [column], value }, site.secrets);
      return erasePerson(site, job, person, { otherJobs, onProgress() {} });
    },
    /** Searches every version of every object but the inputs. */
    traces: (pattern = TRACES) =>
      keysWith(
        pattern,
        [...store.versions]
          .map(([id, body]): [string, Buffer] => [store.versionKeys.get(id), body])
          .filter(([key]) => !key.startsWith('input/')),
      ),
    copy: () => erasingBucket(store.clone()),
  };
}
