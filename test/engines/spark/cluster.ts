import { type ChildProcess, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import {
  localEndpoint,
  localEnvironment,
  LOCAL_HOST,
  LOCAL_REGION,
} from '../../../infra/local/environment';
import { freePort } from '../../../infra/local/server';
import { installOnce } from '../../../infra/local/tools';
import { submission, type Submission } from '../../../shared/engines/spark/submit';
import { sparkEnvironment } from './jvm';

/** The class path of Hadoop's S3 client. */
export const s3aClassPath = () => classPathOf(join(__dirname, 's3a.pom.xml'));

/** The class path of a POM's dependencies, which Maven fetches once. */
export function classPathOf(pom: string) {
  const versions = readFileSync(pom, 'utf8').match(/\d+\.\d+\.\d+/g)!;
  const name = basename(pom, '.pom.xml');
  const folder = installOnce(name, [`${name} ${versions.slice(1).join(' ')}`], (into) => {
    const goal = 'org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies';
    const settings = [
      `-Dmaven.repo.local=${join(into, 'repository')}`,
      `-DoutputDirectory=${join(into, 'jars')}`,
      // Spark has its own of these.
      '-DexcludeGroupIds=io.netty,org.slf4j,commons-codec',
    ];
    execFileSync('mvn', ['-q', '-B', '-f', pom, goal, ...settings], { stdio: ['ignore', 2, 2] });
  });
  return join(folder, 'jars', '*');
}

/** With its keys, endpoint and region all given, the S3 client has nothing to look up. */
function s3aSettings(port: number) {
  return Object.entries({
    endpoint: localEndpoint(port),
    'endpoint.region': LOCAL_REGION,
    'path.style.access': 'true',
    'connection.ssl.enabled': 'false',
    'cross.region.access.enabled': 'false',
    'aws.credentials.provider': 'org.apache.hadoop.fs.s3a.SimpleAWSCredentialsProvider',
    'access.key': 'test',
    'secret.key': 'test',
  }).map(([name, value]) => `spark.hadoop.fs.s3a.${name}=${value}`);
}

/** A standalone master and two workers of one core each, on 127.0.0.1, that use the emulator's S3. */
export async function startCluster(folder: string, s3Port: number) {
  const env = {
    ...sparkEnvironment(localEnvironment(s3Port)),
    SPARK_LOCAL_IP: LOCAL_HOST,
    SPARK_LOCAL_DIRS: folder,
    SPARK_DAEMON_MEMORY: '512m',
    SPARK_DAEMON_JAVA_OPTS: '-Dspark.master.rest.enabled=false -XX:TieredStopAtLevel=1',
  };
  const classPath = s3aClassPath();
  const daemons: ChildProcess[] = [];
  const stop = async () => {
    const alive = daemons.filter(({ exitCode, signalCode }) => (exitCode ?? signalCode) === null);
    // Each leads a group, which a worker's executors are in.
    for (const { pid } of alive) process.kill(-pid!, 'SIGKILL');
    await Promise.all(alive.map((daemon) => once(daemon, 'exit')));
  };
  const launch = async (name: string, args: string[], ready: RegExp) => {
    const place = ['--host', LOCAL_HOST, '--webui-port', String(await freePort())];
    const daemon = spawn('spark-class', [`org.apache.spark.deploy.${name}`, ...place, ...args], {
      env,
      detached: true,
      stdio: ['ignore', 'ignore', 'pipe'],
    });
    daemons.push(daemon);
    let log = '';
    await new Promise<void>((resolve, reject) => {
      daemon.stderr.on('data', (text) => ready.test((log += text)) && resolve());
      daemon.on('error', reject).on('exit', () => reject(new Error(`${name} ended:\n${log}`)));
    });
  };

  const port = await freePort();
  const master = `spark://${LOCAL_HOST}:${port}`;
  try {
    await launch('master.Master', ['--port', String(port)], /New state: ALIVE/);
    await Promise.all(
      ['a', 'b'].map((name) => {
        const size = ['--cores', '1', '--memory', '1g', '--work-dir', join(folder, name)];
        return launch('worker.Worker', [...size, master], /Successfully registered/);
      }),
    );
  } catch (error) {
    await stop();
    throw error;
  }

  const events = join(folder, 'events');
  mkdirSync(events);
  const base = submission(master, folder, env);
  const settings = [
    ...s3aSettings(s3Port),
    `spark.hadoop.fs.s3a.buffer.dir=${folder}`,
    `spark.executor.extraClassPath=${classPath}`,
    'spark.cores.max=2',
    'spark.scheduler.minRegisteredResourcesRatio=1',
    'spark.scheduler.maxRegisteredResourcesWaitingTime=180s',
    'spark.eventLog.enabled=true',
    'spark.eventLog.compress=false',
    'spark.eventLog.rolling.enabled=false',
    `spark.eventLog.dir=file:${events}`,
  ].flatMap((setting) => ['--conf', setting]);
  const submitting = (...more: string[]): Submission => ({
    ...base,
    args: [...base.args, '--driver-class-path', classPath, ...settings, ...more],
  });

  return {
    master,
    submitting,
    stop,
    groups: daemons.map(({ pid }) => pid!),
    /** Spark's own record of what it did. */
    events: () =>
      readdirSync(events)
        .filter((name) => name.startsWith('app-'))
        .flatMap((name) => readFileSync(join(events, name), 'utf8').trimEnd().split('\n'))
        .map((line) => JSON.parse(line)),
  };
}
