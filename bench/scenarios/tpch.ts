import { createHash } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { toolsPath } from '../../infra/local/tools';
import { sqlType } from '../../shared/sql/dialects/dialect';
import { duckdb } from '../../shared/sql/dialects/duckdb';
import { OURS, PEERS } from '../contenders';
import { literal, withDatabase } from '../database';
import { cached } from '../inputs/generate';
import { inputs } from '../inputs/tpch/inputs';
import { generate } from '../inputs/tpch/official';
import { bucketlineBin, script } from '../programs';
import type { Contender } from '../race';
import { ratio, type Scenario } from './scenario';

type Job = 'lineitem' | 'unsorted' | 'queries';
type TableName = keyof typeof inputs;

const RUNS = 3;

const scaleOf = (size: number): number => size / 500;

export const tpch: Scenario<Job> = {
  name: 'tpch',
  title: (size) => `TPC-H at scale ${scaleOf(size)}, from CSV`,
  jobs: ['lineitem', 'unsorted', 'queries'],
  targets: [
    { ...ratio(OURS, PEERS.duckdb, 'at most', 1.2), jobs: ['lineitem', 'queries'] },
    { ...ratio(OURS, PEERS.duckdb, 'at most', 0.9), jobs: ['unsorted'] },
  ],
  outputs: [{ name: 'digest', columns: { name: 'text', digest: 'text' } }],
  async contenders({ job, size }) {
    const folder = await generated(scaleOf(size));
    const [input, queries] = [join(folder, 'tables'), join(folder, 'queries.json')];
    const texts = JSON.parse(readFileSync(queries, 'utf8')) as Record<string, string>;
    const common = {
      runs: RUNS,
      input,
      after: job === 'queries' ? digestAnswers : digestLineitem,
    };

    const peer = async (
      name: string,
      statements: string[],
      outputs: string[],
    ): Promise<Contender> => {
      const [program, file] = [
        await script('peers/duckdb-script'),
        join(folder, `${job}, ${name}.sql`),
      ];
      writeFileSync(file, statements.join(';\n'));
      return {
        ...common,
        name,
        agreesWith: OURS,
        command: (out) => [process.execPath, program, file, out, ...outputs],
      };
    };
    const order = job === 'lineitem' ? 'ORDER BY ALL' : '';
    const copy = `COPY (FROM ${scan(input, 'lineitem')} ${order}) TO 'lineitem/part-0.parquet'`;
    // Each file is read once, into a table, which is DuckDB's quickest way through them all.
    const answers = [
      ...(Object.keys(inputs) as TableName[]).map(
        (name) => `CREATE TABLE ${name} AS FROM ${scan(input, name)}`,
      ),
      ...Object.entries(texts).map(
        ([name, text]) => `COPY (${text.replace(/;\s*$/, '')}) TO '${name}/part-0.csv'`,
      ),
    ];

    const bin = [
      process.execPath,
      await bucketlineBin(),
      'run',
      join(__dirname, '..', 'inputs', 'tpch', `jobs.ts#${job}`),
    ];
    const files = job === 'queries' ? input : join(input, 'lineitem.csv');
    const env = { ...process.env, TPCH_QUERIES: queries };
    return [
      { ...common, name: OURS, env, command: (out) => [...bin, files, '--out', out] },
      job === 'queries'
        ? await peer(PEERS.duckdb, answers, Object.keys(texts))
        : await peer(PEERS.duckdb, [copy], ['lineitem']),
    ];
  },
};

function generated(scale: number): Promise<string> {
  return cached(toolsPath('bench', 'inputs'), `tpch-${scale}`, '', (folder) => {
    mkdirSync(join(folder, 'tables'));
    const texts = Object.entries(generate(join(folder, 'tables'), scale)).map(
      ([name, { text }]) => [name, text],
    );
    writeFileSync(join(folder, 'queries.json'), JSON.stringify(Object.fromEntries(texts)));
    return Promise.resolve();
  });
}

function scan(folder: string, table: TableName): string {
  const columns = Object.entries(inputs[table].columns).map(
    ([name, column]) => `${name}: '${sqlType(duckdb, column)}'`,
  );
  const dialect = `auto_detect = false, header = true, delim = ',', quote = '"', escape = '"'`;
  return `read_csv(${literal(join(folder, `${table}.csv`))}, ${dialect}, columns = {${columns.join(', ')}})`;
}

async function digestLineitem(out: string): Promise<void> {
  const rows = `read_parquet(${literal(join(out, 'lineitem', '*.parquet'))})`;
  const [digest = []] = await withDatabase((database) =>
    database(`SELECT count(*) || ' ' || sum(hash(l)) FROM ${rows} l`),
  );
  writeDigests(out, [`lineitem,${digest[0] as string}`]);
}

/** Of each answer's rows in any order, since ties may fall either way, with its numbers to ten digits. */
function digestAnswers(out: string): void {
  const rounded = (cell: string): string =>
    /^-?[\d.]+$/.test(cell) ? Number(cell).toPrecision(10) : cell;
  const names = readdirSync(out).filter((name) => /^q\d+$/.test(name));
  const digests = names.sort().map((name) => {
    const [part = ''] = readdirSync(join(out, name)).filter((file) => file.endsWith('.csv'));
    const rows = parse(readFileSync(join(out, name, part)), { from: 2 }).map((row) =>
      row.map(rounded).join(),
    );
    return `${name},${createHash('sha256').update(rows.sort().join('\n')).digest('hex')}`;
  });
  writeDigests(out, digests);
}

function writeDigests(out: string, lines: string[]): void {
  mkdirSync(join(out, 'digest'));
  writeFileSync(join(out, 'digest', 'part-0.csv'), ['name,digest', ...lines, ''].join('\n'));
}
