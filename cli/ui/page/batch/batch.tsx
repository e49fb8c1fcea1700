/**
 * This folder is the console's view of one batch: its state, files, header fixes, downloads, rejects and report.
 * This file fetches the batch and lays out those cards.
 */
import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { formatDuration, formatNumber, formatTime } from '../../../../shared/report/wording';
import type { BatchView, Figures } from '../../api';
import type { BatchName } from '../address';
import { type Figure, Frame } from '../frame';
import { Badge, batchName, Button } from '../parts';
import { api, post, useAction, useFetched } from '../requests';
import { ChosenHeaders } from './chosen';
import { Files } from './files';
import { FixHeader } from './fix-header';
import { Held } from './held';
import { Downloads, RejectsCard, Report } from './results';

export function BatchPage({ job, batch }: BatchName): JSX.Element {
  const name = { job, batch };
  const [changes, setChanges] = useState(0);
  const { data, problem } = useFetched<BatchView>(api('batch', name), {
    isLive: true,
    version: changes,
  });
  const onChange = (): void => {
    setChanges((count) => count + 1);
  };
  const rerun = useAction(() =>
    post(api(data?.waitsForReady ? 'ready' : 'rerun', name)).then(onChange),
  );
  if (!data) return <Frame title={batchName(batch)} job={job} problem={problem} isLoading />;

  const { row, error, held, versions, isQueued } = data;
  const state = isQueued && row?.state !== 'running' ? 'queued' : row?.state;
  const hasEnded = row?.state === 'succeeded' || row?.state === 'failed';
  return (
    <Frame
      title={batchName(batch)}
      job={job}
      badge={state && <Badge state={held && !isQueued ? 'held' : state} />}
      about={
        row
          ? `Updated ${formatTime(new Date(row.updatedAt).toISOString())}`
          : 'No run has seen this batch yet.'
      }
      actions={
        state && (
          <Button isIdle={rerun.isBusy} onPress={rerun.run}>
            {data.waitsForReady ? 'Mark as ready' : 'Run again'}
          </Button>
        )
      }
      figures={row?.figures && figuresOf(row.figures)}
      problem={problem ?? rerun.problem}
      isLoading={false}
    >
      {held && <Held key={held.files} {...{ name, held, isQueued, onChange }} />}
      {error && !held && (
        <section class="notice failed">
          <h2>What went wrong</h2>
          <p class="message">{error.message}</p>
          <p class="soft note">
            {error.retryable && 'The fault was not in the input. '}
            {error.isHalfPublished && 'In the bucket, do not read an output that has no _SUCCESS. '}
            <code>{error.code}</code>
          </p>
        </section>
      )}
      {data.canFixHeader && <FixHeader key={versions.status} name={name} onChange={onChange} />}
      {versions.settings && (
        <ChosenHeaders name={name} version={versions.settings} onChange={onChange} />
      )}
      <Progress view={data} />
      {(data.job.takesFiles || data.files.length > 0) && (
        <Files name={name} view={data} onChange={onChange} />
      )}
      <Downloads name={name} view={data} />
      {hasEnded && versions.rejects && <RejectsCard name={name} version={versions.rejects} />}
      {hasEnded && versions.report && <Report key={versions.report} name={name} />}
    </Frame>
  );
}

function figuresOf({ rows, rejects, written, milliseconds }: Figures): Figure[] {
  return [
    { name: 'Rows read', value: formatNumber(rows) },
    { name: 'Set aside', value: formatNumber(rejects), tone: rejects > 0 && 'attention' },
    { name: 'Rows written', value: formatNumber(written) },
    { name: 'Time', value: formatDuration(milliseconds) },
  ];
}

function Progress({ view: { row, warnings } }: { view: BatchView }): JSX.Element | null {
  if (row?.state === 'running') {
    return (
      <section class="notice running">
        <h2>The job is running</h2>
        <p>{row.detail ?? 'Its results will appear here.'}</p>
        <progress aria-label="Running" />
      </section>
    );
  }
  if (row?.state !== 'waiting') return null;
  return (
    <section class="notice waiting">
      <h2>The batch is waiting</h2>
      <p>{row.detail}</p>
      {warnings.map(({ code, message }) => (
        <p key={message} class="note">
          {message} <code>{code}</code>
        </p>
      ))}
    </section>
  );
}
