import { serialise } from '../../shared/runs/status';
import type { Listing } from '../../shared/storage/object-store';
import {
  FAULTS,
  GLUE_CALLS,
  LARGE_OBJECT_CALLS,
  STORE_CALLS,
  type Sabotage,
} from './simulation/lambda';
import { playPatterns } from './simulation/patterns';
import { playSchedule, type Variant } from './simulation/schedule';

// Only the local disk, the engines and Glue are stood in for. All that talks to the store is real.

const SCHEDULES = Number(process.env.BUCKETLINE_SCHEDULES ?? 1_000);
const FIRST_SEED = Number(process.env.BUCKETLINE_FIRST_SEED ?? 0);

/** Plays the first schedules until one breaks a guarantee in the given way. */
async function findBreach(variant: Variant, pattern: RegExp) {
  for (let seed = 0; seed < 3_000; seed += 1) {
    const breaches = await playSchedule(seed, () => undefined, variant);
    const breach = breaches.find((each) => pattern.test(each));
    if (breach !== undefined) return breach;
  }
}

/** Plays every schedule, expects no breach, and counts what happened in them. */
async function playAll(variant: Variant, schedules = SCHEDULES) {
  const seen: Record<string, number> = {};
  const tally = (what: string) => (seen[what] = (seen[what] ?? 0) + 1);
  for (let seed = FIRST_SEED; seed < FIRST_SEED + schedules; seed += 1) {
    const breaches = await playSchedule(seed, tally, variant);
    expect({ seed, breaches }).toEqual({ seed, breaches: [] });
  }
  return seen;
}

/** A field of the status is stored wrongly, so that only its writer knows its true value. */
function withStatusField(name: string, stored: unknown): Sabotage {
  const strip = (body) =>
    serialise(JSON.parse(body, (key, value) => (key === name ? stored : value)));
  return (store) => ({
    ...store,
    write: (key, body, options) =>
      store.write(key, key.endsWith('_status.json') ? strip(body) : body, options),
  });
}

const faultsAt = (calls: readonly string[]) =>
  FAULTS.flatMap((fault) =>
    calls.flatMap((call) => [`${fault} before ${call}`, `${fault} after ${call}`]),
  );

describe('uploads, deletions and events, interleaved with faults at any storage call', () => {
  it(
    `keep every guarantee over ${SCHEDULES} schedules`,
    async () => {
      const seen = await playAll({});
      const faults = faultsAt(STORE_CALLS);
      const endings = ['ended succeeded', 'ended failed', 'ended waiting', 'busy', 'threw'];
      const deadlines = ['stopped near the deadline', 'killed at the deadline'];
      const mishaps = [
        'a rollback',
        'a lease that lapsed',
        'a deferred event',
        'an upload with no event',
        'an archived batch',
      ];
      expect(
        [...faults, ...endings, ...deadlines, ...mishaps].filter((what) => !seen[what]),
      ).toEqual([]);
      // Most schedules must come right with no operator's help. Any storage call can fail, so this share
      // grows with the number of calls in a run. It is about a quarter.
      expect(seen['a schedule with a dead letter']).toBeLessThan(SCHEDULES * 0.3);
    },
    SCHEDULES * 300,
  );

  it.each([false, true])('play out the same for the same seed (Spark: %s)', async (spark) => {
    const histories: string[][] = [[], []];
    for (const history of histories) {
      for (const seed of [1, 2, 3, 4, 5])
        await playSchedule(seed, (what) => history.push(what), { spark });
    }
    expect(histories[0]).toEqual(histories[1]);
  });

  it('let an older run overwrite a newer once the lease is removed', async () => {
    // Nobody sees another's lease, and nobody's write of the status is refused.
    const withoutLease: Sabotage = (store) => ({
      ...store,
      write: (key, body, options) =>
        key.endsWith('_status.json')
          ? store.write(key, serialise({ ...JSON.parse(body), lease: undefined }))
          : store.write(key, body, options),
    });
    expect(
      await findBreach({ sabotage: withoutLease }, /without the lease: .*part-/),
    ).toBeDefined();
  });

  it("let a duplicate delivery delete a newer run's files once writes are not fenced", async () => {
    const sabotage = withStatusField('writesUntil', undefined);
    expect(await findBreach({ sabotage }, /without the lease: .*(part-|_SUCCESS)/)).toBeDefined();
  });

  it('leave _SUCCESS beside a mix once it is not removed first', async () => {
    const sabotage: Sabotage = (store) => ({
      ...store,
      delete: async (key, options) => key.endsWith('_SUCCESS') || store.delete(key, options),
    });
    expect(await findBreach({ sabotage }, /_SUCCESS beside a mix/)).toBeDefined();
  });

  it('leave a mix for good once a publication is not announced', async () => {
    const sabotage = withStatusField('publishing', undefined);
    expect(await findBreach({ sabotage }, /ended with the wrong wholeness/)).toBeDefined();
  });

  it('shrink the results of an archived batch once deletions go unnoticed', async () => {
    const sabotage = withStatusField('files', []);
    expect(
      await findBreach({ sabotage, scans: false }, /archiving changed the results/),
    ).toBeDefined();
  });

  it('end with stale outputs once the second listing is removed', async () => {
    // After giving up the lease, an invocation is shown the inputs that it listed before.
    const withoutSecondListing: Sabotage = (store) => {
      const listings = new Map<string, Listing>();
      const released = new Set<string>();
      return {
        ...store,
        async write(key, body, options) {
          const version = await store.write(key, body, options);
          if (key.endsWith('_status.json') && JSON.parse(body).state !== 'running') {
            released.add(key.replace(/^output(.*)_status.json$/, 'input$1'));
          }
          return version;
        },
        async list(prefix, options) {
          if (!released.has(prefix)) listings.set(prefix, await store.list(prefix, options));
          return listings.get(prefix)!;
        },
      };
    };
    expect(
      await findBreach(
        { sabotage: withoutSecondListing, scans: false },
        /ended with the wrong outputs/,
      ),
    ).toBeDefined();
  });
});

describe('the same, with batches that go to Spark and a Glue that loses and repeats events', () => {
  it(
    `keep every guarantee, and the caps, over ${SCHEDULES} schedules`,
    async () => {
      const seen = await playAll({ spark: true });
      const expected = [
        ...faultsAt([...LARGE_OBJECT_CALLS, ...GLUE_CALLS, 'copy']),
        ...['duckdb', 'spark', 'BAD'].map((ending) => `ran: ${ending}`),
        ...['FAILED', 'TIMED_OUT', 'STOPPED', 'LIMIT_REACHED'].map((code) => `ran: SPARK_${code}`),
        ...['memory', 'time'].map((what) => `The function ran out of ${what}.`),
        'The function was killed, most likely for lack of memory.',
        ...['a lost event', 'a repeated event', 'an early event', 'no room on Glue'],
        ...['a run that was overtaken', 'an input that flickered'],
      ];
      expect(expected.filter((what) => !seen[what])).toEqual([]);
      expect(seen['ran: spark']).toBeGreaterThan(SCHEDULES / 4);
      // The injected faults and the daily cap fail about one batch in four schedules.
      expect(seen['a batch that was run again']).toBeLessThan(SCHEDULES / 3);
    },
    SCHEDULES * 600,
  );

  it('publish rows of a file that is gone, once the times of uploads are ignored', async () => {
    const sabotage: Sabotage = (store) => ({
      ...store,
      async list(prefix, options) {
        const { objects, folders } = await store.list(prefix, options);
        return { objects: objects.map((object) => ({ ...object, modifiedAt: 0 })), folders };
      },
    });
    expect(await findBreach({ spark: true, sabotage }, /an inconsistent manifest/)).toBeDefined();
  });

  it('leave a batch running for ever once tickets are not written', async () => {
    const sabotage: Sabotage = (store) => ({
      ...store,
      write: async (key, body, options) =>
        key.includes('/tickets/') ? { etag: '' } : store.write(key, body, options),
    });
    expect(await findBreach({ spark: true, sabotage }, /wrong state: \["running"/)).toBeDefined();
  });
});

describe('the same, with a file that comes through a link', () => {
  it.each([
    [false, ['accepted', 'blocked', 'waiting']],
    [true, ['accepted', 'queued']],
  ])(
    'end with the receipt of its last upload (Spark: %s)',
    async (spark, states) => {
      const seen = await playAll({ link: true, spark }, SCHEDULES / 20);
      expect(states.filter((state) => !seen[`a receipt: ${state}`])).toEqual([]);
    },
    SCHEDULES * 120,
  );
});

describe('two jobs whose patterns match the same files, and a shared input', () => {
  const schedules = Math.ceil(SCHEDULES * 0.15);

  it(
    `keep every guarantee over ${schedules} schedules`,
    async () => {
      const seen = new Set<string>();
      for (let seed = FIRST_SEED; seed < FIRST_SEED + schedules; seed += 1) {
        const breaches = await playPatterns(seed, (what) => void seen.add(what));
        expect({ seed, breaches }).toEqual({ seed, breaches: [] });
      }
      const expected = [
        ...['ended succeeded', 'ended failed', 'ended waiting', 'busy', 'crashed'],
        ...['a source bucket', 'a file with no event', 'a reminder', 'an older shared file'],
      ];
      expect(expected.filter((what) => !seen.has(what))).toEqual([]);
    },
    schedules * 1000,
  );

  it('leave a batch waiting for the shared file once its reminders are dropped', async () => {
    const withoutReminders: Sabotage = (store) => ({
      ...store,
      write: async (key, ...rest) => (key.includes('/deferred/') ? {} : store.write(key, ...rest)),
    });
    const breaches: string[] = [];
    for (let seed = 0; seed < 50 && breaches.length === 0; seed += 1)
      breaches.push(...(await playPatterns(seed, () => undefined, withoutReminders)));
    expect(breaches.join()).toMatch(/ended (waiting|failed), not/);
  });
});
