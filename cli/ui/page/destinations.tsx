import type { JSX } from 'preact';
import { counted } from '../../../shared/core/names';
import { destinationName, type DestinationStatus } from '../../../shared/schema/destinations';
import type { JobInfo } from '../api';
import { TableLink } from './parts';

/** Warns of the databases that do not hold the newest rows of these jobs' tables. */
export function Behind({ jobs }: { jobs: JobInfo[] }): JSX.Element | null {
  const all = jobs.flatMap(({ name, behind }) => behind.map((status) => ({ job: name, status })));
  if (all.length === 0) return null;
  return (
    <section class="notice waiting behind">
      <h2>{counted(all.length, 'destination is', 'destinations are')} behind</h2>
      <ul class="items">
        {all.map(({ job, status }, at) => (
          <li key={at}>
            <span>
              <b>{destinationName(status)}</b>, a copy of{' '}
              <TableLink job={job} table={status.table} />
            </span>
            <small>{status.problem?.message ?? 'A copy is under way, or is about to start.'}</small>
            {status.problem && (
              <small>
                {status.problem.code === 'DESTINATION_REFUSED'
                  ? 'Once that is fixed'
                  : 'To try again now'}
                , run <code>bucketline sync {job}</code>.
              </small>
            )}
          </li>
        ))}
      </ul>
    </section>
  );
}

/** The card for the databases that a table is copied to. */
export function Destinations({ statuses }: { statuses?: DestinationStatus[] }): JSX.Element | null {
  if (!statuses?.length) return null;
  return (
    <section>
      <h2>Copied to</h2>
      <ul class="items">
        {statuses.map((status, at) => (
          <li key={at}>
            <span>
              <b>{destinationName(status)}</b>{' '}
              <span class={`state ${status.behind ? 'waiting' : 'succeeded'}`}>
                {status.behind ? 'behind' : 'up to date'}
              </span>
            </span>
            <span class="soft">
              {status.version === null ? 'no version yet' : `version ${status.version}`}
            </span>
            {status.problem && <small>{status.problem.message}</small>}
          </li>
        ))}
      </ul>
    </section>
  );
}
