/**
 * Spark's side of loading one input. Tasks open and read the files, and this process joins their results up with the
 * same code as on one machine. A large file of plain text is read in ranges, and any other file by one task.
 */
import { toError } from '../../core/errors';
import { forLater } from '../../core/parallel';
import { metadataColumns, usedColumns } from '../../job/columns';
import type { KernelColumn } from '../../readers/kernel/columns';
import { Kind } from '../../readers/kernel/protocol';
import type { OtherColumns } from '../../readers/other-columns';
import { STORED_AS, TYPE } from '../../readers/parquet/writer';
import type { Destination } from '../../readers/segments/read-file';
import { type FileReading, readFiles } from '../../readers/segments/read-input';
import { readTable, type TableReading } from '../../readers/segments/read-table';
import type { SourceFile } from '../../readers/source-file';
import type { Trimmed } from '../../readers/table-end/trim';
import { sqlType } from '../../sql/dialects/dialect';
import { spark as d } from '../../sql/dialects/spark';
import { compileChecks } from '../duckdb/column-checks';
import {
  type ColumnsToWrite,
  type FileToOpen,
  type InputEngine,
  type Parts,
  type Rows,
  withParts,
} from '../duckdb/load';
import type { OpenedFile } from '../duckdb/open-file';
import { FILE, FIRST_LINE, typedColumns } from '../duckdb/typed-rows';
import type { InputFile, Task } from '../engine';
import type { FileAccess } from '../figures/measure-input';
import type { SparkDriver } from './driver';
import type { PoolOptions, SparkPool } from './tasks/pool';
import type { Delivered, Delivery, FileTask } from './tasks/protocol';
import type { RemoteFile } from './tasks/storage';
import { readParquet, type TableFile } from './views';

/** A task whose files are wherever Spark's workers can read them. Each `path` is a URI. */
export interface SparkTask extends Task, PoolOptions {
  files: (InputFile & RemoteFile)[];
  tables: Record<string, TableFile[]>;
  /** The folder for the reader's columns and for the outputs. The `parts` of the outcome are URIs under it. */
  workUri: string;
}

/** `trimmed` is set if the file can be read in ranges. */
type File = FileTask & { trimmed?: Trimmed };

/** A record has shown that the end of the table must be searched for, which needs the whole file in one place. */
class SurveyNeeded extends Error {}

export class SparkInput implements InputEngine<SparkPool> {
  readonly dialect = d;
  readonly fileAccess: FileAccess = {
    // A part of a zip member cannot be read alone, so the checksum that its archive gives stands for its bytes.
    readRange: (file: RemoteFile, start, end) =>
      file.zipped
        ? Promise.resolve(Buffer.from(String(file.zipped.member.crc32)))
        : this.task.storage.read(file, start, end),
  };
  private readonly files: File[] = [];

  constructor(
    private readonly driver: SparkDriver,
    private readonly pool: SparkPool,
    private readonly task: SparkTask,
  ) {}

  async *open(files: FileToOpen[]): AsyncGenerator<OpenedFile> {
    const opening = files.map(({ sourceFile, index }) =>
      forLater(this.openFile(sourceFile, this.task.files[index] as RemoteFile)),
    );
    for (const each of opening) {
      const { file, opened } = await each;
      this.files.push(file);
      yield opened;
    }
  }

  otherColumns(): Promise<OtherColumns<void>[]> {
    const finding = this.files.map(async (file): Promise<OtherColumns<void>> => {
      const { sourceFile, remote } = file;
      const found = await this.pool.run('others', { sourceFile, remote });
      return {
        ...found,
        sourceFile,
        reopen(declared, matches) {
          file.kept = { declared, matches };
        },
      };
    });
    return Promise.all(finding);
  }

  read({ pacing }: SparkPool, columns: ColumnsToWrite): Promise<FileReading[]> {
    return readFiles(this.files, { pacing, bytes: Infinity }, (file, room) =>
      this.readFile(file, columns, room),
    );
  }

  /** The tasks have already applied the job's checks. */
  acceptedRows(parts: Parts): Promise<Rows> {
    const written: Delivered[] = parts.readings.flatMap((reading) => reading.parts);
    for (const { failure, bytes } of written) {
      if (failure) throw toError(failure);
      this.pool.bytesWritten += bytes;
    }
    return this.rowsOf({ ...parts, readings: withParts(parts.readings, false) });
  }

  partialRows(parts: Parts): Promise<Rows> {
    return this.rowsOf({ ...parts, readings: withParts(parts.readings, true) });
  }

  /** It does not count the rows, because that would take a Spark job. */
  async create(relation: string, { sql }: Rows): Promise<undefined> {
    await this.driver.run('view', relation, { sql });
  }

  private async openFile(
    sourceFile: SourceFile,
    { path, bytes, etag, zipped }: RemoteFile,
  ): Promise<{ file: File; opened: OpenedFile }> {
    const { pool } = this;
    const file = { sourceFile, remote: { path, bytes, etag, zipped } };
    // Kept columns change the file's layout, which only a task that has the whole file works out.
    const mayBeSplit =
      bytes > pool.pacing.unsplitBytes && !zipped && !sourceFile.declared.otherColumns;
    const peeked = mayBeSplit ? await pool.run('peek', file) : undefined;
    const opened = peeked?.opened ?? (await pool.run('open', file));
    return { file: { ...file, trimmed: peeked?.trimmed }, opened };
  }

  private async readFile(
    { trimmed, ...file }: File,
    columns: ColumnsToWrite,
    room: Destination['room'],
  ): Promise<TableReading> {
    const { pool, task } = this;
    const { pacing } = pool;
    const checks = compileChecks(file.sourceFile.declared.columns);
    const delivery: Delivery = { job: task.job.name, checks, folderUri: `${task.workUri}/columns` };
    if (trimmed) {
      const inRanges: Destination['pool'] = {
        pacing,
        read: (segment) => pool.run('segment', { ...file, ...delivery, segment }),
      };
      // Each task chooses where its part goes, so the folder is not used.
      const destination = { ...columns, pool: inRanges, folder: '', room };
      try {
        return await readTable(trimmed.source, destination, (_, mustSurvey) => {
          if (mustSurvey) throw new SurveyNeeded();
          return trimmed;
        });
      } catch (error) {
        if (!(error instanceof SurveyNeeded)) throw error;
      }
    }
    return pool.run('read', { ...file, ...delivery, ...columns, pacing, toList: room.rejects });
  }

  private async rowsOf({ relation, readings, declared, columns }: Parts): Promise<Rows> {
    const needsPlaces = metadataColumns(declared).length > 0;
    const parts = readings.flatMap((reading, file) =>
      reading.parts.map(({ path, firstLine }) => ({
        path,
        numbers: needsPlaces ? { [FILE]: file, [FIRST_LINE]: firstLine } : undefined,
      })),
    );
    const mayCompose = columns.map((_, at) => readings.some((reading) => reading.mayCompose[at]));
    const used = usedColumns(declared).map(([, column]) => column);
    // A task that applies checks has DuckDB write the part again, with each value in its declared type.
    const isRewritten = columns.some(({ hasChecks }) => hasChecks);
    const schema = columns.flatMap((column, at) => {
      const type = isRewritten && used[at] ? sqlType(d, used[at]) : storedType(column);
      return column.isStored ? `${column.name} ${type}` : [];
    });
    const hasParts = parts.length > 0;
    const from = hasParts
      ? await readParquet(this.driver, `_parts${relation}`, schema, parts)
      : 'range(0)';
    const places = needsPlaces
      ? [FILE, FIRST_LINE].map((name) => (hasParts ? name : `0 AS ${name}`))
      : [];
    const list = [...typedColumns(d, declared, columns, mayCompose, hasParts), ...places];
    return { sql: `SELECT ${list.join(', ')} FROM ${from}` };
  }
}

/** Spark's type for a column as the reader writes it. */
function storedType({ kind, precision = 0, scale = 0 }: KernelColumn): string {
  if (kind === Kind.Numeric || kind === Kind.WideNumeric) return `DECIMAL(${precision}, ${scale})`;
  if (kind === Kind.Date) return 'DATE';
  if (kind === Kind.Timestamp) return 'TIMESTAMP_NTZ';
  const types = { [TYPE.int32]: 'INT', [TYPE.int64]: 'BIGINT', [TYPE.double]: 'DOUBLE' };
  return types[STORED_AS[kind][0]] ?? 'STRING';
}
