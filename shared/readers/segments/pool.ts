/** The threads that read segments: the main thread, plus worker threads for large inputs. */
import { availableParallelism } from 'node:os';
import { setImmediate } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { BucketlineError } from '../../core/errors';
import built from '../kernel/built.json';
import { kernelModule } from '../kernel/module';
import { MIB } from '../limits';
import { SegmentReader } from './read-segment';
import type { SegmentResult, SegmentTask } from './segment';
import type { Answer } from './worker';

/** How the reading is divided up. These options affect speed only, never the result. */
export interface Pacing {
  threads: number;
  segmentBytes: number;
  /** How many bytes are read at a time. A block and the kernel's index of it should fit in the CPU's L2 cache. */
  blockBytes: number;
  /** If a query allows it: the sizes of the segments to aggregate, and the fewest rows per key, on average. */
  aggregating?: { leastBytes: number; mostBytes: number; leastRows: number };
  /** How many files are read at once. By default, just enough to keep the threads busy. */
  files?: number;
}

/** Whatever reads segments: the threads of this machine, or Spark's tasks. */
export interface SegmentPool {
  readonly pacing: Pacing;
  read(task: SegmentTask): Promise<SegmentResult>;
}

/** Starting a worker takes about as long as reading this many bytes on the main thread. */
const BYTES_PER_THREAD = 16 * MIB;
const MEMORY_PER_THREAD_MIB = 200;
const MAX_THREADS = 8;

/** Aggregated segments are long, because each key then occurs more often in a segment. */
export const AGGREGATING = { leastBytes: 4 * MIB, mostBytes: 64 * MIB, leastRows: 3 };

/** Each worker has its next task queued, because the main thread cannot send tasks while it is reading. */
const TASKS_PER_WORKER = 2;

/** A file in memory must be this large to go to a worker. A smaller one is read in the time that sending it takes. */
export const LEAST_SENT_BYTES = MIB / 16;

const isWorthSending = (content?: Uint8Array): boolean =>
  (content?.length ?? Infinity) >= LEAST_SENT_BYTES;

export function pacingFor(bytes: number, memoryMib: number): Pacing {
  const most = Math.min(
    MAX_THREADS,
    availableParallelism(),
    memoryMib / MEMORY_PER_THREAD_MIB,
    bytes / BYTES_PER_THREAD,
  );
  return {
    threads: Math.max(1, Math.floor(most)),
    segmentBytes: 8 * MIB,
    blockBytes: MIB / 8,
    aggregating: bytes >= AGGREGATING.leastBytes ? AGGREGATING : undefined,
  };
}

interface Request {
  task: SegmentTask;
  resolve(result: SegmentResult): void;
  reject(error: unknown): void;
}

export class Pool implements SegmentPool {
  private readonly module = kernelModule();
  private readonly reader = new SegmentReader(this.module);
  private readonly waiting: Request[] = [];
  private workers: { thread: Worker; given: Request[] }[];
  private isBusy = false;
  private isClosed = false;

  constructor(
    readonly pacing: Pacing,
    private readonly signal?: AbortSignal,
  ) {
    this.workers = Array.from({ length: pacing.threads - 1 }, () => this.startWorker());
  }

  read(task: SegmentTask): Promise<SegmentResult> {
    return new Promise((resolve, reject) => {
      this.waiting.push({ task, resolve, reject });
      this.dispatch();
    });
  }

  /** After this resolves, no more files are written. The promises of unfinished tasks never settle. */
  async close(): Promise<void> {
    this.isClosed = true;
    await Promise.all(this.workers.map(({ thread }) => thread.terminate()));
  }

  private dispatch(): void {
    if (this.isClosed) return;
    const own = this.isBusy ? undefined : this.waiting.shift();
    if (own) void this.readHere(own);
    for (let tasks = 0; tasks < TASKS_PER_WORKER; tasks++) {
      for (const { thread, given } of this.workers) {
        const [request] = this.waiting;
        if (request === undefined || !isWorthSending(request.task.file.content)) return;
        if (given.length !== tasks) continue;
        this.waiting.shift();
        given.push(request);
        thread.postMessage(request.task);
      }
    }
  }

  private async readHere(request: Request): Promise<void> {
    this.isBusy = true;
    // Yield between segments, so that timers, signals and the workers' answers are handled.
    await setImmediate();
    if (this.isClosed) return;
    try {
      this.signal?.throwIfAborted();
      request.resolve(this.reader.read(request.task));
    } catch (error) {
      request.reject(error);
    }
    this.isBusy = false;
    this.dispatch();
  }

  private startWorker(): Pool['workers'][number] {
    const thread = new Worker(built.worker, { eval: true, workerData: this.module, execArgv: [] });
    const given: Request[] = [];
    thread.on('message', (answer: Answer) => {
      const request = given.shift();
      if (!('error' in answer)) request?.resolve(answer.segment);
      else {
        const { name, message, code = '', facts } = answer.error;
        request?.reject(
          name === 'BucketlineError'
            ? new BucketlineError(code, message, { facts })
            : Object.assign(new Error(message), { code }),
        );
      }
      this.dispatch();
    });
    thread.on('error', (error) => {
      this.workers = this.workers.filter((each) => each.thread !== thread);
      for (const request of given.splice(0)) request.reject(error);
    });
    return { thread, given };
  }
}
