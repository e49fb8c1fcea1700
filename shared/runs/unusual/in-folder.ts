/** Where a job's history is for a local run, and how a held batch is accepted there. */
import { join, relative, resolve, sep } from 'node:path';
import { FolderStore } from '../../storage/folder-store';
import type { RunRequest } from '../batch/run-request';
import { historyName } from '../keys';
import type { BatchState } from '../state';
import type { ReviewOptions } from './review';

interface LocalRun {
  out: string;
  tables?: string;
  accept?: boolean;
  onNotice?: (message: string) => void;
}

/** `last` is the state that the output folder was in before this run. */
export function reviewInFolder(
  request: Pick<RunRequest, 'job' | 'batch'>,
  run: LocalRun,
  last: BatchState | undefined,
): ReviewOptions {
  const [job, batch] = [request.job.name, request.batch.name];
  const { accept = false, onNotice } = run;
  const [folder, key] = [historyFolder(job, batch, run), historyName(job)];
  return {
    history: { store: new FolderStore(folder), key, name: relative('', join(folder, key)) },
    howToAccept: 'run it again with --accept',
    onNotice,
    isAccepted({ files }) {
      const hasChanged =
        last?.kind === 'held' && last.hold.batch === batch && last.hold.files !== files;
      if (accept && hasChanged)
        onNotice?.(
          'The files have changed since the batch was held, so they are not accepted yet.',
        );
      return Promise.resolve(accept && !hasChanged);
    },
  };
}

/** The folder that all the job's batches have in common, as `output/<job>/` is in a bucket. */
function historyFolder(job: string, batch: string, { out, tables }: LocalRun): string {
  if (tables !== undefined) return join(tables, '_output', job);
  const [folder, ending] = [resolve(out), sep + batch.replaceAll('/', sep)];
  return folder.endsWith(ending) ? folder.slice(0, -ending.length) + sep : folder;
}
