/** The page's requests to the console's server. Each URL is relative, so it includes the token in the page's path. */
import { useEffect, useState } from 'preact/hooks';
import { BucketlineError, isBucketlineError, messageOf } from '../../../shared/core/errors';
import type { Problem } from '../api';
import { queryOf } from './address';

const POLL_MS = 1500;
/** The AWS SDK waits and retries for minutes before it gives up, so the page warns sooner by itself. */
const SILENCE_MS = 8000;
const SILENCE: Problem = {
  code: 'UNREACHABLE',
  message: 'The bucket is not answering. The console keeps trying.',
};

export function api(route: string, query: object = {}): string {
  return `api/${route}?${queryOf(query)}`;
}

export function problemOf(error: unknown): Problem {
  return { code: isBucketlineError(error) ? error.code : 'FAILED', message: messageOf(error) };
}

function stopped(): BucketlineError {
  const message = 'The console does not answer. If "bucketline ui" has ended, start it again.';
  return new BucketlineError('STOPPED', message);
}

function refusal({ code, message }: Problem): BucketlineError {
  return new BucketlineError(code, message);
}

async function ask<T>(url: string, init: RequestInit): Promise<T> {
  const response = await fetch(url, init).catch(() => Promise.reject(stopped()));
  const body: unknown = await response.json();
  if (response.ok) return body as T;
  throw refusal(body as Problem);
}

export function post<T>(url: string, body: object = {}, signal?: AbortSignal): Promise<T> {
  return ask(url, { method: 'POST', body: JSON.stringify(body), signal });
}

/** Uploads with XMLHttpRequest, because `fetch` does not report upload progress. */
export function putFile(url: string, file: File, onSent: (bytes: number) => void): Promise<void> {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.open('PUT', url);
    request.responseType = 'json';
    request.upload.onprogress = ({ loaded }) => {
      onSent(loaded);
    };
    request.onloadend = () => {
      if (request.status === 200) resolve();
      else reject(request.response ? refusal(request.response as Problem) : stopped());
    };
    request.send(file);
  });
}

export interface Fetched<T> {
  /** The last response. It is kept while the next request is in progress, and if that request fails. */
  data?: T;
  problem?: Problem;
}

/** Fetches when the URL or `version` changes. With `isLive`, it also polls while the browser tab is visible. */
export function useFetched<T>(
  url: string,
  { isLive = false, version }: { isLive?: boolean; version?: unknown } = {},
): Fetched<T> {
  const [fetched, setFetched] = useState<Fetched<T>>({});
  useEffect(() => {
    const controller = new AbortController();
    const { signal } = controller;
    let timer: number | undefined;
    const show = (next: Fetched<T>): void => {
      setFetched((last) => {
        if (!isLive || !next.problem || !last.data) return { ...last, ...next };
        const message = `${next.problem.message} What you see may be out of date.`;
        return { ...last, problem: { ...next.problem, message } };
      });
    };
    const load = async (): Promise<void> => {
      if (isLive) timer = window.setTimeout(show, SILENCE_MS, { problem: SILENCE });
      const next = await ask<T>(url, { signal }).then(
        (data) => ({ data, problem: undefined }),
        (error: unknown) => ({ problem: problemOf(error) }),
      );
      if (signal.aborted) return;
      clearTimeout(timer);
      show(next);
      if (isLive) timer = window.setTimeout(whenShown, POLL_MS);
    };
    const whenShown = (): void => {
      if (!document.hidden) void load();
      else document.addEventListener('visibilitychange', whenShown, { once: true, signal });
    };
    void load();
    return () => {
      controller.abort();
      clearTimeout(timer);
    };
  }, [url, isLive, version]);
  return fetched;
}

/** Runs a button's action and tracks its state. Presses are ignored while the action is running. */
export function useAction(act: () => Promise<unknown>): {
  run: () => void;
  isBusy: boolean;
  problem?: Problem;
} {
  const [state, setState] = useState<{ isBusy: boolean; problem?: Problem }>({ isBusy: false });
  const run = (): void => {
    if (state.isBusy) return;
    setState({ isBusy: true });
    void act()
      .then(() => undefined, problemOf)
      .then((problem) => {
        setState({ isBusy: false, problem });
      });
  };
  return { run, ...state };
}
