// BUCKETLINE_CRASHES=all crashes at every storage call. A number crashes at that many, spread evenly.
import { randomUUID } from 'node:crypto';
import { erasingBucket, jobs } from './support/bucket';

const { small, 'small-names': names } = jobs;
const { BUCKETLINE_CRASHES: wanted = '5' } = process.env;

it('finishes an erasure that crashed at a storage call', async () => {
  // The first batch has to be edited, and the second is run again.
  const loaded = erasingBucket();
  await loaded.load(small, ['day-1', 'day-2']);
  await loaded.follow(names);
  loaded.expire('input/small/day-1/');
  expect((await loaded.traces()).length).toBeGreaterThan(10);

  const calls: string[] = [];
  await loaded.copy().erase(small, { beforeCall: (method) => calls.push(method) });
  // A crash at a read leaves the bucket as a crash at the next write does.
  const isWrite = (method: string) => /^(?:write|upload|copy|delete)/.test(method);
  const writes = calls.filter(isWrite).length;
  const count = wanted === 'all' ? writes : Number(wanted);

  for (let nth = 0; nth < count; nth++) {
    const crashAt = Math.floor(((nth + 0.5) * writes) / count);
    const bucket = loaded.copy();
    let seen = 0;
    const beforeCall = (method: string) => {
      if (isWrite(method)) seen += 1;
      if (seen > crashAt) throw new Error('Crashed.');
    };
    const ending = await bucket.erase(small, { beforeCall }).then(
      () => 'Finished.',
      (error) => error.message,
    );
    // The number of writes differs a little between erasures, so one may finish before its last crash point.
    expect(ending).toBe(seen > crashAt ? 'Crashed.' : 'Finished.');
    expect(seen).toBeGreaterThan(Math.min(crashAt, 0.9 * writes));
    // The lock of a dead process expires.
    bucket.store.objects.delete('tables/small/_lock');

    const { remaining } = await bucket.erase(small);
    expect({ crashAt, remaining, traces: await bucket.traces() }).toEqual({
      ...{ crashAt, remaining: [], traces: [] },
    });
    expect(bucket.store.text('output/small-names/names/part-00000.csv')).toBe('name\nBo\nCy\nEd\n');
    expect(bucket.store.text('sent/day-1.csv')).toMatch(/^id.*\n2,bo@.*\n3,cy@.*\n$/);
    const { manifest } = await bucket.resultOf(small, 'day-1');
    const [{ rows, files }] = manifest.outputs;
    expect([rows, files[0].etag]).toEqual([2, bucket.store.objects.get(files[0].key).etag]);

    await bucket.put(small, 'day-2', '_RERUN', randomUUID());
    expect((await bucket.query('SELECT spent FROM small.current ORDER BY 1')).join()).toBe(
      '21,30,50',
    );
    expect(await bucket.traces()).toEqual([]);
  }
}, 3_600_000);
