/** Runs a user's SQL query on the tables in a folder or a bucket. */
import { join } from 'node:path';
import { BucketlineError } from '../../core/errors';
import { nearest } from '../../core/names';
import { mapParallel } from '../../core/parallel';
import { NOT_FETCHED, planQuery, type QueriedTable, queryTables } from '../../engines/duckdb/query';
import { Session } from '../../engines/duckdb/session';
import type { NamedTable } from '../../engines/duckdb/tables/query-scans';
import { EVERY_ROW } from '../../plan/rewrites/wanted-rows';
import { namesOf } from '../../schema/schema';
import { systemCode } from '../../storage/object-store';
import type { TextRows } from '../../schema/results';
import { duckdb as d } from '../../sql/dialects/duckdb';
import { listTables } from '../../tables/catalog';
import type { DataFile } from '../../tables/delta/actions';
import { listLog, readSnapshot } from '../../tables/delta/log';
import { layoutOf } from '../../tables/delta/metadata';
import { rowsIn } from '../../tables/delta/stats';
import type { TableFolder } from '../../tables/folder';
import { type Scratch, withScratch } from '../batch/scratch';
import { ColumnFetcher } from '../incremental/fetch-columns';
import { filesWith } from '../incremental/skip-files';
import { type TableLocation, withTableStore } from './location';
import { PARALLEL_FILES, storedFile } from './sources';

/** A table version to read. `title` is `<job>.<table>`, and can be left out if the query reads only one table. */
export interface VersionChoice {
  title?: string;
  version: number;
}

export interface QueryOptions {
  /** The maximum number of rows to return. */
  limit?: number;
  /** Downloads only enough of a table's files to hold `limit` rows. Use it only when any rows will do. */
  isPreview?: boolean;
  /** Called after the tables' versions are chosen and their files are fetched, and before the query runs. */
  onFetched?: () => void;
}

/** DuckDB's ways to ask for the list of tables. The group is the job in `SHOW TABLES FROM <job>`. */
const LISTS_TABLES =
  /^(?:show|describe|desc)(?:\s+all)?(?:\s+tables(?:\s+from\s+"?([\w-]+)"?)?)?[\s;]*$/;
const DESCRIBES = /^(?:show|describe|desc)\b/;

/** Only the tables that the query names are fetched, and of those only the files and columns that it can use. */
export function queryStoredTables(
  place: TableLocation,
  sql: string,
  versions: VersionChoice[] = [],
  { limit, isPreview, onFetched }: QueryOptions = {},
): Promise<{ columns: string[]; rows: TextRows }> {
  return withTableStore(place, async (tableStore) => {
    const all = await listTables(tableStore);
    const named = all.filter((folder) => isNamedIn(sql, folder));
    refuseVersions(versions, named);
    const statement = sql
      .replace(/--.*|\/\*[^]*?\*\//g, ' ')
      .trim()
      .toLowerCase();
    // DuckDB is told only of the tables that a query names, so it cannot list them itself.
    const listing = LISTS_TABLES.exec(statement);
    if (listing) return showTables(all, listing[1], limit);
    const tables: StoredTable[] = [];
    for (const folder of named) {
      const chosen = versions.findLast(({ title = folder.title }) => title === folder.title);
      const snapshot = await readSnapshot(folder, chosen?.version);
      if (snapshot === undefined) throw folder.refusal('NO_SUCH_TABLE', 'has no commit yet.');
      const { schema } = layoutOf(folder, snapshot);
      const stored = DESCRIBES.test(statement) ? [] : [...snapshot.files.values()];
      const files = isPreview && limit ? newestFilesHolding(limit, stored) : stored;
      tables.push({ job: folder.job, name: folder.name, schema, folder, files });
    }
    const limited = limit === undefined ? sql : `FROM query(${d.text(sql)}) LIMIT ${limit}`;
    const answer = (narrow: boolean): ReturnType<typeof queryTables> =>
      withScratch(async (scratch) => {
        const fetched = await fetchTables(place, tables, limited, { scratch, narrow });
        if (narrow) onFetched?.();
        return queryTables(fetched, limited, { scratch: scratch.work, signal: place.signal });
      });
    try {
      // DuckDB plans the query again over the real files. Should that plan read more columns, all are fetched.
      return await answer(true).catch((error: unknown) => {
        if (String(error).includes(NOT_FETCHED)) return answer(false);
        throw error;
      });
    } catch (error) {
      const unquoted = named.find(({ job }) => job.includes('-') && !sql.includes(`"${job}"`));
      if (unquoted && String(error).includes('syntax error')) {
        const advice = `Put a name with a hyphen in quotes: "${unquoted.job}".${unquoted.name}.`;
        throw new BucketlineError('INVALID_QUERY', `The query cannot be run. ${advice}`);
      }
      const lacking = /Table with name "?(.*?)"? does not exist/.exec(String(error))?.[1];
      throw lacking === undefined ? error : noSuchTable(lacking, all);
    }
  });
}

/** Lists the tables that a query can read, which are those with a commit. */
async function showTables(
  all: TableFolder[],
  job?: string,
  limit?: number,
): Promise<{ columns: string[]; rows: TextRows }> {
  const folders = all.filter((folder) => job === undefined || folder.job === job);
  const rows = await mapParallel(folders, PARALLEL_FILES, async (folder) =>
    (await listLog(folder)).entries.length > 0 ? [[nameInSql(folder)]] : [],
  );
  return { columns: ['name'], rows: rows.flat().slice(0, limit) };
}

/** A table's name, as a query must write it. */
export function nameInSql({ job, name }: { job: string; name: string }): string {
  return `${job.includes('-') ? `"${job}"` : job}.${name}`;
}

interface StoredTable extends NamedTable {
  folder: TableFolder;
  files: DataFile[];
}

/** Fetches the files that can hold a row of the answer. With `narrow`, it fetches only the columns that are used. */
async function fetchTables(
  { store, signal }: TableLocation,
  tables: StoredTable[],
  sql: string,
  { scratch, narrow }: { scratch: Scratch; narrow: boolean },
): Promise<QueriedTable[]> {
  const session = new Session(scratch.work, signal, 0);
  try {
    const scans = await planQuery(session, tables, sql, scratch.downloads);
    const fetcher = new ColumnFetcher(store, session, signal);
    return await mapParallel(tables, 1, async ({ folder, files, ...table }, nth) => {
      const { filter = EVERY_ROW, schema: used = table.schema } = scans[nth] ?? {};
      const isNarrow = narrow && fetcher.copiesFiles && used.length < table.schema.length;
      const fetched = isNarrow ? used : undefined;
      const stored = files.map((file) => storedFile(folder, file));
      const wanted = filesWith(filter, stored, table.schema);
      const local = await mapParallel(wanted, PARALLEL_FILES, async (file, at) => {
        const spare = join(scratch.downloads, `table-${nth}-${at}`);
        const path = await fetcher.fetch(file, fetched && namesOf(fetched), spare, folder.title);
        return { path, partition: file.partition };
      }).catch((error: unknown) => {
        if (systemCode(error) !== 'ENOSPC') throw error;
        throw folder.refusal(
          'OUT_OF_DISK',
          'has more to read than the scratch disk holds. Select fewer columns, or filter the rows.',
        );
      });
      return { ...table, files: local, fetched };
    });
  } finally {
    await session.close();
  }
}

/** Returns just enough of the newest files to hold `rows` rows. */
function newestFilesHolding(rows: number, files: DataFile[]): DataFile[] {
  const newest = files.toSorted((a, b) => b.modificationTime - a.modificationTime);
  let found = 0;
  const last = newest.findIndex((file) => (found += rowsIn([file])) >= rows);
  return last === -1 ? newest : newest.slice(0, last + 1);
}

export function noSuchTable(
  name: string,
  folders: { job: string; name: string }[],
): BucketlineError {
  const titles = folders.map(nameInSql);
  const guess = nearest(name, titles);
  const known =
    titles.length === 0 ? 'There are none here yet.' : `The tables are ${titles.join(', ')}.`;
  return new BucketlineError(
    'NO_SUCH_TABLE',
    `There is no table ${name}. ${guess === undefined ? known : `Did you mean ${guess}?`}`,
  );
}

function isNamedIn(sql: string, { job, name }: TableFolder): boolean {
  const names = sql
    .toLowerCase()
    .replaceAll('"', '')
    .replace(/\s*\.\s*/g, '.');
  return (names.match(/[\w.-]+/g) ?? []).some((each) => `.${each}.`.includes(`.${job}.${name}.`));
}

function refuseVersions(versions: VersionChoice[], named: TableFolder[]): void {
  for (const { title, version } of versions) {
    if (title === undefined ? named.length <= 1 : named.some((each) => each.title === title))
      continue;
    throw new BucketlineError(
      'INVALID_QUERY',
      title === undefined
        ? `The query reads several tables. Say whose version is meant, as in ${named[0]?.title}=${version}.`
        : `A version is given for ${title}, which the query does not read.`,
    );
  }
}
