/** Tracks which view is shown. The view is stored in the URL's fragment, so that Back and Reload work. */
import { useEffect, useState } from 'preact/hooks';

/** With only `job`, the view is that job's list of batches. The batch `''` is the job's own folder. */
export interface Place {
  job?: string;
  batch?: string;
  table?: string;
  filter?: string;
  /** On a table's page, the query whose result is shown. */
  sql?: string;
  /** The output or table whose rows are traced, and the condition that chooses them. */
  trace?: string;
  where?: string;
}

export interface BatchName {
  job: string;
  batch: string;
}

export function queryOf(values: object): string {
  const given = Object.entries(values).filter(([, value]) => value !== undefined);
  return new URLSearchParams(given).toString();
}

export function linkTo(place: Place): string {
  return `#${queryOf(place) || '/'}`;
}

export function goTo(place: Place): void {
  location.hash = linkTo(place);
}

export function usePlace(): Place {
  const [hash, setHash] = useState(location.hash);
  useEffect(() => {
    const update = (): void => {
      setHash(location.hash);
    };
    addEventListener('hashchange', update);
    return () => {
      removeEventListener('hashchange', update);
    };
  }, []);
  return Object.fromEntries(new URLSearchParams(hash.slice(1)));
}
