import { useEffect, useState } from 'preact/hooks';
import type { Receipt } from '../../../shared/schema/links';
import type { Limits, Requests } from '../config';
import { LinkEnded, look, send, type Stored } from './s3';
import { objectionTo, sendingFailure } from './words';

/** After this long with no receipt, the sender is told that there is no need to wait. */
const SLOW_MS = 45_000;

/**
 * The pause between polls. `due`: a receipt is expected soon. `pending`: the
 * result may still change. `idle`: otherwise.
 */
const PAUSE_MS = { due: 700, pending: 2500, idle: 15_000 };

const FINAL: (Receipt['state'] | undefined)[] = ['accepted', 'refused', 'retracted'];

/** The current state of one input's file, from its upload to its receipt. */
export interface Delivery extends Stored {
  sending?: { name: string; share: number };
  /** Why the most recently chosen file was not sent. */
  objection?: string;
  /** True once S3 has answered. Until then, nothing shows whether a file has been sent. */
  isKnown?: boolean;
  isSlow?: boolean;
  isOffline?: boolean;
}

/**
 * Polls S3 for an input's file and receipt. Returns their state, and a function that uploads another file.
 * The link counts as expired only when S3 says so.
 */
export function useDelivery(
  requests: Requests,
  { limits, hasEnded, onEnd }: { limits: Limits; hasEnded: boolean; onEnd: () => void },
): [Delivery, (files: File[]) => void] {
  const [delivery, setDelivery] = useState<Delivery>({});
  const update = (change: Delivery): void => {
    setDelivery((last) => ({ ...last, ...change }));
  };
  const isSending = delivery.sending !== undefined;

  useEffect(() => {
    if (isSending || hasEnded) return;
    // A poll that started before an upload must not set the state of the new file.
    let isCurrent = true;
    let timer: number | undefined;
    let stored: Stored = delivery;
    let dueSince = performance.now();
    const poll = async (): Promise<void> => {
      let pause = PAUSE_MS.pending;
      try {
        const before = stored.file?.etag;
        stored = (await look(requests)) ?? stored;
        if (!isCurrent) return;
        // An upload may have arrived although its reply was lost.
        if (delivery.isKnown && stored.file?.etag !== before) update({ objection: undefined });
        const { file, receipt } = stored;
        const isDue = file !== undefined && receipt === undefined;
        if (!isDue) dueSince = performance.now();
        const isSlow = performance.now() - dueSince > SLOW_MS;
        if (isDue && !isSlow) pause = PAUSE_MS.due;
        else if (!file || document.hidden || FINAL.includes(receipt?.state)) pause = PAUSE_MS.idle;
        update({ file, receipt, isSlow, isKnown: true, isOffline: false });
      } catch (error) {
        if (!isCurrent) return;
        if (error instanceof LinkEnded) onEnd();
        else update({ isOffline: true });
      }
      timer = window.setTimeout(() => void poll(), pause);
    };
    void poll();
    return () => {
      isCurrent = false;
      clearTimeout(timer);
    };
  }, [isSending, hasEnded]);

  useEffect(() => {
    if (!isSending) return;
    const askFirst = (event: Event): void => {
      event.preventDefault();
    };
    addEventListener('beforeunload', askFirst);
    return () => {
      removeEventListener('beforeunload', askFirst);
    };
  }, [isSending]);

  const offer = async (files: File[]): Promise<void> => {
    const [file] = files;
    if (file === undefined || isSending || hasEnded) return;
    const objection = objectionTo(files, limits);
    update({ objection });
    if (objection !== undefined) return;
    const onProgress = (share: number): void => {
      update({ sending: { name: file.name, share } });
    };
    onProgress(0);
    try {
      setDelivery({ file: await send(requests, file, onProgress), isKnown: true });
    } catch (error) {
      update({ sending: undefined, objection: sendingFailure(file.name, error) });
      if (error instanceof LinkEnded) onEnd();
    }
  };
  return [delivery, (files) => void offer(files)];
}
