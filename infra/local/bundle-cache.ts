// Spares a local deployment from bundling our own code again. One bound for AWS always bundles afresh.
import { createHash } from 'node:crypto';
import { mkdirSync, readFileSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

/** The environment variable that names the cache's folder. Without it nothing is kept. */
export const BUNDLE_CACHE_VARIABLE = 'BUCKETLINE_BUNDLE_CACHE';

/** A bundle, and the absolute paths of all that it depends on. */
export interface Built {
  text: string;
  inputs: string[];
}

type Kept = Built & { stamps: string };

/** What `build` last gave for this key, unless one of its inputs has changed since. */
export function cachedBundle(key: unknown, build: () => Built): string {
  const folder = process.env[BUNDLE_CACHE_VARIABLE];
  if (!folder) return build().text;
  const file = join(
    folder,
    `${createHash('sha256').update(JSON.stringify(key)).digest('hex')}.json`,
  );
  const kept = read(file);
  if (kept && kept.stamps === changeTimes(kept.inputs).join()) return kept.text;

  // A file's clock is coarser than ours.
  const started = Date.now() - 2000;
  const built = build();
  const times = changeTimes(built.inputs);
  // Of a file that was saved meanwhile, either version may be in the bundle.
  if (times.every((time) => time < started)) {
    mkdirSync(folder, { recursive: true });
    // Another deployment may be reading the file, so it is replaced whole.
    const draft = `${file}.${process.pid}`;
    writeFileSync(draft, JSON.stringify({ ...built, stamps: times.join() } satisfies Kept));
    renameSync(draft, file);
  }
  return built.text;
}

function read(file: string): Kept | undefined {
  try {
    return JSON.parse(readFileSync(file, 'utf8')) as Kept;
  } catch {
    return undefined;
  }
}

/** Unlike the time of modification, no copy or unpacking can carry this one over. */
function changeTimes(paths: string[]): number[] {
  return paths.map((path) => statSync(path, { throwIfNoEntry: false })?.ctimeMs ?? Infinity);
}
