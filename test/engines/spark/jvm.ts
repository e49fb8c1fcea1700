import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { createWriteStream, mkdtempSync, openSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { createInterface } from 'node:readline';
import { pythonEnv } from '../../../infra/local/tools';
import { PYSPARK, submission } from '../../../shared/engines/spark/submit';

/** An environment in which the pinned Spark, installed if need be, is the only one. */
export function sparkEnvironment(base = process.env): NodeJS.ProcessEnv {
  const kept = Object.entries(base).filter(([name]) => !/^(PY)?SPARK_/.test(name));
  const path = [pythonEnv('spark', [PYSPARK]), base.PATH].join(delimiter);
  return { ...Object.fromEntries(kept), PATH: path };
}

/** One real Spark, started as the engine starts it, that runs many plans through the driver. */
export function startJvm() {
  const scratch = mkdtempSync(join(tmpdir(), 'bucketline-jvm-'));
  const pipe = join(scratch, 'plans');
  execFileSync('mkfifo', [pipe]);
  // Opened for reading too, so that opening it waits for nobody.
  const plans = createWriteStream('', { fd: openSync(pipe, 'r+') });
  const { command, args, env } = submission('local[2]', scratch, sparkEnvironment());
  // The plans are tiny, so the optimising compiler would only take a core from them.
  const quick = [
    '--driver-java-options',
    '-XX:TieredStopAtLevel=1 -XX:+UseSerialGC -Xms3g -XX:ReservedCodeCacheSize=256m',
  ];
  const reuse = ['--conf', 'spark.sql.codegen.cache.maxEntries=2000'];
  const script = [join(__dirname, 'serve_plans.py'), pipe];
  const child = spawn(command, [...args, ...quick, '--driver-memory', '3g', ...reuse, ...script], {
    env,
    detached: true,
  });
  const closed = once(child, 'close');
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  let printed = '';
  child.stderr.on('data', (text) => (printed += text));

  return {
    /** All that Spark has printed since the last plan began. */
    printed: () => printed,
    async drive(uri: string) {
      printed = '';
      plans.write(`${uri}\n`);
      for (;;) {
        const { value, done } = await lines.next();
        if (value === 'PLAN DONE') return;
        if (done || value === 'PLAN FAILED') throw new Error(printed.replace(/^\tat .*\n/gm, ''));
        printed += `${value}\n`;
      }
    },
    async stop() {
      plans.destroy();
      if (child.exitCode === null) process.kill(-child.pid!, 'SIGKILL');
      await closed;
      rmSync(scratch, { recursive: true, force: true });
    },
  };
}
