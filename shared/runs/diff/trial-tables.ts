/** Loads batches into a private copy of a job's tables, with the code of a real run, and compares the copy with them. */
import { randomUUID } from 'node:crypto';
import { quoted } from '../../core/names';
import { primaryKeyOf, withChangeReader } from '../../destinations/changes';
import { describeDifference, type Side } from '../../engines/duckdb/describe-difference';
import { scanSql } from '../../engines/duckdb/tables/scan';
import type { Job } from '../../job/job';
import type { ResultDifference } from '../../schema/differences';
import { type Field, namesOf } from '../../schema/schema';
import type { TableMode } from '../../schema/tables';
import { duckdb as d } from '../../sql/dialects/duckdb';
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
  compare(hidesBefore: boolean, onTable?: (name: string) => void): Promise<ResultDifference[]> {
    return withTableStore(this.trial, async (tableStore) => {
      const results: ResultDifference[] = [];
      for (const name of Object.keys(this.job.tables ?? {})) {
        onTable?.(name);
        const folder = new TableFolder(tableStore, this.job.name, name);
        results.push(await this.compareTable(folder, hidesBefore));
      }
      return results;
    });
  }

  private async compareTable(folder: TableFolder, hidesBefore: boolean): Promise<ResultDifference> {
    const { job, name, tableStore } = folder;
    const [before, after] = [this.published.get(name), await readState(folder)];
    const [rowsBefore, rowsAfter] = [before, after].map((state) => state && rowsIn(filesOf(state)));
    const result = { name, batch: null, rowsBefore, rowsAfter, key: [], remarks: [] };
    if (after === undefined) return result;

    // The copy may have lost files of the published version, so those come from the real store.
    const realFolder = new TableFolder({ ...tableStore, store: this.real.store }, job, name);
    const isInCopy = ({ path }: DataFile): boolean => after.snapshot.files.has(path);
    const renames = before && renamesOf(this.job.tables?.[name] ?? {}, before, after);
    const sideOf = async (state: TableState, files = filesOf(state)): Promise<Side> => {
      const { schema } = state.layout;
      const nameOf = (field: Field): string =>
        (state === before ? renames?.get(field.name) : undefined) ?? field.name;
      const list = schema.map((field) => `${d.id(field.name)} AS ${d.id(nameOf(field))}`);
      const scan = async (some: DataFile[]): Promise<string> => {
        const kept = await folder.fetch(some.filter(isInCopy));
        const replaced = await realFolder.fetch(some.filter((file) => !isInCopy(file)));
        return `(SELECT ${list.join(', ')} FROM ${scanSql([...kept, ...replaced], schema)})`;
      };
      return {
        schema: schema.map((field) => ({ ...field, name: nameOf(field) })),
        from: await scan(files),
        all: () => scan(filesOf(state)),
      };
    };
    // A file that both versions have holds the same rows in both, so only the other files are compared.
    const changed = before && filesBetween(before.snapshot, after.snapshot);
    const comparison = {
      before: before && (await sideOf(before, changed?.removed)),
      after: await sideOf(after, changed?.added),
      key: primaryKeyOf(after.layout),
      hidesBefore,
    };
    return {
      ...result,
      key: comparison.key,
      remarks: [...(renames ?? [])].map(
        ([from, to]) => `The column ${quoted(from)} is renamed to ${quoted(to)}.`,
      ),
      rows: await withChangeReader(folder, ({ session }) =>
        describeDifference(session, comparison),
      ),
    };
  }
}

/** The new name of each stored column that the table's `renamed` has renamed between two of its versions. */
function renamesOf(
  { renamed = {} }: { mode?: TableMode; renamed?: Readonly<Record<string, string>> },
  before: TableState,
  after: TableState,
): Map<string, string> {
  const [was, is] = [namesOf(before.layout.schema), namesOf(after.layout.schema)];
  const next = new Map(Object.entries(renamed));
  return new Map(
    was.flatMap((from) => {
      // A column may have been renamed several times since the table's last batch.
      let to = next.get(from);
      while (to !== undefined && !is.includes(to)) to = next.get(to);
      return to === undefined || was.includes(to) ? [] : [[from, to] as const];
    }),
  );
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
