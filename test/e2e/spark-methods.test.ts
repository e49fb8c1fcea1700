import { execFileSync } from 'node:child_process';
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pythonEnv } from '../../infra/local/tools';
import { runOnDuckDb } from '../../shared/engines/duckdb/engine';
import { connectTo, SparkDriver } from '../../shared/engines/spark/driver';
import { text } from '../../shared/job/columns';
import { useSpark, withTask } from '../engines/spark/parity';
import { delimited } from '../support/delimited';
import { broken, sales } from '../support/expectations';
import { numericCells } from '../support/numeric-cells';
import { partitionedJob, PLACE_FILES, PLACES } from '../support/partitioned';
import { folderWith, runOn } from '../support/run';
import {
  askingTables,
  expectedOf,
  foundIn,
  jobOfSuites,
  overflows,
  suites,
  tableCases,
} from '../transforms/meanings';

jest.setTimeout(300_000);
const { expectParity, onSpark, drive, run: runOnSpark } = useSpark();

it('gives the stated values', async () => {
  const { outputs, error } = await onSpark(...jobOfSuites(suites));

  expect(error).toBeUndefined();
  const all = Object.values(suites);
  expect(all.flatMap((suite, at) => foundIn(outputs[at].content, suite))).toEqual(
    all.flatMap(expectedOf),
  );
});

it('gives the stated tables', async () => {
  const { outputs } = await expectParity(...askingTables(...tableCases.map(([, query]) => query)));

  expect(outputs.map(({ content }) => content.trimEnd().replaceAll('\n', ' '))).toEqual(
    tableCases.map(([, , expected]) => expected),
  );
});

it.each(overflows)('fails the run where %s overflows', async (_, name, compute) => {
  const { error } = await onSpark(
    ...jobOfSuites({ rows: { ...suites[name], values: [['', compute, []]] } }),
  );

  expect(error?.message).toMatch(/overflow|range|outside/i);
});

it('gives every letter the capitals that DuckDB gives it', async () => {
  const letters = Array.from({ length: 0x1f000 }, (_, at) => String.fromCodePoint(at));
  // DuckDB does not know the capitals that are new in Unicode 16, as docs/spark.md says.
  const small = /(?![\u019b\u0264\u1c8a\ua7cd\ua7db\u{10d70}-\u{10d85}])[\p{Ll}\p{Lt}]/u;
  const rows = letters.filter((each) => small.test(each)).map((each) => [`a${each}`]);
  const suite = { columns: { s: text() }, rows, values: [['upper', (r) => r.s.upper(), []]] };

  expect((await expectParity(...jobOfSuites({ rows: suite }))).outputs[0].rows).toBeGreaterThan(
    2000,
  );
});

it('reads and rejects numerics as DuckDB does, and writes them as DECIMAL', async () => {
  const { outputs, rejects } = await expectParity(...numericCells, {
    maxRejectRatio: 1,
    format: 'parquet',
  });

  expect([outputs[0].content.types, rejects.length]).toEqual([['BIGINT', 'DECIMAL(6,2)'], 9]);
});

it('writes other delimiters', async () => {
  const { outputs } = await expectParity(delimited.job, delimited.files);

  expect(outputs.map(({ content }) => content)).toEqual(delimited.expected);
});

it('finds the same rows that break expectations', async () => {
  const all = (inputs) =>
    broken.map(([each], at) => ({
      ...(typeof each === 'function' ? each(inputs) : each),
      severity: at < 5 ? 'fail' : 'warn',
    }));

  const { error, warnings, breaches } = await expectParity(
    ...askingTables({ query: sales, expect: all }),
  );

  expect([error?.code, warnings.length, breaches?.length]).toEqual(['EXPECTATION_FAILED', 4, 8]);
});

describe('a partitioned output', () => {
  const EXPECTED = PLACES.flatMap(([place], at) =>
    [0, 1].map((n) => [String(at * 2 + n), place, '2026-12-31', '1.50']),
  );

  it('has the folders and bytes that DuckDB gives it', async () => {
    const filesOf = (run) =>
      withTask(partitionedJob(), PLACE_FILES, {}, async (task) => {
        const [{ parts, folders, preview }] = (await run(task)).outputs;
        return [preview, ...parts.map((part, at) => [folders[at], readFileSync(part, 'utf8')])];
      });

    expect(await filesOf(runOnSpark)).toEqual(await filesOf(runOnDuckDb));
  });

  /** The folder of the output in Parquet, as each engine writes it. */
  const written = {
    DuckDB: async () =>
      join((await runOn(partitionedJob(), PLACE_FILES, { format: 'parquet' })).out, 'by_place'),
    Spark: () =>
      withTask(partitionedJob(), PLACE_FILES, { format: 'parquet' }, async (task) => {
        const [outcome, folder] = [await runOnSpark(task), folderWith()];
        const [{ parts, folders = [] }] = outcome.ok ? outcome.outputs : [];
        parts.forEach((part, at) => cpSync(part, join(folder, folders[at], 'part-00000.parquet')));
        return folder;
      }),
  };

  it.each(Object.entries(written))('of %s is read by pyarrow and by Spark', async (_, write) => {
    const folder = await write();
    const python = join(pythonEnv('pyarrow', ['pyarrow==26.0.1']), 'python');
    const script = `import json, sys, pyarrow.dataset as ds
rows = ds.dataset(sys.argv[1], partitioning="hive").to_table().sort_by("id").to_pylist()
print(json.dumps([[str(r["id"]), r["place"], r["day"], str(r["amount"])] for r in rows]))`;
    const sql = `SELECT id, place, day, amount FROM parquet.\`${folder}\` ORDER BY id`;
    const spark = new SparkDriver('own', () => connectTo(drive));

    expect(await spark.ask('rows', sql).finally(() => spark.close())).toEqual(EXPECTED);
    expect(JSON.parse(execFileSync(python, ['-c', script, folder], { encoding: 'utf8' }))).toEqual(
      EXPECTED,
    );
  });
});
