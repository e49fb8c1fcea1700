/**
 * Maps with at most `width` calls at once. After a failure it starts no more, and waits for those
 * under way before it throws, so that nothing is still writing when the caller cleans up.
 */
export async function mapParallel<T, R>(
  items: readonly T[],
  width: number,
  map: (item: T, index: number) => Promise<R>,
): Promise<R[]> {
  const results: R[] = [];
  const errors: unknown[] = [];
  const queue = items.entries();
  const work = async (): Promise<void> => {
    for (const [index, item] of queue) {
      if (errors.length > 0) return;
      try {
        results[index] = await map(item, index);
      } catch (error) {
        errors.push(error);
      }
    }
  };
  await Promise.all(Array.from({ length: Math.min(width, items.length) }, work));
  if (errors.length > 0) throw errors[0];
  return results;
}

/** Lets at most `width` calls run at once, however many callers share it. */
export function createGate(width: number): <T>(call: () => Promise<T>) => Promise<T> {
  const waiting: (() => void)[] = [];
  let free = width;
  return async (call) => {
    if (free > 0) free -= 1;
    else await new Promise<void>((resolve) => waiting.push(resolve));
    try {
      return await call();
    } finally {
      const next = waiting.shift();
      if (next === undefined) free += 1;
      else next();
    }
  };
}

/** Work that is awaited in its turn, unless something before it fails. Its own failure is then of no account. */
export function forLater<T>(work: Promise<T>): Promise<T> {
  work.catch(() => undefined);
  return work;
}
