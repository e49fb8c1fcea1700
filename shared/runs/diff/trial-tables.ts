/** Loads batches into a private copy of a job's tables, with the code of a real run, and compares the copy with them. */
import { randomUUID } from 'node:crypto';
import { primaryKeyOf, withChangeReader } from '../../destinations/changes';
import { describeDifference, type Side } from '../../engines/duckdb/describe-difference';
import { scanSql } from '../../engines/duckdb/tables/scan';
import type { Job } from '../../job/job';
import type { ResultDifference } from '../../schema/differences';
import type { DataFile } from '../../tables/delta/actions';
import { rowsIn } from '../../tables/delta/stats';
import { filesBetween } from '../../tables/difference';
import { TableFolder } from '../../tables/folder';
import { readState, type TableState } from '../../tables/state';
import type { ReadyRequest } from '../batch/run-request';
import type { Result } from '../compute';
import { loadTables, maintainTables } from '../tables/load';
import { type TableLocation, withTableStore } from '../tables/location';
import { OverlayStore } from './overlay-store';

type States = Map<string, TableState | undefined>;

export class TrialTables {
  private constructor(
    private readonly job: Job,
    private readonly real: TableLocation,
    private readonly trial: TableLocation & { store: OverlayStore },
    private readonly published: States,
    private latest: States = published,
  ) {}

  /** `scratch` is an empty folder that lasts as long as the copy is used. */
  static async open(job: Job, real: TableLocation, scratch: string): Promise<TrialTables> {
    const store = await OverlayStore.open(real.store, `${real.prefix}${job.name}/`, scratch);
    const trial = { ...real, store, isLocked: true };
    return new TrialTables(job, real, trial, await statesOf(job, trial));
  }

  /** Commits a run's rows to the copy. Returns the result, or a failure if a table refuses the rows. */
  async load(request: ReadyRequest, result: Result & { ok: true }): Promise<Result> {
    const about = { run: randomUUID(), batch: request.batch.name };
    const loaded = await loadTables(this.trial, request, result, about);
    await maintainTables(this.trial, loaded.committed);
    // Each merge rewrites files. Keeping the earlier ones would fill the disk after many batches.
    for (const { folder, state } of loaded.committed) {
      const earlier = this.latest.get(folder.name);
      for (const file of earlier ? filesBetween(earlier.snapshot, state.snapshot).removed : [])
        await this.trial.store.discard(folder.keyOf(file));
      this.latest = new Map(this.latest).set(folder.name, state);
    }
    return loaded.result;
  }

  /** Compares each table as it is published with its copy. */
  async compare(
    hidesBefore: boolean,
    onTable?: (name: string) => void,
  ): Promise<ResultDifference[]> {
    const results: ResultDifference[] = [];
    for (const [name, after] of await statesOf(this.job, this.trial)) {
      onTable?.(name);
      const before = this.published.get(name);
      const [rowsBefore, rowsAfter] = [before, after].map(
        (state) => state && rowsIn(filesOf(state)),
      );
      const key = after ? primaryKeyOf(after.layout) : [];
      // A file that both versions have holds the same rows in both, so only the other files are compared.
      const changed = before && after && filesBetween(before.snapshot, after.snapshot);
      const rows = await withTableStore(this.trial, async (tableStore) => {
        const folder = new TableFolder(tableStore, this.job.name, name);
        // The upkeep of the copy may have removed files of the published version, so those come from the real store.
        const realFolder = new TableFolder(
          { ...tableStore, store: this.real.store },
          folder.job,
          name,
        );
        const isInCopy = ({ path }: DataFile): boolean => after?.snapshot.files.has(path) ?? false;
        const sideOf = async (state: TableState, files = filesOf(state)): Promise<Side> => {
          const { schema } = state.layout;
          const scan = async (some: DataFile[]): Promise<string> => {
            const kept = await folder.fetch(some.filter(isInCopy));
            const replaced = await realFolder.fetch(some.filter((file) => !isInCopy(file)));
            return scanSql([...kept, ...replaced], schema);
          };
          return { schema, from: await scan(files), all: () => scan(filesOf(state)) };
        };
        const sides = {
          before: before && (await sideOf(before, changed?.removed)),
          after: after && (await sideOf(after, changed?.added)),
        };
        return (
          after &&
          withChangeReader(folder, ({ session }) =>
            describeDifference(session, { ...sides, key, hidesBefore }),
          )
        );
      });
      results.push({ name, batch: null, rowsBefore, rowsAfter, key, remarks: [], rows });
    }
    return results;
  }
}

const filesOf = ({ snapshot }: TableState): DataFile[] => [...snapshot.files.values()];

function statesOf(job: Job, place: TableLocation): Promise<States> {
  return withTableStore(place, async (tableStore) => {
    const states: States = new Map();
    for (const name of Object.keys(job.tables ?? {}))
      states.set(name, await readState(new TableFolder(tableStore, job.name, name)));
    return states;
  });
}
