/**
 * This folder does the work on a Delta table's Parquet files with DuckDB: statistics, merges, compaction
 * and checkpoints. `shared/tables/` decides which files to work on.
 */
import { rm, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { BucketlineError } from '../../../core/errors';
import type { Schema } from '../../../schema/schema';
import { BATCH_COLUMN, type TableLayout } from '../../../schema/tables';
import { duckdb as d } from '../../../sql/dialects/duckdb';
import type {
  FileStats,
  MergeResult,
  MergeRequest,
  PartitionFile,
  RowTransform,
  TableEngine,
} from '../../table-engine';
import { literalPath } from '../paths';
import { Session, StatementError } from '../session';
import { merge, removeRepeats } from './merge';
import { scanSql } from './scan';
import { describeFile } from './stats';
import { transformFiles } from './transform';
import { writeFiles, type Writer } from './write';

const MAP = 'MAP(VARCHAR, VARCHAR)';

/** The columns of a classic checkpoint, as Delta's protocol gives them. */
const CHECKPOINT = {
  txn: 'STRUCT(appId VARCHAR, version BIGINT, lastUpdated BIGINT)',
  add: `STRUCT(path VARCHAR, partitionValues ${MAP}, size BIGINT, modificationTime BIGINT, dataChange BOOLEAN, stats VARCHAR, tags ${MAP})`,
  remove: 'STRUCT(path VARCHAR, deletionTimestamp BIGINT, dataChange BOOLEAN)',
  metaData: `STRUCT(id VARCHAR, name VARCHAR, description VARCHAR, format STRUCT(provider VARCHAR, options ${MAP}), schemaString VARCHAR, partitionColumns VARCHAR[], configuration ${MAP}, createdTime BIGINT)`,
  protocol:
    'STRUCT(minReaderVersion INTEGER, minWriterVersion INTEGER, readerFeatures VARCHAR[], writerFeatures VARCHAR[])',
};

/** Opens its database on first use, and runs one operation at a time. */
export class DuckDbTableEngine implements TableEngine {
  private session: Session | undefined;
  private last: Promise<unknown> = Promise.resolve();
  private paths = 0;

  constructor(
    private readonly scratch: string,
    private readonly signal?: AbortSignal,
  ) {}

  tempPath(): Promise<string> {
    return Promise.resolve(this.newPath());
  }

  async discard(path: string): Promise<void> {
    if (dirname(path) === dirname(this.newPath())) await rm(path, { force: true });
  }

  describe(path: string, schema: Schema): Promise<FileStats> {
    return this.use((session) => describeFile(session, path, schema));
  }

  rewrite(layout: TableLayout, files: PartitionFile[], without?: string): Promise<PartitionFile[]> {
    const where =
      without === undefined
        ? ''
        : ` WHERE ${d.id(BATCH_COLUMN)} IS DISTINCT FROM ${d.text(without)}`;
    return this.use((session) =>
      writeFiles(this.writer(session, layout), scanSql(files, layout.schema) + where),
    );
  }

  transform(
    layout: TableLayout,
    files: PartitionFile[],
    transform: RowTransform,
  ): Promise<PartitionFile[] | undefined> {
    return this.use((session) => transformFiles(this.writer(session, layout), files, transform));
  }

  removeRepeats(
    layout: TableLayout,
    files: PartitionFile[],
    batches: string[],
  ): Promise<MergeResult['written']> {
    return this.use((session) => removeRepeats(this.writer(session, layout), files, batches));
  }

  merge(layout: TableLayout, request: MergeRequest): Promise<MergeResult> {
    return this.use((session) => merge(this.writer(session, layout), request));
  }

  async readCheckpoint(paths: string[], part?: 'removals' | 'others'): Promise<string[]> {
    const list = paths.map((path) => d.text(literalPath(path))).join(', ');
    // Another writer's checkpoint may have no column for removals.
    const actions = `(FROM read_parquet([${list}], union_by_name = true, hive_partitioning = false) UNION ALL BY NAME (SELECT NULL AS remove LIMIT 0))`;
    const query =
      part === 'removals'
        ? `SELECT json_object('remove', remove) FROM ${actions} WHERE remove IS NOT NULL`
        : `SELECT to_json(actions) FROM ${actions} actions ${part ? 'WHERE remove IS NULL' : ''}`;
    const rows = await this.use((session) => session.rows(query));
    return rows.map(([line]) => line ?? '{}');
  }

  async writeCheckpoint(lines: string[]): Promise<string> {
    const [source, path] = [this.newPath(), this.newPath()];
    await writeFile(source, lines.join('\n'));
    const columns = Object.entries(CHECKPOINT).map(
      ([name, type]) => `${d.id(name)}: ${d.text(type)}`,
    );
    const actions = `read_json(${d.text(literalPath(source))}, format = 'newline_delimited', hive_partitioning = false, columns = {${columns.join(', ')}})`;
    await this.use((session) =>
      session.rows(
        `COPY (FROM ${actions}) TO ${d.text(path)} (FORMAT parquet, COMPRESSION snappy)`,
      ),
    );
    return path;
  }

  async close(): Promise<void> {
    await this.last;
    await this.session?.close();
  }

  private readonly newPath = (): string => join(this.scratch, `table-${this.paths++}.parquet`);

  private writer(session: Session, layout: TableLayout): Writer {
    return { session, layout, tempPath: this.newPath };
  }

  private use<T>(work: (session: Session) => Promise<T>): Promise<T> {
    const result = this.last.then(async () => {
      if (this.session === undefined) {
        this.session = new Session(this.scratch, this.signal);
        await this.session.rows(`SET TimeZone = 'UTC'`);
      }
      return work(this.session).catch((error: unknown) => {
        throw error instanceof StatementError && error.kind === 'Invalid Input'
          ? unreadable(error)
          : error;
      });
    });
    this.last = result.catch(() => undefined);
    return result;
  }
}

function unreadable(cause: StatementError): BucketlineError {
  return new BucketlineError(
    'DAMAGED_TABLE',
    'A file of a table cannot be read as Parquet. Put back its last version, or rebuild the table from its batches.',
    { cause },
  );
}
