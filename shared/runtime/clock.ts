import { setTimeout as delay } from 'node:timers/promises';
import type { Clock } from '../tables/folder';

export const realClock: Clock = {
  now: () => Date.now(),
  sleep: (milliseconds, signal) =>
    delay(milliseconds, undefined, { signal }).catch(() => undefined),
  after(milliseconds, callback) {
    const timer = setTimeout(callback, Math.max(milliseconds, 0));
    return () => {
      clearTimeout(timer);
    };
  },
};
