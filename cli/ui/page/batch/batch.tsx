/**
 * This folder is the console's view of one batch: its state, files, header fixes, downloads, rejects and report.
 * This file fetches the batch and lays out those cards.
 */
import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { formatDuration, formatNumber, formatTime } from '../../../../shared/report/wording';
import type { BatchView, Figures } from '../../api';
import type { BatchName } from '../address';
import { Behind } from '../destinations';
import { type Figure, Frame } from '../frame';
import { Badge, batchName, Button } from '../parts';
import { api, post, useAction, useFetched } from '../requests';
import { TraceOutputs } from '../trace';
import { ChosenHeaders } from './chosen';
import { Files } from './files';
import { FixHeader } from './fix-header';
import { Held } from './held';
import { EarlierResults, Failure, NotABatch, Progress } from './notices';
import { Downloads, RejectsCard, Report } from './results';
import { ConfirmRestore, ConfirmRetract } from './retract';

export function BatchPage({ job, batch }: BatchName): JSX.Element {
  const name = { job, batch };
  const [changes, setChanges] = useState(0);
  const [asking, setAsking] = useState<'retract' | 'restore'>();
  const { data, problem } = useFetched<BatchView>(api('batch', name), {
    isLive: true,
    version: changes,
  });
  const onChange = (): void => {
    setChanges((count) => count + 1);
  };
  const ask = (question: typeof asking) => (): void => {
    setAsking(question);
  };
  const rerun = useAction(() =>
    post(api(data?.waitsForReady ? 'ready' : 'rerun', name)).then(onChange),
  );
  if (!data || data.owner !== undefined) {
    return (
      <Frame title={batchName(batch)} job={job} problem={problem} isLoading={!data}>
        {data?.owner !== undefined && <NotABatch job={job} owner={data.owner} />}
      </Frame>
    );
  }

  const { row, error, held, versions, isQueued, isRetracted, waitsForReady } = data;
  const state = isQueued && row?.state !== 'running' ? 'queued' : row?.state;
  // A held batch's report would only repeat its card.
  const hasReport = row?.state === 'succeeded' || row?.state === 'failed';
  // A batch that has failed since its retraction can be retracted again: the retraction may be what failed.
  const canRetract = data.tables.length > 0 && (!isRetracted || state === 'failed');
  const dialog = { name, view: data, onChange, onClose: ask(undefined) };
  return (
    <Frame
      title={batchName(batch)}
      job={job}
      badge={state && <Badge state={state} />}
      about={
        row
          ? `Updated ${formatTime(new Date(row.updatedAt).toISOString())}`
          : 'No run has seen this batch yet.'
      }
      actions={
        state && (
          <div class="row">
            {canRetract && <Button onPress={ask('retract')}>Retract</Button>}
            <Button
              isIdle={rerun.isBusy}
              onPress={isRetracted && !waitsForReady ? ask('restore') : rerun.run}
            >
              {waitsForReady ? 'Mark as ready' : 'Run again'}
            </Button>
          </div>
        )
      }
      figures={row?.figures && figuresOf(row.figures)}
      problem={problem ?? rerun.problem}
      isLoading={false}
    >
      {held && <Held key={held.files} {...{ name, held, isQueued, onChange }} />}
      {error && !held && <Failure error={error} />}
      {data.canFixHeader && <FixHeader key={versions.status} name={name} onChange={onChange} />}
      {versions.settings && (
        <ChosenHeaders name={name} version={versions.settings} onChange={onChange} />
      )}
      <Progress view={data} />
      <EarlierResults view={data} />
      {data.tables.length > 0 && <Behind jobs={[data.job]} />}
      {(data.job.takesFiles || data.files.length > 0) && (
        <Files name={name} view={data} onChange={onChange} />
      )}
      <Downloads name={name} view={data} />
      <TraceOutputs name={name} outputs={data.outputs} />
      {(hasReport || held) && versions.rejects && (
        <RejectsCard name={name} version={versions.rejects} />
      )}
      {hasReport && versions.report && <Report key={versions.report} name={name} />}
      {asking === 'retract' && <ConfirmRetract {...dialog} />}
      {asking === 'restore' && <ConfirmRestore {...dialog} />}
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
