/** Over a small input, statements run side by side. None of that may show in a result. */
import { Session } from '../../../shared/engines/duckdb/session';
import { confinement } from '../../../shared/engines/duckdb/sql-steps/bind';
import { startSteps } from '../../../shared/engines/duckdb/steps';
import { CheckLog } from '../../../shared/engines/explain-check';
import { folderWith } from '../../support/run';

jest.mock('node:os', () => ({ ...jest.requireActual('node:os'), availableParallelism: () => 4 }));

const SLOW = '(SELECT count(*) FROM range(3000000) t(n) WHERE hash(n) % 2 < 2)';
const ENDLESS = 'SELECT count(*) FROM range(1000000000000000) t(n) WHERE hash(n) = 1';

let session: Session;
beforeEach(() => {
  session = new Session(folderWith(), undefined, 0);
});
afterEach(() => session.close());

it('gives each type of value as text, in every chunk', async () => {
  const rows = await session.rows(
    `SELECT n, CAST(-n AS INTEGER), n / 4, n = 2999, repeat('é', n % 8), nullif(n, 2998),
       CAST(n AS HUGEINT) << 70, DATE '2026-01-01' FROM range(3000) t(n) ORDER BY n`,
  );
  const wide = (n) => String(n << 70n);
  expect([rows.length, ...rows.slice(-2)]).toEqual([
    3000,
    ['2998', '-2998', '749.5', 'false', 'é'.repeat(6), null, wide(2998n), '2026-01-01'],
    ['2999', '-2999', '749.75', 'true', 'é'.repeat(7), '2999', wide(2999n), '2026-01-01'],
  ]);
});

it("confines a job's SQL on every connection", async () => {
  await session.rows(`SET GLOBAL TimeZone = 'Asia/Tokyo'; SET GLOBAL Calendar = 'japanese'`);
  await session.rows(confinement({ functions: [] } as never, [], []));
  const names = ['TimeZone', 'Calendar', 'enable_external_access'];
  const ask = async () =>
    (
      await session.rows(
        `SELECT current_connection_id(), ${names.map((name) => `current_setting('${name}')`)}`,
      )
    ).flat();
  const answers = await session.all(ask, ask, ask);
  expect(new Set(answers.map(([id]) => id)).size).toBe(3);
  for (const [, ...settings] of answers) expect(settings).toEqual(['UTC', 'gregorian', 'false']);
});

it('reports the failure that is first in the list, though another came sooner', async () => {
  const failing = session.all(
    () => session.rows(`SELECT CAST('x' || ${SLOW} AS INTEGER)`),
    () => session.rows('FROM nowhere'),
  );
  await expect(failing).rejects.toMatchObject({ kind: 'Conversion' });
});

it('stops what is under way or waiting when it is closed', async () => {
  const own = new Session(folderWith(), undefined, 0);
  await own.rows('SELECT 1');
  const sent = Promise.allSettled(Array.from({ length: 5 }, () => own.rows(ENDLESS)));
  await new Promise((resolve) => setTimeout(resolve, 50));
  await own.close();
  expect((await sent).map(({ status }) => status)).toEqual(Array(5).fill('rejected'));
});

describe('the steps of a plan', () => {
  const store = (name, sql, reads: string[] = []) => ({ kind: 'store', name, sql, reads });
  const check = (name, severity, sql, reads: string[] = []) => {
    const rule = { name: 'conflictingKeys', keys: { names: ['id'] }, inputs: name };
    return { kind: 'check', name, severity, sql, reads, rule, shown: [] };
  };
  const run = async (...steps) => {
    const findings = {
      files: [],
      rejects: [],
      warnings: [] as { code: string; message: string }[],
    };
    await startSteps(session, steps, new CheckLog(findings)).done;
    return findings.warnings.map(({ message }) => message.split(' ')[0]);
  };

  it('wait for the tables that they read, and warn in their order', async () => {
    const warned = await run(
      store('slow', `SELECT ${SLOW}`),
      check('first', 'warn', 'FROM slow', ['slow']),
      check('second', 'warn', 'SELECT 1'),
    );
    expect(warned).toEqual(['first', 'second']);
  });

  it('are ready once the tables are, though a check that only warns goes on', async () => {
    const steps = [check('endless', 'warn', ENDLESS), store('slow', `SELECT ${SLOW}`)] as never;
    await startSteps(session, steps, new CheckLog({ files: [], rejects: [], warnings: [] })).ready;
    expect(await session.rows('FROM slow')).toEqual([['3000000']]);
  });

  it('do not start behind a check that fails the run', async () => {
    const failing = run(check('guard', 'fail', `SELECT ${SLOW}`), store('guarded', 'SELECT 1'));
    await expect(failing).rejects.toMatchObject({ code: 'CONFLICTING_KEY' });
    expect(await session.rows('SHOW TABLES')).toEqual([]);
  });
});
