/** Runs the driver through `spark-submit`, on this machine. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { totalmem } from 'node:os';
import { delimiter, dirname, join } from 'node:path';
import { BucketlineError } from '../../core/errors';
import { packageRoot } from '../../core/package-root';

/** The release that Glue 6.0 runs. */
export const PYSPARK = 'pyspark==4.1.1';

const LOOPBACK = '127.0.0.1';
const KEPT_OUTPUT = 256 * 1024;
/** How Spark exits when a task runs out of memory. With its log off, it says nothing more. */
const OUT_OF_MEMORY_STATUS = '52';

/** A fault of Spark's. Its message holds no cell, and so may be logged. */
class SparkSubmitError extends Error {
  override readonly name = 'SparkSubmitError';
}

export function driverPath(): string {
  return join(packageRoot(), 'infra', 'spark', 'driver.py');
}

/** In SPARK_HOME, or else on the PATH. */
export function findSparkSubmit(env = process.env): string {
  const folders = [
    ...(env.SPARK_HOME ? [join(env.SPARK_HOME, 'bin')] : []),
    ...(env.PATH ?? '').split(delimiter).filter(Boolean),
  ];
  const found = folders.map((folder) => join(folder, 'spark-submit')).find(existsSync);
  if (found !== undefined) return found;
  throw new BucketlineError(
    'ENGINE_UNAVAILABLE',
    `The Spark engine needs spark-submit, which is neither on the PATH nor in SPARK_HOME. Install Java 17 or later, then run: pip install ${PYSPARK}`,
  );
}

export interface Submission {
  command: string;
  /** Those that stand before the script. */
  args: string[];
  env: NodeJS.ProcessEnv;
}

/** Spark listens on 127.0.0.1 alone, unless SPARK_LOCAL_IP gives an address for a cluster to reach. */
export function submission(master: string, scratch: string, given = process.env): Submission {
  const command = findSparkSubmit(given);
  const address = (master.startsWith('local') ? undefined : given.SPARK_LOCAL_IP) ?? LOOPBACK;
  // pip's spark-submit finds its Spark through the Python that it was installed for.
  const python = [join(dirname(command), 'python3')].find(existsSync);
  const config = {
    'spark.driver.bindAddress': address,
    'spark.driver.host': address,
    'spark.ui.enabled': 'false',
    'spark.ui.showConsoleProgress': 'false',
    'spark.local.dir': scratch,
    'spark.sql.catalogImplementation': 'in-memory',
    'spark.sql.warehouse.dir': join(scratch, 'warehouse'),
    'spark.log.level': 'WARN',
  };
  const settings = Object.entries(config).flatMap((pair) => ['--conf', pair.join('=')]);
  return {
    command,
    args: ['--master', master, ...settings],
    env: {
      ...(python && { PYSPARK_PYTHON: python }),
      SPARK_DRIVER_MEMORY: `${Math.floor(Math.min(4096, totalmem() / 2 ** 21))}m`,
      ...given,
      // Spark takes an empty one for the root folder.
      SPARK_HOME: given.SPARK_HOME === '' ? undefined : given.SPARK_HOME,
      SPARK_LOCAL_IP: address,
      // What a killed JVM leaves behind then goes with the scratch folder.
      SPARK_SUBMIT_OPTS: `${given.SPARK_SUBMIT_OPTS ?? ''} "-Djava.io.tmpdir=${scratch}"`,
    },
  };
}

/** Resolves when the driver has ended well. Aborting ends Spark and its Python before rejecting. */
export async function submit(
  { command, args, env }: Submission,
  planUri: string,
  signal?: AbortSignal,
): Promise<void> {
  signal?.throwIfAborted();
  // A group of its own, so that the JVM and the Python under it can be ended together.
  const child = spawn(command, [...args, driverPath(), '--plan', planUri], {
    env,
    detached: true,
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  let output = '';
  for (const stream of [child.stdout, child.stderr]) {
    stream.setEncoding('utf8').on('data', (text: string) => {
      output = (output + text).slice(-KEPT_OUTPUT);
    });
  }
  const end = (): void => {
    try {
      if (child.pid !== undefined) process.kill(-child.pid, 'SIGKILL');
    } catch {
      // It has ended already.
    }
  };
  signal?.addEventListener('abort', end);
  process.once('exit', end);
  try {
    const [code, killedBy] = (await once(child, 'close')) as [number | null, string | null];
    signal?.throwIfAborted();
    if (code !== 0) throw failure(String(code ?? killedBy), output);
  } finally {
    signal?.removeEventListener('abort', end);
    process.off('exit', end);
  }
}

/** The driver has already kept back whatever could quote a cell. */
function failure(status: string, output: string): Error {
  if (status === OUT_OF_MEMORY_STATUS || output.includes('java.lang.OutOfMemoryError')) {
    return new BucketlineError(
      'OUT_OF_MEMORY',
      'Spark ran out of memory. Give it more with SPARK_DRIVER_MEMORY, or with spark.executor.memory on a cluster.',
    );
  }
  if (/JAVA_HOME is not set|UnsupportedClassVersionError|java: No such file/.test(output)) {
    return new BucketlineError(
      'ENGINE_UNAVAILABLE',
      'Spark needs Java 17 or later. Install it, and put it on the PATH or in JAVA_HOME.',
    );
  }
  const lines = output.split('\n').filter((line) => /^\S/.test(line) && !/ INFO /.test(line));
  const telling = lines.slice(-8).map((line) => line.slice(0, 1000));
  return new SparkSubmitError([`spark-submit ended with ${status}:`, ...telling].join('\n'));
}
