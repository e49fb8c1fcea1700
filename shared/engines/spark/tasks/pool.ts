/** Hands the reader's work to Spark. The tasks that are asked for together run as one Spark job. */
import { randomBytes } from 'node:crypto';
import { BucketlineError, OperationalError, toError } from '../../../core/errors';
import { createGate } from '../../../core/parallel';
import { HEAD_BYTES } from '../../../readers/csv/find-layout';
import { estimateSize } from '../../../readers/formats';
import { MIB } from '../../../readers/limits';
import { AGGREGATING, type Pacing, pacingFor } from '../../../readers/segments/pool';
import type { Task } from '../../engine';
import { sparkConfig } from '../config';
import type { SparkDriver } from '../driver';
import {
  type Answer,
  ANSWER_PREFIX,
  KEY_VARIABLE,
  type Request,
  seal,
  type Tasks,
  unseal,
} from './protocol';
import { TaskRunner } from './runner';
import type { Storage } from './storage';

/** These options affect speed only, never the result. */
export interface SparkPacing extends Pacing {
  /** A file of up to this size is not read in ranges. */
  unsplitBytes: number;
  /** Work of up to this size is done in this process, because starting a Spark job would take longer. */
  ownBytes: number;
}

export interface PoolOptions extends Pick<Task, 'scratch' | 'signal'> {
  storage: Storage;
  /** Variables for the reader's processes. Without BUCKETLINE_NODE and BUCKETLINE_READER, the driver sets those. */
  readerEnv: Record<string, string>;
  pacing?: Partial<SparkPacing>;
}

const LARGEST_SEGMENT_BYTES = 128 * MIB;
/** A Spark task gets about this much work at most, so that little is lost when a worker is. */
const TASK_BYTES = 512 * MIB;
/** A file takes about as long to open as this many bytes take to read. */
const OPENING_BYTES = MIB / 8;

/** What driver.py has a task print if Node does not start. */
const NO_NODE = 'bucketline-no-node';

interface Waiting {
  request: Request;
  bytes: number;
  resolve(value: unknown): void;
  reject(error: unknown): void;
}

export class SparkPool {
  pacing: SparkPacing;
  /** The size of the parts that hold the inputs' rows. */
  bytesWritten = 0;
  private readonly key = randomBytes(32).toString('hex');
  private readonly runner: TaskRunner;
  private readonly inTurn = createGate(1);
  private waiting: Waiting[] = [];
  private starting?: Promise<void>;
  private requests = 0;
  private isClosed = false;

  /** `bytes` is the size of the batch once unpacked, roughly. */
  constructor(
    private readonly driver: SparkDriver,
    private readonly options: PoolOptions,
    private readonly bytes: number,
  ) {
    this.runner = new TaskRunner(options.storage, options.scratch);
    this.pacing = this.pacingFor(1);
  }

  /** Starts Spark if need be, and fits the pacing to the number of its cores. */
  start(): Promise<void> {
    return (this.starting ??= this.driver
      .run('configure', 'reading', { config: sparkConfig(0) })
      .then((cores) => {
        this.pacing = this.pacingFor(cores);
      }));
  }

  run<Kind extends keyof Tasks>(kind: Kind, task: Tasks[Kind][0]): Promise<Tasks[Kind][1]> {
    const request = { id: this.requests++, kind, task } as Request;
    return new Promise((resolve, reject) => {
      if (this.waiting.push({ request, bytes: sizeOf(request), resolve, reject }) === 1)
        setImmediate(() => void this.dispatch());
    });
  }

  /** After this resolves, this process writes no more files. The promises of unfinished tasks may never settle. */
  async close(): Promise<void> {
    this.isClosed = true;
    await this.inTurn(() => Promise.resolve());
  }

  private pacingFor(cores: number): SparkPacing {
    const segmentBytes = Math.min(
      LARGEST_SEGMENT_BYTES,
      Math.max(8 * MIB, Math.ceil(this.bytes / cores)),
    );
    return {
      ...pacingFor(this.bytes, 0),
      threads: cores,
      segmentBytes,
      files: 1000,
      unsplitBytes: AGGREGATING.leastBytes,
      ownBytes: 16 * MIB,
      ...this.options.pacing,
    };
  }

  private async dispatch(): Promise<void> {
    const all = this.waiting;
    this.waiting = [];
    const bytes = all.reduce((total, each) => total + each.bytes, 0);
    try {
      if (this.isClosed) return;
      const lines = await (bytes <= this.pacing.ownBytes
        ? this.runHere(all)
        : this.runOnSpark(all, bytes));
      const answers = new Map(
        lines.map((line) => unseal(line, this.key) as Answer).map((answer) => [answer.id, answer]),
      );
      for (const each of all) {
        const answer = answers.get(each.request.id);
        if (answer === undefined) throw new OperationalError('A Spark task ended with no answer.');
        if (answer.error) each.reject(toError(answer.error));
        else each.resolve(answer.value);
      }
    } catch (error) {
      for (const each of all) each.reject(error);
    }
  }

  /** The messages are copied just as for Spark, so that a task's result does not depend on where it runs. */
  private runHere(all: Waiting[]): Promise<string[]> {
    return this.inTurn(async () => {
      const lines = [];
      for (const request of unseal(this.lineOf(all), this.key) as Request[]) {
        this.options.signal?.throwIfAborted();
        if (!this.isClosed) lines.push(seal(await this.runner.answer(request), this.key));
      }
      return lines;
    });
  }

  private async runOnSpark(all: Waiting[], bytes: number): Promise<string[]> {
    await this.start();
    const { threads } = this.pacing;
    const count = Math.min(all.length, threads * Math.ceil(bytes / TASK_BYTES / threads));
    const printed = await this.driver.run('pipe', 'the reader', {
      lines: shareOut(all, count).map((share) => this.lineOf(share)),
      env: { ...this.options.readerEnv, [KEY_VARIABLE]: this.key },
    });
    if (printed.includes(NO_NODE)) {
      throw new BucketlineError(
        'ENGINE_UNAVAILABLE',
        "A Spark worker could not start the copy of Node that was sent with the job, which reads the files. Every worker needs the operating system and the processor type that this Node was built for. It must also see the job's temporary folder, and be allowed to run programs from it.",
      );
    }
    return printed.flatMap((line) =>
      line.startsWith(ANSWER_PREFIX) ? line.slice(ANSWER_PREFIX.length) : [],
    );
  }

  private lineOf(share: Waiting[]): string {
    return seal(
      share.map(({ request }) => request),
      this.key,
    );
  }
}

/** About how many bytes of text a task works through. */
function sizeOf({ kind, task }: Request): number {
  if (kind === 'peek') return 2 * HEAD_BYTES;
  if (kind === 'segment') return OPENING_BYTES + task.segment.until - task.segment.from;
  return OPENING_BYTES + estimateSize(task.sourceFile.name, task.remote.bytes).csvBytes;
}

/** Divides the work into shares of about equal size: the largest piece first, each to the smallest share so far. */
function shareOut(all: Waiting[], count: number): Waiting[][] {
  const shares = Array.from({ length: count }, () => ({ bytes: 0, work: [] as Waiting[] }));
  for (const each of all.toSorted((a, b) => b.bytes - a.bytes)) {
    const smallest = shares.reduce((a, b) => (b.bytes < a.bytes ? b : a));
    smallest.work.push(each);
    smallest.bytes += each.bytes;
  }
  return shares.map(({ work }) => work);
}
