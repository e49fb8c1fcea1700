/** The reader's tasks, with no Spark: each batch must be read just as the threads of one machine read it. */
import { execFileSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { isBucketlineError, toDiagnostic } from '../../../shared/core/errors';
import { compute } from '../../../shared/engines/duckdb/compute';
import { erasedHash } from '../../../shared/engines/duckdb/erased-rows';
import { InputLoader } from '../../../shared/engines/duckdb/load';
import { SparkInput } from '../../../shared/engines/spark/input';
import { SparkPool } from '../../../shared/engines/spark/tasks/pool';
import {
  ANSWER_PREFIX,
  KEY_VARIABLE,
  seal,
  unseal,
} from '../../../shared/engines/spark/tasks/protocol';
import { TaskRunner } from '../../../shared/engines/spark/tasks/runner';
import { folderStorage } from '../../../shared/engines/spark/tasks/storage';
import { date, decimal, integer, sensitive, text, usedColumns } from '../../../shared/job/columns';
import { defineJob } from '../../../shared/job/job';
import { inputRelation } from '../../../shared/sql/compile-relation';
import { sqlType } from '../../../shared/sql/dialects/dialect';
import { duckdb as d } from '../../../shared/sql/dialects/duckdb';
import { withEmptySession } from '../../readers/support/sessions';
import * as tables from '../../readers/support/tables';
import { ask } from '../../support/run';
import { caseNames, caseOf, describeWithCases } from '../../support/shared-cases';
import { withTask } from './parity';
import { readerCommand } from './reader';

const jobOf = (columns) =>
  defineJob({
    name: 'own',
    description: '',
    inputs: { t: { columns } },
    outputs: { all: { query: ({ t }) => t } },
  });
const rows = (length: number, row) => Array.from({ length }, (_, at) => `${row(at)}\n`).join('');

/** The findings, with the sorted rows or the error. */
async function resultOf(read: (findings) => Promise<unknown[]>) {
  const findings = { files: [], rejects: [], warnings: [] };
  try {
    const found = await read(findings);
    return { ...findings, rows: found.map((row) => JSON.stringify(row)).sort() };
  } catch (error) {
    if (!isBucketlineError(error)) throw error;
    return { ...findings, error: toDiagnostic(error) };
  }
}

const onOneMachine = (task) =>
  resultOf((findings) =>
    withEmptySession(async (session) => {
      await compute(session, task, findings, { keepRows: true });
      return session.rows(`SELECT CAST(COLUMNS(*) AS VARCHAR) FROM ${d.id(inputRelation('t'))}`);
    }),
  );

/**
 * Reads through a stand-in for Spark's driver, which runs every task twice and keeps the second answer. Tasks run in
 * child processes, or else in this one, on files that they can only fetch in ranges, as from S3.
 */
async function inTasks(task, { inProcesses = false, ...pacing }) {
  const seen = {
    kinds: [] as string[],
    largestFetch: 0,
    lines: [] as string[],
    parts: [] as string[],
  };
  const storage = {
    store: folderStorage.store,
    read(file, start, end) {
      seen.largestFetch = Math.max(seen.largestFetch, end - start);
      return folderStorage.read(file, start, end);
    },
  };
  const runner = new TaskRunner(storage, task.scratch);
  let turn: Promise<unknown> = Promise.resolve();
  async function runTask(line: string, env) {
    const requests = unseal(line, env[KEY_VARIABLE]);
    seen.kinds.push(...requests.map(({ kind }) => kind));
    if (inProcesses) {
      const [node, script] = readerCommand();
      return execFileSync(node, [script], { input: `${line}\n`, env, encoding: 'utf8' }).split(
        '\n',
      );
    }
    const printed = [];
    for (const request of requests) {
      const answer = await (turn = turn.then(() => runner.answer(request)));
      printed.push(ANSWER_PREFIX + seal(answer, env[KEY_VARIABLE]));
    }
    return printed;
  }
  const driver = {
    async run(kind, _name, { lines = [], env, uris = [] }) {
      if (kind === 'configure') return 3;
      seen.parts.push(...uris.map((uri) => uri.slice('file:'.length)));
      const printed = [];
      for (const line of lines)
        printed.push(...(await runTask(line, env).then(() => runTask(line, env))));
      seen.lines.push(...lines, ...printed);
      return printed;
    },
  };
  const remote = {
    ...task,
    files: task.files.map((file) => ({ ...file, path: `file:${file.path}` })),
    ...{ storage, workUri: `file:${task.scratch}`, readerEnv: { TMPDIR: task.scratch } },
    pacing: { ownBytes: 0, unsplitBytes: 0, ...pacing },
  };
  const pool = new SparkPool(driver, remote, 0);
  const result = await resultOf(async (findings) => {
    const declared = task.job.inputs.t;
    const loader = new InputLoader(
      new SparkInput(driver, pool, remote),
      remote,
      findings,
      't',
      declared,
    );
    await loader.open();
    await loader.read('all', pool);
    if (seen.parts.length === 0) return [];
    const cells = usedColumns(declared.columns).map(([, column], at) => {
      const value = `CAST(v${at} AS ${sqlType(d, column)})`;
      return column.type === 'text' ? d.compose(value) : `CAST(${value} AS VARCHAR)`;
    });
    const query = `SELECT ${cells} FROM read_parquet([${seen.parts.map((path) => d.text(path))}])`;
    return (await ask(query)).getRowsJson();
  });
  await pool.close();
  await turn;
  return {
    result,
    ...seen,
    left: readdirSync(task.scratch).filter((name) => name.includes('-task-')),
  };
}

async function expectSame(job, batch, settings, pacing) {
  const expected = await withTask(job, batch, settings, onOneMachine);
  const found = await withTask(job, batch, settings, (task) => inTasks(task, pacing));
  expect(found.result).toEqual(expected);
  return found;
}

const ANY_REJECTS = { maxRejectRatio: 1 };

it(
  'reads seeded files that are cut at random places',
  () => {
    const spoilt = tables.row.map((row) => ({ row, spoil: (cells) => cells.slice(1) }));
    const someRows = fc.array(fc.oneof(tables.row, tables.row, tables.row, spoilt), {
      minLength: 1,
      maxLength: 40,
    });
    const file = fc.tuple(someRows, tables.dialect).map((given) => tables.save(...given).bytes);
    const property = fc.asyncProperty(file, tables.pacing, async (bytes, pacing) => {
      await expectSame(jobOf(tables.columns), { 't.csv': bytes }, ANY_REJECTS, pacing);
    });
    return fc.assert(property, tables.runs(30));
  },
  tables.PROPERTY_TIMEOUT,
);

it.each([{}, { segmentBytes: 300, unsplitBytes: 0 }])(
  'leaves out the rows of erased people, with the pacing %j',
  async (pacing) => {
    const erased = { key: 'k', anyCase: [erasedHash('k', 'p3@example.com')], exactCase: [] };
    const job = jobOf({ n: integer(), email: { ...text(), erased } });
    const content = `n,email\n${rows(70, (at) => `${at % 5 === 0 ? 'x' : at},P${at % 7}@example.com`)}`;
    const { result } = await expectSame(job, { 't.csv': content }, ANY_REJECTS, pacing);
    expect(result.files).toMatchObject([{ rowsRead: 70, rowsRejected: 12, erased: 10 }]);
    expect([result.rejects.length, result['rows'].length]).toEqual([12, 48]);
  },
);

describe('a file that is larger than what one task fetches', () => {
  const pad = 'x'.repeat(1000);
  const start = `id|value|pad\n${rows(2600, (at) => `${at}|01/02/2026|${pad}`)}`;
  const counts = start.replaceAll('01/02/2026', '1');
  const pacing = { segmentBytes: 900_000 };

  it.each([
    ['a date order that only its end shows', date(), `${start}1|12/31/2026|\n`],
    ['a late accent in Windows-1252', text(), iconv.encode(`${start}1|Zoë|\n`, 'windows-1252')],
    [
      'a cell that reaches far past a range',
      text(),
      start.replace('\n800|01/02/2026', `\n800|"${rows(700, () => pad)}"`),
    ],
    ['JSON Lines', text(), rows(2600, (id) => JSON.stringify({ id, value: pad }))],
  ])('is read in ranges, with %s', async (_, value, content) => {
    const found = await expectSame(
      jobOf({ id: integer(), value }),
      { 't.csv': content },
      {},
      pacing,
    );

    expect(found.result.rows.length).toBeGreaterThanOrEqual(2600);
    expect(new Set(found.kinds)).toEqual(new Set(['peek', 'segment']));
  });

  it.each([
    ['in ranges if a peek finds its total', `${counts}Total|2600|\n`, false],
    ['by one task if it has a second table', `${counts}\nname|place|size\na|b|c\n`, true],
  ])('is read %s', async (_, content, isReadWhole) => {
    const job = jobOf({ id: text(), value: integer() });
    const { kinds } = await expectSame(job, { 't.csv': content }, ANY_REJECTS, pacing);

    expect(kinds.includes('read')).toBe(isReadWhole);
  });

  it('fails for a missing column before it is fetched', async () => {
    const found = await expectSame(
      jobOf({ id: integer(), colour: text() }),
      { 't.csv': start },
      {},
      pacing,
    );

    expect(found.result.error.code).toBe('MISSING_COLUMN');
    expect(found.largestFetch).toBeLessThan(start.length);
  });
});

it('takes a JSON key that one file lacks from the other files', async () => {
  const job = jobOf({ id: integer(), value: text() });
  const [whole, lacking] = ['{"id":1,"value":"a"}\n', '{"id":2}\n'];

  const some = await expectSame(job, { 't_1.jsonl': whole, 't_2.jsonl': lacking }, {}, {});
  const none = await expectSame(job, { 't_2.jsonl': lacking }, {}, {});

  expect([some.result.rows.length, none.result.error.code]).toEqual([2, 'MISSING_COLUMN']);
});

it('lets no sensitive cell out of a process, even in a row that only a check rejects', async () => {
  const email = text({ checks: { NOT_AN_EMAIL: (value) => value.contains('@') } });
  const job = jobOf({ email, name: sensitive(), amount: decimal() });
  const content = `email,name,amount\n${rows(40, (at) => (at % 8 === 7 ? `Smithsón,a@a.test,${at % 3 ? 1 : 'x'}` : 'a@a.test,Smithsón,1'))}`;
  const files = { 't.csv': iconv.encode(content, 'windows-1252') };

  const expected = await withTask(job, files, ANY_REJECTS, onOneMachine);
  await withTask(job, files, ANY_REJECTS, async (task) => {
    const { result, lines, left } = await inTasks(task, { inProcesses: true, segmentBytes: 600 });

    expect([result, result.rejects.length, left]).toEqual([expected, 5, []]);
    const stored = (
      await ask(`FROM '${join(task.scratch, 'columns', '*.parquet')}'`)
    ).getRowsJson();
    const sent = lines.map((line) =>
      Buffer.from(line.replace(ANSWER_PREFIX, ''), 'base64').toString('latin1'),
    );
    expect(JSON.stringify([stored, sent])).toContain('a@a.test');
    expect(JSON.stringify([stored, sent])).not.toContain('Smiths');
  });
});

describeWithCases('reads in small ranges the case', () => {
  it.each(caseNames)('%s', async (name) => {
    // Some batches are refused before either engine runs.
    const isRefused = await withTask(...caseOf(name), async () => false).catch(isBucketlineError);
    if (!isRefused) await expectSame(...caseOf(name), { segmentBytes: 300 });
  });
});

it('gives a named batch the same figures as one machine does', async () => {
  const job = jobOf({ id: integer(), cost: decimal(), note: text() });
  const content = `id,cost,note,extra\n${rows(2000, (at) => `${at},${at % 9}.5,${at % 4 ? 'x' : ''},1`)}`;
  const [expected, found] = await withTask(job, { 't.csv': content }, {}, async (task) => [
    await onOneMachine({ ...task, batch: 'b' }),
    await inTasks({ ...task, batch: 'b' }, { segmentBytes: 4096 }),
  ]);
  expect(expected.figures.t).toMatchObject({ rows: 2000, columns: { note: { nulls: 0.25 } } });
  expect(found.result.figures).toEqual(expected.figures);
});
