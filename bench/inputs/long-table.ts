/**
 * Makes a table of thousands of daily batches in a minute or two, where running each batch would take an hour. It has
 * the same rows, stored batches and ledger as those runs would leave, in data files of the size that compaction makes.
 * Its log has a file for each commit, and its checkpoint remembers every file that they would have removed, as it
 * does if all the batches came within the retention period. Only its last version can be read.
 */
import { randomUUID } from 'node:crypto';
import { mkdirSync, readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Job } from '../../shared/job/job';
import { planJob } from '../../shared/job/plan-job';
import { resolveSettings } from '../../shared/job/settings';
import { layoutOf, rulesOf } from '../../shared/job/tables';
import { withTableStore } from '../../shared/runs/tables/location';
import { realClock } from '../../shared/runtime/clock';
import { FolderStore } from '../../shared/storage/folder-store';
import { stageRows } from '../../shared/tables/batch-rows';
import { LOG, writeCheckpoint } from '../../shared/tables/delta/log';
import { DEFAULT_RETENTION_DAYS } from '../../shared/tables/delta/metadata';
import { Snapshot } from '../../shared/tables/delta/snapshot';
import { evolved } from '../../shared/tables/evolve';
import { TableFolder } from '../../shared/tables/folder';
import type { Entry } from '../../shared/tables/ledger';
import { prepareCommit, tryCommit } from '../../shared/tables/state';
import { type Database, literal, withDatabase } from '../database';
import { CHANGED_ROWS, NEW_ROWS, orderColumns } from './orders';

/** How many days a compacted file holds, and how many files each day's commit and compactions remove. */
const SHAPES = { append: { days: 100, removed: 1.1 }, merge: { days: 53, removed: 2 } };

/** Fills the folder `tables` with the days from 0 to `days` - 1 of `dailyOrders`. */
export async function writeLongTable(job: Job, tables: string, days: number): Promise<void> {
  const [table, [output]] = [job.tables?.orders, planJob(job, resolveSettings(job)).outputs];
  if (table === undefined || output === undefined) throw new Error('The job has no orders.');
  const layout = layoutOf(rulesOf(table), output.schema);
  const shape = layout.mode === 'merge' ? SHAPES.merge : SHAPES.append;
  const place = { store: new FolderStore(tables), prefix: '', clock: realClock };
  const work = join(tables, '_work');
  mkdirSync(work);

  await withTableStore(place, async (tableStore) => {
    const folder = new TableFolder(tableStore, job.name, 'orders');
    const [batches, files] = [new Map<string, Entry>(), [] as string[]];
    const moved = (from: string, key: string): Promise<{ path: string }> => {
      const path = join(tables, key);
      mkdirSync(dirname(path), { recursive: true });
      renameSync(from, path);
      return Promise.resolve({ path });
    };
    await withDatabase(async (database) => {
      for (let first = 0; first < days; first += shape.days) {
        const end = Math.min(first + shape.days, days);
        files.push(await writeDays(database, work, { first, end, days }, layout.mode === 'merge'));
        for (let day = first; day < end; day += 1) {
          const own = join(work, 'batches', `day=${day}`);
          const parts = readdirSync(own).map((name) => ({
            partition: {},
            place: (key: string) => moved(join(own, name), key),
          }));
          const rows = await stageRows(folder, layout, parts);
          batches.set(`day-${day}`, { run: randomUUID(), own: rows });
        }
      }
    });
    const added = await folder.save(
      files.map((path) => ({ path, partition: {} })),
      layout.schema,
    );
    const removed = Array.from({ length: Math.round(shape.removed * days) }, () => ({
      path: folder.newPath(),
      partitionValues: {},
      size: 0,
      modificationTime: 0,
    }));

    mkdirSync(join(tables, folder.root, LOG));
    for (let version = 0; version < days - 1; version += 1) {
      const name = `${String(version).padStart(20, '0')}.json`;
      writeFileSync(join(tables, folder.root, LOG, name), '{"commitInfo":{}}\n');
    }
    const empty = evolved(folder, undefined, { layout, retentionDays: DEFAULT_RETENTION_DAYS });
    const next = {
      ...empty,
      snapshot: new Snapshot(days - 2, -1, []),
      ledger: { ...empty.ledger, batches },
    };
    const commit = await prepareCommit(folder, next, { added, removed }, { operation: 'WRITE' });
    await tryCommit(folder, commit);
    await writeCheckpoint(folder, commit.result.snapshot, 0);
  });
  rmSync(work, { recursive: true });
}

/** Writes a file for each of these days' batches, and one with the rows of theirs that the table holds. */
async function writeDays(
  database: Database,
  work: string,
  { first, end, days }: Record<'first' | 'end' | 'days', number>,
  isMerged: boolean,
): Promise<string> {
  const step = NEW_ROWS / CHANGED_ROWS;
  const offsets = `FROM range(${NEW_ROWS}) UNION ALL FROM range(${-NEW_ROWS}, 0, ${step})`;
  const ids = `SELECT day * ${NEW_ROWS} + n AS id, CAST(day AS INTEGER) AS day, n FROM range(${first}, ${end}) d(day), (${offsets}) o(n)`;
  const rows = `SELECT ${orderColumns('day')}, 'day-' || day AS _batch, day, n FROM (${ids})`;
  const stored = 'EXCLUDE (n) REPLACE (make_timestamptz(epoch_us(updated)) AS updated)';
  const isReplaced = isMerged ? `n >= 0 AND n % ${step} = 0 AND day < ${days - 1}` : 'false';
  const path = join(work, `${first}.parquet`);
  await database(
    `CREATE OR REPLACE TABLE orders AS ${rows} ORDER BY day, id; ` +
      `COPY (SELECT * ${stored} FROM orders) TO ${literal(join(work, 'batches'))} (FORMAT parquet, PARTITION_BY day, OVERWRITE); ` +
      `COPY (SELECT * EXCLUDE (day) FROM (SELECT * ${stored} FROM orders WHERE NOT (${isReplaced}))) TO ${literal(path)}`,
  );
  return path;
}
