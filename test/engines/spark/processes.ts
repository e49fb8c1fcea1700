/** What Linux says of the processes that a test started. */
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';

function about(pid: number, file: string) {
  try {
    return readFileSync(`/proc/${pid}/${file}`, 'utf8');
  } catch {
    return '';
  }
}

/** Those whose command line holds this text. */
export function processesNaming(text: string) {
  const pids = readdirSync('/proc').map(Number).filter(Boolean);
  return pids.filter((pid) => about(pid, 'cmdline').includes(text));
}

export const groupOf = (pid: number) => Number(about(pid, 'stat').split(') ')[1]?.split(' ')[2]);

/** The addresses on which the chosen processes listen, each given once. */
export function listeningAddresses(isChosen: (pid: number) => boolean) {
  const addresses = execFileSync('ss', ['-Hltnup'], { encoding: 'utf8' })
    .split('\n')
    .filter((line) => isChosen(Number(/pid=(\d+)/.exec(line)?.[1])))
    .map((line) => /(\S+):\d+\s/.exec(line)![1].replace(/^\[::ffff:(.*)]$/, '$1'));
  return [...new Set(addresses)];
}
