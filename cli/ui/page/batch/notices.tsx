/** The cards that say what state a batch is in, and which of its results readers see meanwhile. */
import type { JSX } from 'preact';
import { counted } from '../../../../shared/core/names';
import { formatTime } from '../../../../shared/report/wording';
import type { BatchView } from '../../api';
import { BatchLink, TableLink } from '../parts';

/** A run usually starts within seconds of an upload. */
const OVERDUE_MS = 120_000;

export function Failure({ error }: Required<Pick<BatchView, 'error'>>): JSX.Element {
  return (
    <section class="notice failed">
      <h2>What went wrong</h2>
      <p class="message">{error.message}</p>
      <p class="soft note">
        {error.retryable && 'The fault was not in the input. '}
        <code>{error.code}</code>
      </p>
    </section>
  );
}

export function Progress({ view }: { view: BatchView }): JSX.Element | null {
  const { row, warnings, queuedAt, job } = view;
  if (row?.state === 'running') {
    return (
      <section class="notice running">
        <h2>The job is running</h2>
        <p>{row.detail ?? 'Its results will appear here.'}</p>
        <progress aria-label="Running" />
      </section>
    );
  }
  if (queuedAt !== undefined && Date.now() - queuedAt > OVERDUE_MS) {
    return (
      <section class="notice waiting">
        <h2>No run has started</h2>
        <p>
          The batch last changed at {formatTime(new Date(queuedAt).toISOString())}, and the job has
          not looked at it since. The job may be busy, or may have missed the event. Press Run
          again, and check the function's log if nothing happens.
        </p>
      </section>
    );
  }
  if (row?.state === 'retracted') {
    return (
      <section class="notice retracted">
        <h2>The batch is retracted</h2>
        <p>
          Its rows are in none of the tables of {job.name}.{' '}
          {view.files.length > 0 || !job.takesFiles
            ? 'If you upload a data file or run the batch again, its rows are computed again and go back in.'
            : 'It has no input files. To put its rows back, upload the files again.'}
        </p>
      </section>
    );
  }
  if (row?.state !== 'waiting') return null;
  return (
    <section class="notice waiting">
      <h2>The batch is waiting</h2>
      <p>{row.detail}</p>
      {job.patterns && !view.waitsForReady && (
        <p class="message">The job looks for its files at {job.patterns.join(' and ')}.</p>
      )}
      {warnings.map(({ code, message }) => (
        <p key={message} class="note">
          {message} <code>{code}</code>
        </p>
      ))}
    </section>
  );
}

/** For a batch that has failed, is held or waits: says whether the results of an earlier run still count. */
export function EarlierResults({ view }: { view: BatchView }): JSX.Element | null {
  const { row, succeededAt, tables, error, outputs, job } = view;
  if (!row || row.state === 'succeeded' || row.state === 'running') return null;
  if (error?.isHalfPublished) {
    return (
      <section class="notice waiting">
        <h2>The run stopped while it was publishing</h2>
        <p>
          Until the batch runs again, the tables may hold the rows of this run or of the one before.
          Do not read an output that has no _SUCCESS file.
        </p>
      </section>
    );
  }
  if (succeededAt === undefined) {
    // A batch that has written to a table, and has no live results, was retracted.
    if (tables.length === 0 || row.state === 'retracted') return null;
    return (
      <section class="notice retracted">
        <h2>No run has succeeded since the batch was retracted</h2>
        <p>
          Its rows stay out of the tables of {job.name} until a run succeeds.
          {row.state === 'failed' &&
            ' If it is the retraction that failed, they may still be there: press Retract again.'}
        </p>
      </section>
    );
  }
  return (
    <section class="notice running earlier">
      <h2>The earlier results are still live</h2>
      <p>
        Readers still get the results of this batch's last successful run, at{' '}
        {formatTime(new Date(succeededAt).toISOString())}. They stay until a run succeeds.
        {tables.length > 0 && ' To take its rows out of the tables now, use Retract.'}
      </p>
      <ul class="items">
        {tables.map(({ name, rows }) => (
          <li key={name}>
            <span>
              <TableLink job={job.name} table={name} />
            </span>
            {counted(rows, 'row')}
          </li>
        ))}
        {outputs.map(({ name, rows }) => (
          <li key={name}>
            <span>
              The output <b>{name}</b>
            </span>
            {counted(rows, 'row')}
          </li>
        ))}
      </ul>
    </section>
  );
}

export function NotABatch({ job, owner }: { job: string; owner: string }): JSX.Element {
  return (
    <section class="notice failed">
      <h2>This folder is not a batch</h2>
      <p>
        It has the name of an input of {job}, so its files are read as part of the batch{' '}
        <BatchLink job={job} batch={owner} />. If they do not belong there, remove them from that
        batch, and upload them to a batch with another name.
      </p>
    </section>
  );
}
