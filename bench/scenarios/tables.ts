import {
  cpSync,
  linkSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { toolsPath } from '../../infra/local/tools';
import { formatNumber } from '../../shared/report/wording';
import { queryStoredTables } from '../../shared/runs/tables/query';
import { realClock } from '../../shared/runtime/clock';
import { runJob } from '../../shared/runtime/run-job';
import type { Manifest } from '../../shared/schema/documents';
import { FolderStore } from '../../shared/storage/folder-store';
import { compiled, OURS, polarsPython } from '../contenders';
import { literal, withDatabase } from '../database';
import { cached } from '../inputs/generate';
import { writeLongTable } from '../inputs/long-table';
import { append, CHANGED_ROWS, dailyOrders, merge, NEW_ROWS, ordersSql } from '../inputs/orders';
import { bucketlineBin } from '../programs';
import type { Contender } from '../race';
import { withinMemory } from './limits';
import { ratio, type Scenario, type Trial } from './scenario';

const JOBS = { append, merge };
type Mode = keyof typeof JOBS;

const [MANY, FEW, SCATTERED] = [
  'onto many',
  'onto ten',
  'onto a tenth as many, with changes all over',
];
const DAYS_TO_RUN = 20;

export async function writeOrders(path: string, select: string): Promise<string> {
  await withDatabase((database) => database(`COPY (${select}) TO ${literal(path)} (FORMAT csv)`));
  return path;
}

/** A folder of tables into which so many days have been loaded. It is built once. */
export function loaded(
  mode: Mode,
  name: string,
  days: number,
  select: (day: number) => string,
): Promise<string> {
  return cached(toolsPath('bench', 'inputs'), `${mode}-${name}`, select(days), (tables) =>
    runDays(mode, tables, [0, days], select),
  );
}

/** Like `loaded` with `dailyOrders`, but only the last days are run. The others are written directly. */
function loadedQuickly(mode: Mode, days: number): Promise<string> {
  const written = days > 2 * DAYS_TO_RUN ? days - DAYS_TO_RUN : 0;
  const name = `${mode}-${days}-batches`;
  return cached(toolsPath('bench', 'inputs'), name, dailyOrders(days), async (tables) => {
    if (written > 0) await writeLongTable(JOBS[mode], tables, written);
    await runDays(mode, tables, [written, days], dailyOrders);
  });
}

async function runDays(
  mode: Mode,
  tables: string,
  [first, end]: [number, number],
  select: (day: number) => string,
): Promise<void> {
  for (let day = first; day < end; day += 1) {
    const inputs = [await writeOrders(join(tables, 'orders.csv'), select(day))];
    const { status } = await runJob(JOBS[mode], {
      inputs,
      tables,
      batch: `day-${day}`,
      out: join(tables, '_output'),
    });
    if (status.error) throw new Error(status.error.message);
  }
}

export function workFolder({ defer }: Trial<Mode>): string {
  const folder = mkdtempSync(toolsPath('bench', 'tables-'));
  defer(() => rm(folder, { recursive: true }));
  return folder;
}

/** Copies a folder of tables with hard links, which is safe because no run changes a file in place. */
function linkFolder(from: string, to: string): void {
  mkdirSync(to);
  for (const entry of readdirSync(from, { withFileTypes: true }))
    (entry.isDirectory() ? linkFolder : linkSync)(join(from, entry.name), join(to, entry.name));
}

async function loader(
  mode: Mode,
  tables: string,
): Promise<(file: string, batch: string, out: string) => string[]> {
  const [bin, job] = [await bucketlineBin(), join(__dirname, '..', 'inputs', `orders.ts#${mode}`)];
  return (file, batch, out) => [
    process.execPath,
    bin,
    'run',
    job,
    file,
    '--tables',
    tables,
    '--batch',
    batch,
    '--out',
    out,
  ];
}

export const growth: Scenario<Mode> = {
  name: 'growth',
  title: (size) =>
    `One more batch of 2,000 rows, onto a table of ${formatNumber(20 * size)} batches`,
  jobs: ['append', 'merge'],
  targets: [ratio(MANY, FEW, 'at most', 1.5)],
  async contenders(trial) {
    const { job, size } = trial;
    const runs = 11;
    // Each run adds the next day, so that checkpoints and compactions come as they would.
    const contender = async (name: string, days: number, span?: number): Promise<Contender> => {
      const source = await loadedQuickly(job, days);
      const tables = workFolder(trial);
      linkFolder(join(source, job), join(tables, job));
      const files: string[] = [];
      for (let day = days; day < days + runs; day += 1) {
        files.push(await writeOrders(join(tables, `orders-${day}.csv`), dailyOrders(day, span)));
      }
      const load = await loader(job, tables);
      let done = 0;
      return {
        name,
        runs,
        command: (out) => load(files[done % runs] ?? '', `day-${days + done++}`, out),
        after(out) {
          const [commit] =
            (JSON.parse(readFileSync(join(out, '_manifest.json'), 'utf8')) as Manifest).tables ??
            [];
          const changed = job === 'merge' ? CHANGED_ROWS : 0;
          if (commit?.changed !== changed || commit.added !== NEW_ROWS + CHANGED_ROWS - changed)
            throw new Error(`${name} made the wrong commit: ${JSON.stringify(commit)}`);
        },
      };
    };
    return [
      await contender(MANY, 20 * size),
      await contender(FEW, 10),
      ...(job === 'merge' ? [await contender(SCATTERED, 2 * size, 2 * size * NEW_ROWS)] : []),
    ];
  },
};

export const upsert: Scenario<Mode> = {
  name: 'upsert',
  title: (size) =>
    `A merge of ${formatNumber(200 * size)} scattered keys into ${formatNumber(20_000 * size)} rows, with 1 GB of memory`,
  jobs: ['merge'],
  targets: [ratio(OURS, 'deltalake', 'at most', 1.5), withinMemory],
  outputs: [{ name: 'digest', columns: { rows: 'text', hashes: 'text' } }],
  async contenders(trial) {
    const rows = 2_000 * trial.size;
    const source = await loaded('merge', `${10 * rows}-rows`, 10, (day) =>
      ordersSql(`FROM range(${day * rows}, ${(day + 1) * rows})`, day),
    );
    const work = workFolder(trial);
    const ids = `SELECT range + CAST(hash(range) % 100 AS BIGINT) FROM range(0, ${10 * rows}, 100)`;
    const file = await writeOrders(join(work, 'orders.csv'), ordersSql(ids, 10));
    const tables = join(work, 'tables');

    const contender = (name: string, command: Contender['command']): Contender => ({
      name,
      runs: 5,
      command(out) {
        rmSync(tables, { recursive: true, force: true });
        cpSync(join(source, 'merge'), join(tables, 'merge'), { recursive: true });
        return command(out);
      },
      async after(out) {
        const place = { store: new FolderStore(tables), prefix: '', clock: realClock };
        const digest = await queryStoredTables(
          place,
          'SELECT count(*), sum(hash(o)) FROM merge.orders o',
        );
        mkdirSync(join(out, 'digest'), { recursive: true });
        writeFileSync(join(out, 'digest', 'part-0.csv'), `rows,hashes\n${digest.rows.join()}\n`);
      },
    });
    const load = await loader('merge', tables);
    const peer = [compiled(polarsPython()), join(__dirname, '..', 'peers', 'deltalake_merge.py')];
    return [
      {
        ...contender(OURS, (out) => load(file, 'day-10', out)),
        env: { ...process.env, BUCKETLINE_MEMORY_MB: String(withinMemory.limit) },
      },
      {
        ...contender('deltalake', () => [...peer, join(tables, 'merge', 'orders'), file, 'day-10']),
        agreesWith: OURS,
      },
    ];
  },
};
