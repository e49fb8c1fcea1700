import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { localEndpoint, localEnvironment } from '../../../infra/local/environment';
import { packageRoot } from '../../../shared/core/package-root';
import { bin } from '../../cli/support';
import { eventually } from './batches';

/** Runs `bucketline watch` until it says that it is watching, or ends. */
export async function startWatch(port: number, ...args: string[]) {
  const child = spawn(
    process.execPath,
    [bin('bucketline'), 'watch', '--endpoint', localEndpoint(port), ...args],
    { cwd: packageRoot(), env: { ...localEnvironment(port), NO_COLOR: '1' } },
  );
  let printed = '';
  let ended = false;
  for (const stream of [child.stdout, child.stderr])
    stream.on('data', (chunk) => (printed += chunk));
  const exitCode = once(child, 'close').then(([code]) => {
    ended = true;
    return code;
  });
  const printsOrEnds = (text: string) =>
    eventually(
      () => `"${text}". The watch has printed:\n${printed}`,
      () => printed.includes(text) || ended,
    );
  try {
    await printsOrEnds('Watching');
  } catch (error) {
    child.kill('SIGKILL');
    throw error;
  }
  return {
    printed: () => printed,
    async prints(text: string) {
      await printsOrEnds(text);
      expect(printed).toContain(text);
    },
    exitCode,
    stop(signal: NodeJS.Signals = 'SIGINT') {
      child.kill(signal);
      return exitCode;
    },
  };
}
