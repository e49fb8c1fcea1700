// This comes before DuckDB on purpose.
import { memoryLimitMib, memoryMib } from './memory';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { type DuckDBConnection, DuckDBInstance, ResultReturnType } from '@duckdb/node-api';
import { BucketlineError, messageOf } from '../../core/errors';
import { freeDisk, MIB } from '../../readers/limits';
import type { TextRows } from '../../schema/results';

/**
 * A statement that DuckDB refused. Its own text can quote a line of the file, sensitive cells and
 * all, so that is kept out of the message, and out of anything that prints the error.
 */
export class StatementError extends Error {
  override readonly name = 'StatementError';
  /** DuckDB's class of error, such as `Conversion` or `Invalid Input`. */
  readonly kind: string;
  readonly #detail: string;

  constructor(detail: string) {
    const kind = /^([A-Za-z ]{1,30}) Error/.exec(detail)?.[1] ?? 'Unknown';
    super(`DuckDB stopped with an error of the kind "${kind}".`);
    this.kind = kind;
    this.#detail = detail;
  }

  /** Safe to show only for a statement that read no input file. */
  detail(): string {
    return this.#detail;
  }
}

/** With less input than this, handing work between threads takes longer than the work. */
const ONE_THREAD_BYTES = 2 * MIB;

/** A database for one run, sized to the machine, that spills into the run's scratch folder. */
export class Session {
  /** It starts up on a thread of its own, while the caller goes on to read the files. */
  private readonly opening: Promise<{ instance: DuckDBInstance; connection: DuckDBConnection }>;

  constructor(
    scratch: string,
    private readonly signal?: AbortSignal,
    inputBytes = Infinity,
  ) {
    const limit = memoryLimitMib();
    const useful = inputBytes < ONE_THREAD_BYTES ? 1 : availableParallelism();
    const threads = Math.min(useful, Math.floor(limit / 200));
    this.opening = DuckDBInstance.create(':memory:', {
      threads: String(Math.max(1, threads)),
      memory_limit: `${limit}MiB`,
      temp_directory: join(scratch, 'spill'),
      max_temp_directory_size: `${Math.floor(freeDisk(scratch) / MIB)}MiB`,
      autoinstall_known_extensions: 'false',
      autoload_known_extensions: 'false',
      enable_external_file_cache: 'false',
      preserve_insertion_order: 'false',
    }).then(async (instance) => ({ instance, connection: await instance.connect() }));
    // A failure is thrown by the first statement.
    this.opening.catch(() => undefined);
  }

  /** Runs one or more statements, and returns the rows of the last. */
  async rows(sql: string): Promise<TextRows> {
    const { connection } = await this.opening;
    this.signal?.throwIfAborted();
    // An interrupt that comes between two statements is forgotten, so it is repeated.
    let timer: NodeJS.Timeout | undefined;
    const interrupt = (): void => {
      connection.interrupt();
      timer = setTimeout(interrupt, 20);
    };
    this.signal?.addEventListener('abort', interrupt);
    try {
      const result = await connection.run(sql);
      if (result.returnType === ResultReturnType.NOTHING) return [];
      const rows: TextRows = [];
      for (let index = 0; index < result.chunkCount; index++) {
        for (const row of result.getChunk(index).getRows()) {
          rows.push(row.map((value) => (value === null ? null : String(value))));
        }
      }
      return rows;
    } catch (error) {
      this.signal?.throwIfAborted();
      throw classify(messageOf(error));
    } finally {
      clearTimeout(timer);
      this.signal?.removeEventListener('abort', interrupt);
    }
  }

  async close(): Promise<void> {
    const opened = await this.opening.catch(() => undefined);
    opened?.connection.closeSync();
    opened?.instance.closeSync();
  }
}

function classify(detail: string): Error {
  const [summary = ''] = detail.split('\n', 1);
  if (/^(?:Out of Memory Error: failed to offload|IO Error.*No space left)/.test(summary)) {
    return diskFull();
  }
  if (summary.startsWith('Out of Memory Error')) {
    return new BucketlineError(
      'OUT_OF_MEMORY',
      `The batch needs more than the ${Math.floor(memoryMib())} MiB of memory that there is. Give the job more, split the batch, or run it on Spark.`,
    );
  }
  return new StatementError(detail);
}

export function diskFull(): BucketlineError {
  return new BucketlineError(
    'OUT_OF_DISK',
    'The batch needs more scratch disk than there is. Give the job more, split the batch, or run it on Spark.',
  );
}
