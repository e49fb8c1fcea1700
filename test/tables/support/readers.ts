/** Two readers of Delta tables that share no code with ours. */
import { execFile } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { polarsPython } from '../../../bench/contenders';
import { localEnvironment } from '../../../infra/local/environment';
import { submission } from '../../../shared/engines/spark/submit';
import { classPathOf } from '../../engines/spark/cluster';
import { QUICK_JVM, sparkEnvironment } from '../../engines/spark/jvm';
import { folderWith } from '../../support/run';

const run = promisify(execFile);

/** `sql` calls the table `t`. */
export interface Request {
  uri: string;
  sql?: string;
  version?: number;
  compact?: true;
}

export async function askDeltalake(s3Port: number, requests: Request[]) {
  const running = run(polarsPython(), [join(__dirname, 'read_deltalake.py')], {
    env: localEnvironment(s3Port),
    maxBuffer: 2 ** 28,
  });
  running.child.stdin.end(JSON.stringify(requests));
  return JSON.parse((await running).stdout);
}

export async function askSpark(requests: Request[]) {
  const folder = folderWith();
  const [asked, answered] = ['in.json', 'out.json'].map((name) => join(folder, name));
  writeFileSync(asked, JSON.stringify(requests));
  const { command, args, env } = submission('local[2]', folder, sparkEnvironment());
  const more = [
    ...['--driver-class-path', classPathOf(join(__dirname, 'delta.pom.xml'))],
    ...['--driver-java-options', QUICK_JVM],
  ];
  await run(command, [...args, ...more, join(__dirname, 'read_spark.py'), asked, answered], {
    env,
    cwd: folder,
    maxBuffer: 2 ** 28,
  });
  return JSON.parse(readFileSync(answered, 'utf8'));
}
