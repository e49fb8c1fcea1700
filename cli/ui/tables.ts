/** Describes, previews and queries the bucket's tables for the console. */
import { BucketlineError } from '../../shared/core/errors';
import { quoted } from '../../shared/core/names';
import { createGate } from '../../shared/core/parallel';
import { readStatuses } from '../../shared/destinations/records';
import { describeChanges, describeRules, shortened } from '../../shared/report/wording';
import { TABLES_ROOT } from '../../shared/runs/keys';
import { type TableLocation, withTableStore } from '../../shared/runs/tables/location';
import { queryStoredTables } from '../../shared/runs/tables/query';
import { realClock } from '../../shared/runtime/clock';
import { typeName } from '../../shared/schema/schema';
import { type CommitSummary, describeTable, listCommits } from '../../shared/tables/catalog';
import { listLog } from '../../shared/tables/delta/log';
import { TableFolder } from '../../shared/tables/folder';
import type { Bucket } from '../remote/bucket';
import type { TableName } from './api';
import type { Answer, TableView } from './tables-api';

const SHOWN_COMMITS = 50;
const PREVIEW_ROWS = 10;
const MAX_ROWS = 1000;
const CELL_LENGTH = 1000;

export class Tables {
  /** The cached view of each table, with the ETag of the commit that the view describes. */
  private readonly views = new Map<string, { etag?: string; view: TableView }>();
  /** At most two queries run at once, because each has a database that is sized to the whole machine. */
  private readonly gate = createGate(2);

  constructor(private readonly bucket: Bucket) {}

  /** Describes a table. If the table has no new commit since the last call, only its destinations are read again. */
  view(name: TableName, signal: AbortSignal): Promise<TableView> {
    requireName(name);
    return withTableStore(this.place(signal), async (tableStore) => {
      const folder = new TableFolder(tableStore, name.job, name.table);
      const kept = this.views.get(folder.title);
      const etag = (await listLog(folder, kept?.view.version)).commits.at(-1)?.etag;
      const view = kept !== undefined && kept.etag === etag ? kept.view : await describe(folder);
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
    const shown = rows
      .slice(0, most)
      .map((row) => row.map((cell) => cell && shortened(cell, CELL_LENGTH)));
    return { columns, rows: shown, isCut: rows.length > most };
  }

  private place(signal: AbortSignal): TableLocation {
    return { store: this.bucket.store, prefix: TABLES_ROOT, clock: realClock, signal };
  }
}

function requireName({ job, table }: TableName): void {
  if ([job, table].every((name) => /^[a-z][a-z0-9_-]*$/.test(name))) return;
  throw new BucketlineError('NO_SUCH_TABLE', `There is no table ${quoted(`${job}.${table}`)}.`);
}

async function describe(folder: TableFolder): Promise<TableView> {
  const table = await describeTable(folder);
  if (table === undefined) throw folder.refusal('NO_SUCH_TABLE', 'has no commit yet.');
  const { job, name, version, rows, batches, bytes, key } = table;
  const commits = await listCommits(folder, SHOWN_COMMITS);
  return {
    title: `${job.includes('-') ? `"${job}"` : job}.${name}`,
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
