/**
 * A box for SQL that the server runs, with a button to cancel it. The SQL that was run is kept in the page's address,
 * and what was typed since is kept in the browser's history, so that Back and Reload lose neither.
 */
import type { ComponentChildren, JSX } from 'preact';
import { useEffect, useLayoutEffect, useMemo, useState } from 'preact/hooks';
import type { Problem } from '../api';
import { goTo, type Place } from './address';
import { Alert, Button, submitting } from './parts';
import { problemOf } from './requests';

interface Outcome<T> {
  answer?: T;
  problem?: Problem;
  isCancelled?: boolean;
}

interface Query<T> extends Outcome<T> {
  text?: string;
  /** Is new for each call. */
  id: string;
  isRunning: boolean;
  runAgain: () => void;
  cancel: () => void;
}

/** Calls `ask` whenever `text` changes. It never returns the outcome of an earlier call. */
export function useQuery<T>(
  text: string | undefined,
  ask: (text: string, signal: AbortSignal, id: string) => Promise<T>,
): Query<T> {
  const [attempt, setAttempt] = useState(0);
  // The server stops the work when its request is dropped.
  const { id, controller } = useMemo(
    () => ({ id: crypto.randomUUID(), controller: new AbortController() }),
    [text, attempt],
  );
  const [ended, setEnded] = useState<{ id: string; outcome: Outcome<T> }>();
  useEffect(() => {
    const { signal } = controller;
    if (text === undefined) return undefined;
    void ask(text, signal, id)
      .then(
        (answer) => ({ answer }),
        (error: unknown) => ({ problem: problemOf(error) }),
      )
      .then((outcome) => {
        if (!signal.aborted) setEnded({ id, outcome });
      });
    return () => {
      controller.abort();
    };
  }, [id]);
  const outcome = ended?.id === id ? ended.outcome : undefined;
  return {
    ...outcome,
    text,
    id,
    isRunning: text !== undefined && outcome === undefined,
    runAgain() {
      setAttempt(attempt + 1);
    },
    cancel() {
      controller.abort();
      setEnded({ id, outcome: { isCancelled: true } });
    },
  };
}

const savedDraft = (): string | undefined => (history.state as { draft?: string } | null)?.draft;

export function QueryForm(props: {
  label: string;
  hint: string;
  /** The name of the button that runs the text. */
  action: string;
  text: string;
  /** The view that runs a text. */
  placeFor: (text: string) => Place;
  query: Query<unknown>;
  status?: ComponentChildren;
}): JSX.Element {
  const { label, hint, action, text, placeFor, query, status } = props;
  const [draft, setDraft] = useState(savedDraft() ?? text);
  useLayoutEffect(() => {
    setDraft(savedDraft() ?? text);
  }, [text]);
  const run = (): void => {
    history.replaceState(null, '');
    if (draft === query.text) query.runAgain();
    else goTo(placeFor(draft));
  };
  return (
    <>
      <form onSubmit={submitting(run)}>
        <h2>
          <label for="sql">{label}</label> <span>{hint}</span>
        </h2>
        <textarea
          id="sql"
          rows={3}
          spellcheck={false}
          autocapitalize="off"
          value={draft}
          onInput={({ currentTarget: { value } }) => {
            setDraft(value);
            history.replaceState({ draft: value }, '');
          }}
          onKeyDown={({ key, ctrlKey, metaKey }) => {
            if (key === 'Enter' && (ctrlKey || metaKey)) run();
          }}
        />
        <div class="row">
          <button class="primary">{action}</button>
          <Button isIdle={!query.isRunning} onPress={query.cancel}>
            Cancel
          </Button>
          <span class="soft note" role="status">
            {query.isCancelled ? 'Cancelled' : (status ?? 'Ctrl+Enter runs it')}
          </span>
        </div>
        {query.isRunning && <progress class="running" aria-label="Running" />}
      </form>
      <Alert problem={query.problem} />
    </>
  );
}
