/** Opening and closing DuckDB takes longer than reading a small file, so a test file reuses its sessions. */
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Session } from '../../../shared/engines/duckdb/session';

const opened: { session: Session; scratch: string }[] = [];
const idle: Session[] = [];

afterAll(async () => {
  for (const { session, scratch } of opened) {
    await session.close();
    rmSync(scratch, { recursive: true });
  }
});

function open() {
  const scratch = mkdtempSync(join(tmpdir(), 'bucketline-session-'));
  const session = new Session(scratch);
  opened.push({ session, scratch });
  return session;
}

/** Gives `work` a session of its own, whose database is empty. */
export async function withEmptySession<T>(work: (session: Session) => Promise<T>) {
  const session = idle.pop() ?? open();
  await session.rows(`ATTACH ':memory:' AS fresh; USE fresh`);
  try {
    return await work(session);
  } finally {
    await session.rows('USE memory; DETACH fresh; SET preserve_insertion_order = false');
    idle.push(session);
  }
}
