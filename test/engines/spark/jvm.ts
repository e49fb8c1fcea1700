import { execFileSync, spawn } from 'node:child_process';
import {
  appendFileSync,
  closeSync,
  existsSync,
  mkdirSync,
  openSync,
  readFileSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { isRunning, pythonEnv } from '../../../infra/local/tools';
import { PYSPARK, type Submission, submission } from '../../../shared/engines/spark/submit';

/** The tests' plans are small, so the optimising compiler would only take a core from them. */
export const QUICK_JVM = '-XX:TieredStopAtLevel=1 -XX:+UseSerialGC -XX:ReservedCodeCacheSize=256m';

/** An environment in which the pinned Spark, installed if need be, is the only one. */
export function sparkEnvironment(base = process.env): NodeJS.ProcessEnv {
  const kept = Object.entries(base).filter(([name]) => !/^(PY)?SPARK_/.test(name));
  const path = [pythonEnv('spark', [PYSPARK]), base.PATH].join(delimiter);
  return { ...Object.fromEntries(kept), PATH: path };
}

/** One real Spark for all the test files that this process runs. It ends when the process does. */
export function sharedJvm() {
  const folder = join(tmpdir(), `bucketline-jvm-${process.pid}-${performance.timeOrigin}`);
  if (existsSync(folder)) return jvmIn(folder);
  return startJvm(folder, submission('local[2]', folder, sparkEnvironment()));
}

/** Starts a driver that runs plan after plan, with its files in a folder that it removes. */
export function startJvm(folder: string, { command, args, env }: Submission) {
  mkdirSync(folder);
  const pipe = join(folder, 'plans');
  execFileSync('mkfifo', [pipe]);
  // Held open, so that the driver reads its end only when this process is gone.
  openSync(pipe, 'r+');
  const log = openSync(join(folder, 'log'), 'a');
  const options = ['--driver-java-options', `${QUICK_JVM} -Xms3g`, '--driver-memory', '3g'];
  const script = [join(__dirname, 'serve_plans.py'), pipe];
  const child = spawn(command, [...args, ...options, ...script], {
    env,
    detached: true,
    stdio: ['ignore', log, log],
  });
  child.unref();
  closeSync(log);
  writeFileSync(join(folder, 'pid'), String(child.pid));
  return jvmIn(folder);
}

function jvmIn(folder: string) {
  const [log, pid] = [join(folder, 'log'), Number(readFileSync(join(folder, 'pid'), 'utf8'))];
  /** All that Spark has printed since the last plan began. */
  const printed = () => readFileSync(log, 'utf8').replace(/^PLAN (DONE|FAILED) .*\n/gm, '');
  return {
    pid,
    printed,
    async drive(uri: string) {
      truncateSync(log);
      appendFileSync(join(folder, 'plans'), `${uri}\n`);
      for (;;) {
        const lines = readFileSync(log, 'utf8').split('\n');
        if (lines.includes(`PLAN DONE ${uri}`)) return;
        if (lines.includes(`PLAN FAILED ${uri}`) || !isRunning(pid))
          throw new Error(printed().replace(/^\tat .*\n/gm, ''));
        await sleep(20);
      }
    },
  };
}
