import { spawnSync } from 'node:child_process';

/** Kills a running process and all that descend from it. Without `ps`, as on Windows, it kills that one. */
export function killTree(pid: number): void {
  // Once stopped, it can start no child that the list would miss.
  signal(pid, 'SIGSTOP');
  for (const child of childrenOf(pid)) killTree(child);
  signal(pid, 'SIGKILL');
}

function childrenOf(parent: number): number[] {
  const { stdout, error } = spawnSync('ps', ['-A', '-o', 'pid=', '-o', 'ppid='], {
    encoding: 'utf8',
  });
  if (error) return [];
  return [...stdout.matchAll(/(\d+) +(\d+)/g)]
    .filter(([, , ppid]) => Number(ppid) === parent)
    .map(([, pid]) => Number(pid));
}

function signal(pid: number, name: NodeJS.Signals): void {
  try {
    process.kill(pid, name);
  } catch {
    // It has just ended, or the system has no such signal.
  }
}
