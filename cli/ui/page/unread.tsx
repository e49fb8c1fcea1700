/** The files in the folders of a job's patterns that no run has read. */
import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { counted } from '../../../shared/core/names';
import type { UnreadFiles } from '../api';
import { Button } from './parts';
import { api, useFetched } from './requests';

/** It is fetched only on request, and not kept up to date, because the server must list every file of the job. */
export function Unread({ job }: { job: string }): JSX.Element | null {
  const [checks, setChecks] = useState(0);
  const { data, problem } = useFetched<UnreadFiles>(api('unread', { job }), { version: checks });
  if (problem)
    return <p class="soft">The patterns' folders could not be listed. {problem.message}</p>;
  if (!data || data.nearMisses.length + data.batchesNotRun === 0) return null;
  const { nearMisses, moreNearMisses, batchesNotRun } = data;
  return (
    <section class="notice waiting unread">
      <div class="row heading">
        <h2>Files not read</h2>
        <Button
          onPress={() => {
            setChecks(checks + 1);
          }}
        >
          Check again
        </Button>
      </div>
      {batchesNotRun > 0 && (
        <p>
          There are files for {counted(batchesNotRun, 'batch', 'batches')} with no run yet.{' '}
          <code>bucketline rerun {job} --all</code> runs every batch.
        </p>
      )}
      {nearMisses.length > 0 && (
        <p>
          These files match no pattern, so their rows are in no result. Rename them, or change the
          pattern.
        </p>
      )}
      <ul class="items">
        {nearMisses.map(({ key, reason }) => (
          <li key={key}>
            <bdi>{key}</bdi>
            <small>{reason.charAt(0).toUpperCase() + reason.slice(1)}</small>
          </li>
        ))}
      </ul>
      {moreNearMisses > 0 && <p class="soft note">And {counted(moreNearMisses, 'more file')}.</p>}
    </section>
  );
}
