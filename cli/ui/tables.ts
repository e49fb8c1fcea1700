/** Describes, previews and queries the bucket's tables for the console. */
import { BucketlineError, isBucketlineError } from '../../shared/core/errors';
import { quoted } from '../../shared/core/names';
import type { createGate } from '../../shared/core/parallel';
import { readStatuses } from '../../shared/destinations/records';
import { describeChanges, describeRules, shortened } from '../../shared/report/wording';
import { TABLES_ROOT } from '../../shared/runs/keys';
import { type TableLocation, withTableStore } from '../../shared/runs/tables/location';
import { nameInSql, noSuchTable, queryStoredTables } from '../../shared/runs/tables/query';
import { originOfQuery } from '../../shared/runs/trace/query-rows';
import { realClock } from '../../shared/runtime/clock';
import { typeName } from '../../shared/schema/schema';
import { type CommitSummary, describeTable, listCommits } from '../../shared/tables/catalog';
import { listLog } from '../../shared/tables/delta/log';
import { TableFolder } from '../../shared/tables/folder';
import type { Bucket } from '../remote/bucket';
import type { TableName } from './api';
import { describeJob, type Jobs } from './jobs';
import type { Answer, TableView } from './tables-api';

const SHOWN_COMMITS = 50;
const PREVIEW_ROWS = 10;
const MAX_ROWS = 1000;
const CELL_LENGTH = 1000;

export class Tables {
  /** The cached view of each table, with the ETag of the commit that the view describes. */
  private readonly views = new Map<string, { etag?: string; view: TableView }>();

  constructor(
    private readonly bucket: Bucket,
    private readonly jobs: Jobs,
    private readonly gate: ReturnType<typeof createGate>,
  ) {}

  /** Describes a table. If the table has no new commit since the last call, only its destinations are read again. */
  view(name: TableName, signal: AbortSignal): Promise<TableView> {
    requireName(name);
    return withTableStore(this.place(signal), async (tableStore) => {
      const folder = new TableFolder(tableStore, name.job, name.table);
      const kept = this.views.get(folder.title);
      const etag = (await listLog(folder, kept?.view.version)).commits.at(-1)?.etag;
      const view = kept !== undefined && kept.etag === etag ? kept.view : await describe(folder);
      if (view === undefined) throw await this.whyAbsent(name);
      this.views.set(folder.title, { etag, view });
      const destinations = await readStatuses(tableStore, name.job, name.table);
      return destinations.length > 0 ? { ...view, destinations } : view;
    });
  }

  preview(name: TableName, signal: AbortSignal): Promise<Answer> {
    requireName(name);
    return this.ask(`FROM "${name.job}"."${name.table}"`, PREVIEW_ROWS, signal, true);
  }

  /** Runs SQL as `bucketline query` does: one SELECT, which can read the tables and no other file. */
  query(sql: string, signal: AbortSignal): Promise<Answer> {
    return this.ask(sql, MAX_ROWS, signal, false);
  }

  private async ask(
    sql: string,
    most: number,
    signal: AbortSignal,
    isPreview: boolean,
  ): Promise<Answer> {
    const { columns, rows } = await this.gate(() =>
      queryStoredTables(this.place(signal), sql, [], { limit: most + 1, isPreview }),
    );
    const shown = rows.slice(0, most);
    const answer = {
      columns,
      rows: shown.map((row) => row.map(shortenedCell)),
      isCut: rows.length > most,
    };
    if (shown.length === 0) return answer;
    const origin = await originOfQuery(sql, async (job, table) => {
      try {
        return (await this.view({ job, table }, signal)).columns.map(({ name }) => name);
      } catch (error) {
        // The query read one of DuckDB's own views.
        if (isBucketlineError(error) && error.code === 'NO_SUCH_TABLE') return undefined;
        throw error;
      }
    });
    if (!('conditionOf' in origin)) return { ...answer, ...origin };
    const { conditionOf, ...table } = origin;
    return { ...answer, origin: { ...table, conditions: shown.map(conditionOf) } };
  }

  /** Tells a table that awaits its first commit from one that no job is known to have. */
  private async whyAbsent({ job, table }: TableName): Promise<BucketlineError> {
    const all = await this.jobs.all();
    const owner = all.find(({ name }) => name === job);
    const known = all.map(describeJob).flatMap(({ name, writes, reads }) => [
      ...writes.map((each) => ({ job: name, table: each })),
      // A job's own file says best which tables it has.
      ...reads.filter((each) => !all.some((one) => one.name === each.job && one.declared)),
    ]);
    if (known.some((each) => each.job === job && each.table === table))
      return new BucketlineError('NO_COMMIT_YET', `The table ${job}.${table} has no commit yet.`);
    const others = new Map(
      known.map((each) => [`${each.job}.${each.table}`, { job: each.job, name: each.table }]),
    );
    const error = noSuchTable(`${job}.${table}`, [...others.values()]);
    if (owner === undefined || owner.declared) return error;
    const doubt = `The console was not given the file of ${job}, so it knows only those of its tables that have a commit.`;
    return new BucketlineError('NO_SUCH_TABLE', `${error.message} ${doubt}`);
  }

  place(signal: AbortSignal): TableLocation {
    return { store: this.bucket.store, prefix: TABLES_ROOT, clock: realClock, signal };
  }
}

export const shortenedCell = (cell: string | null): string | null =>
  cell && shortened(cell, CELL_LENGTH);

function requireName({ job, table }: TableName): void {
  if ([job, table].every((name) => /^[a-z][a-z0-9_-]*$/.test(name))) return;
  throw new BucketlineError('NO_SUCH_TABLE', `There is no table ${quoted(`${job}.${table}`)}.`);
}

async function describe(folder: TableFolder): Promise<TableView | undefined> {
  const table = await describeTable(folder);
  if (table === undefined) return undefined;
  const { version, rows, batches, bytes, key } = table;
  const commits = await listCommits(folder, SHOWN_COMMITS);
  return {
    title: nameInSql(table),
    rules: describeRules(table),
    ...{ version, rows, batches, bytes },
    columns: table.columns.map((field) => ({
      name: field.name,
      type: typeName(field),
      isKey: key.includes(field.name),
    })),
    commits: commits.map(commitOf).reverse(),
  };
}

function commitOf(commit: CommitSummary): TableView['commits'][number] {
  const { version, time, action, batch, added, changed = 0, removed = 0 } = commit;
  const changes = added === undefined ? undefined : describeChanges({ added, changed, removed });
  return { version, time, action, batch, changes };
}
