/** DuckDB's side of loading one input. The files are on this machine's disk, and its threads read them. */
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { mapParallel } from '../../core/parallel';
import { readPart } from '../../readers/files';
import type { OtherColumns } from '../../readers/other-columns';
import type { CsvSource } from '../../readers/prepare';
import type { SegmentPool } from '../../readers/segments/pool';
import { type FileReading, readInput } from '../../readers/segments/read-input';
import { KEPT_CONTENT_BYTES, openSmallFile, SMALL_FILE_BYTES } from '../../readers/small-files';
import { duckdb as d } from '../../sql/dialects/duckdb';
import type { InputFile, Task } from '../engine';
import type { FileAccess } from '../figures/measure-input';
import { applyChecks } from './column-checks';
import {
  columnsFolder,
  type ColumnsToWrite,
  type FileToOpen,
  type InputEngine,
  type Parts,
  type Rows,
  withParts,
} from './load';
import { type OpenedFile, type Opener, openFile, otherColumnsOf } from './open-file';
import { exportParquet } from './parquet';
import { DirectParquet } from './parquet-direct';
import type { Session } from './session';
import { typedRows } from './typed-rows';

const FILES_PER_PAUSE = 100;

export class DuckDbInput implements InputEngine<SegmentPool> {
  readonly dialect = d;
  readonly fileAccess: FileAccess;
  private readonly files: OpenedFile[] = [];
  private readonly parquet: DirectParquet;
  private readonly opener: Opener;
  private isAllDirect = false;

  constructor(
    private readonly session: Session,
    private readonly task: Task,
  ) {
    this.fileAccess = {
      session,
      readRange: ({ path }, start, end) => Promise.resolve(readPart(path, start, end - start)),
    };
    this.parquet = new DirectParquet(session);
    this.opener = { database: () => session, signal: task.signal };
  }

  async *open(files: FileToOpen[]): AsyncGenerator<OpenedFile> {
    const { task } = this;
    // Finding the other columns needs each file on disk. If one small file cannot be read from memory, the others
    // probably cannot either.
    let triesMemory = files.length > 1 && !files[0]?.sourceFile.declared.otherColumns;
    let keptBytes = 0;
    for (const [at, { sourceFile, index }] of files.entries()) {
      const { path, bytes } = task.files[index] as InputFile;
      const stem = join(task.scratch, `file-${index}`);
      // Opening a small file never waits, so pause now and then for timers, such as the one that renews the lease.
      if (at % FILES_PER_PAUSE === FILES_PER_PAUSE - 1) await setImmediate();
      task.signal?.throwIfAborted();
      let opened: OpenedFile | undefined;
      if (triesMemory && bytes <= SMALL_FILE_BYTES) {
        const small = await openSmallFile(sourceFile, `${stem}.small`, {
          uploaded: path,
          index: at,
        });
        // Unpacked content may be a small slice of a larger buffer, all of which stays in memory.
        keptBytes += small?.source.content?.buffer.byteLength ?? 0;
        if (small && keptBytes > KEPT_CONTENT_BYTES) small.source.content = undefined;
        triesMemory = small !== undefined;
        opened = small;
      }
      opened ??= await openFile(
        sourceFile,
        { path, stem, previous: this.files.at(-1) },
        this.opener,
      );
      this.files.push(opened);
      yield opened;
    }
  }

  otherColumns(): Promise<OtherColumns<void>[]> {
    return mapParallel([...this.files.entries()], 1, async ([at, file]) => {
      const found = await otherColumnsOf(file, this.opener);
      return {
        ...found,
        reopen: async (...given) => {
          this.files[at] = await found.reopen(...given);
        },
      };
    });
  }

  async read(pool: SegmentPool, columns: ColumnsToWrite): Promise<FileReading[]> {
    const folder = columnsFolder(this.task);
    mkdirSync(folder, { recursive: true });
    const checked = await this.parquet.check(this.files.map(({ table }) => table));
    const others = this.files.filter((_, at) => !checked.has(at));
    this.isAllDirect = others.length === 0;
    const asText = await readInput(this.asText(others), { ...columns, pool, folder });
    return this.files.map((_, at) => checked.get(at) ?? (asText.shift() as FileReading));
  }

  async acceptedRows(
    { relation, readings, declared, columns }: Parts,
    keepRows: boolean,
  ): Promise<Rows> {
    const { session } = this;
    const written = await typedRows(
      session,
      relation,
      withParts(readings, false),
      declared,
      columns,
    );
    const direct = await this.parquet.rows(relation, columns, keepRows);
    const queries = direct && this.isAllDirect ? [direct] : [written, direct];
    const rows = queries.flatMap((query) => query?.rows ?? []).join(' UNION ALL ');
    const parts = readings.flatMap((reading) => reading.parts);
    const isGood = await applyChecks(session, rows, declared, readings);
    return {
      sql: isGood === undefined ? rows : `FROM (${rows}) WHERE ${isGood}`,
      // If there are bad rows, the good rows are stored. With a view, DuckDB might evaluate a query's expressions on
      // a bad row before it filters that row out.
      isStored: (written.isSmall && !direct) || keepRows || isGood !== undefined,
      paths: [...parts.map(({ path }) => path), ...(direct?.paths ?? [])],
    };
  }

  async partialRows({ relation, readings, declared, columns }: Parts): Promise<Rows> {
    const parts = withParts(readings, true);
    return { sql: (await typedRows(this.session, relation, parts, declared, columns)).rows };
  }

  async create(relation: string, { sql, isStored }: Rows, total: string): Promise<number> {
    const name = d.id(relation);
    const [[count] = []] = await this.session.rows(
      `CREATE ${isStored ? 'TABLE' : 'VIEW'} ${name} AS ${sql}; SELECT ${total} FROM ${name}`,
    );
    return Number(count);
  }

  private async *asText(files: OpenedFile[]): AsyncGenerator<CsvSource> {
    for (const { source, table } of files)
      yield table === undefined ? source : await exportParquet(this.session, table);
  }
}
