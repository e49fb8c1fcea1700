/** The small pieces that several views share. */
import type { ComponentChildren, JSX } from 'preact';
import { formatNumber, formatTime } from '../../../shared/report/wording';
import type { Page, Problem, State, Tally } from '../api';
import { linkTo } from './address';

export const STATE_NAMES: Record<State | 'queued', string> = {
  failed: 'Failed',
  running: 'Running',
  waiting: 'Waiting',
  succeeded: 'Succeeded',
  retracted: 'Retracted',
  queued: 'Queued',
  held: 'Held',
};

export const batchName = (batch: string): string => batch || '(no name)';

export function Badge({ state }: { state: keyof typeof STATE_NAMES }): JSX.Element {
  return <span class={`state ${state}`}>{STATE_NAMES[state]}</span>;
}

export function BatchLink({ job, batch }: { job: string; batch: string }): JSX.Element {
  return (
    <a href={linkTo({ job, batch })}>
      <bdi>{batchName(batch)}</bdi>
    </a>
  );
}

export function TableLink({ job, table }: { job: string; table: string }): JSX.Element {
  return (
    <a class="chip table" href={linkTo({ job, table })}>
      {job}.{table}
    </a>
  );
}

/** Shows a time in the last 24 hours as "5 min ago" or "3 h ago", and an earlier time as a date. */
export function When({ time }: { time: number | string }): JSX.Element {
  const iso = new Date(time).toISOString();
  const minutes = Math.floor((Date.now() - Date.parse(iso)) / 60_000);
  let text = iso.slice(0, 10);
  if (minutes < 1) text = 'just now';
  else if (minutes < 60) text = `${minutes} min ago`;
  else if (minutes < 24 * 60) text = `${Math.floor(minutes / 60)} h ago`;
  return (
    <time dateTime={iso} title={formatTime(iso)}>
      {text}
    </time>
  );
}

export function LastSuccess({ succeededAt }: Pick<Tally, 'succeededAt'>): JSX.Element {
  if (succeededAt === undefined) return <>No live results</>;
  return (
    <>
      Last succeeded <When time={succeededAt} />
    </>
  );
}

export function Alert({ problem }: { problem?: Problem }): JSX.Element | null {
  if (problem === undefined) return null;
  return (
    <p class="alert message" role="alert">
      {problem.message} <code>{problem.code}</code>
    </p>
  );
}

export function Reading({ loading }: Pick<Tally, 'loading'>): JSX.Element | null {
  if (loading === undefined) return null;
  const { read, total } = loading;
  return (
    <label class="reading soft note">
      {total === 0 ? 'Listing the batches' : `Read ${formatNumber(read)} of ${formatNumber(total)}`}
      {total === 0 ? <progress /> : <progress value={read} max={total} />}
    </label>
  );
}

/** A scrolling region that can take the focus, so that it can be scrolled with the keyboard. */
export function Scroll(props: { label: string; children: ComponentChildren }): JSX.Element {
  return (
    <div class="scroll" role="region" aria-label={props.label} tabIndex={0}>
      {props.children}
    </div>
  );
}

/** An idle button uses `aria-disabled`, because the `disabled` attribute would make it lose the keyboard focus. */
export function Button(props: {
  onPress: () => void;
  isIdle?: boolean;
  isPrimary?: boolean;
  label?: string;
  children: ComponentChildren;
}): JSX.Element {
  const { onPress, isIdle = false, isPrimary, label, children } = props;
  return (
    <button
      type="button"
      class={isPrimary ? 'primary' : undefined}
      aria-disabled={isIdle}
      aria-label={label}
      onClick={isIdle ? undefined : onPress}
    >
      {children}
    </button>
  );
}

export function Pager(props: {
  page: Page<unknown>;
  onMove: (offset: number) => void;
}): JSX.Element | null {
  const { offset, total, pageSize, rows } = props.page;
  if (total <= pageSize) return null;
  const step = (name: string, to: number): JSX.Element => (
    <Button
      isIdle={to < 0 || to >= total}
      onPress={() => {
        props.onMove(to);
      }}
    >
      {name}
    </Button>
  );
  return (
    <div class="row pager">
      <span class="soft note" role="status">
        {formatNumber(offset + 1)} to {formatNumber(offset + rows.length)} of {formatNumber(total)}
      </span>
      {step('Previous', offset - pageSize)}
      {step('Next', offset + pageSize)}
    </div>
  );
}

/** A group of toggle buttons, of which one is selected. */
export function Choices<Value extends string>(props: {
  label: string;
  options: [Value, ComponentChildren][];
  value: Value;
  onChoose: (value: Value) => void;
}): JSX.Element {
  return (
    <div class="choices" role="group" aria-label={props.label}>
      {props.options.map(([value, name]) => (
        <button
          key={value}
          type="button"
          aria-pressed={value === props.value}
          onClick={() => {
            props.onChoose(value);
          }}
        >
          {name}
        </button>
      ))}
    </div>
  );
}

/** Returns a submit handler that calls `act`, and stops the browser from submitting the form. */
export function submitting(act: () => void): (event: Event) => void {
  return (event) => {
    event.preventDefault();
    act();
  };
}
