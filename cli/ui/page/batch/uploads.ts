/** Uploads files from the browser to a batch, and tracks their progress. */
import { useLayoutEffect, useState } from 'preact/hooks';
import { mapParallel } from '../../../../shared/core/parallel';
import type { PlannedFile, Problem, UploadPlan } from '../../api';
import { type BatchName, queryOf } from '../address';
import { api, post, problemOf, putFile } from '../requests';
import type { Picked } from './drop';

const PARALLEL_FILES = 3;

export interface Upload extends Picked, PlannedFile {
  sent: number;
  isDone?: boolean;
}

/** The files that were dropped or picked together. */
export interface Drop {
  id: number;
  /** At `asking`, nothing is sent until the person has answered. */
  stage: 'checking' | 'asking' | 'sending' | 'ended';
  uploads: Upload[];
  /** Whether these files would put a retracted batch's rows back. */
  restores?: boolean;
  /** Why none of the files could be sent. */
  problem?: Problem;
}

/** The drops of each batch. An upload continues while another view is shown, and its result is kept for later. */
const started = new Map<string, Drop[]>();
let shown: { key: string; onProgress: () => void; onDone: () => void } | undefined;
let lastId = 0;

addEventListener('beforeunload', (event) => {
  if ([...started.values()].flat().some(({ stage }) => stage !== 'ended')) event.preventDefault();
});

interface Uploads {
  drops: Drop[];
  add: (picked: Promise<Picked[]>) => void;
  /** Sends a drop that waits for an answer. `replacing` has the name of the old file that an upload replaces. */
  confirm: (drop: Drop, replacing: Map<Upload, string>) => void;
  /** Forgets a drop, unless it was confirmed. */
  dismiss: (drop: Drop) => void;
}

export function useUploads(batch: BatchName, onDone: () => void): Uploads {
  const key = queryOf(batch);
  const [, redraw] = useState({});
  const onProgress = (): void => {
    redraw({});
  };
  useLayoutEffect(() => {
    shown = { key, onDone, onProgress };
  }, [key]);
  return {
    drops: started.get(key) ?? [],
    add(picked) {
      const drop: Drop = { id: ++lastId, stage: 'checking', uploads: [] };
      const open = (started.get(key) ?? []).filter(({ stage }) => stage !== 'ended');
      started.set(key, [...open, drop]);
      onProgress();
      plan(batch, drop, picked).catch((error: unknown) => {
        update(batch, drop, { stage: 'ended', problem: problemOf(error) });
      });
    },
    confirm(drop, replacing) {
      // The new file takes the old one's name. So one write swaps them, and no run can read both.
      for (const [upload, name] of replacing) upload.name = name;
      void send(batch, drop);
    },
    dismiss(drop) {
      if (drop.stage === 'asking') update(batch, drop, { stage: 'ended', uploads: [] });
    },
  };
}

function update<T extends Drop | Upload>(batch: BatchName, target: T, change: Partial<T>): void {
  Object.assign(target, change);
  if (shown?.key === queryOf(batch)) ('isDone' in change ? shown.onDone : shown.onProgress)();
}

/** Asks the server where the files go, and sends them at once if there is nothing to ask the person. */
async function plan(batch: BatchName, drop: Drop, picking: Promise<Picked[]>): Promise<void> {
  const picked = await picking;
  const paths = picked.map(({ path }) => path);
  const { files, isRetracted } = await post<UploadPlan>(api('plan', batch), { paths });
  const uploads = picked.map((each, at): Upload => ({ ...each, ...files[at], sent: 0 }));
  const sendable = uploads.filter(({ name }) => name !== undefined);
  const restores =
    isRetracted && sendable.some(({ goesFirst, isShared }) => !goesFirst && !isShared);
  const isInDoubt = uploads.some(
    ({ problem, isShared, mayReplace = [] }) => problem ?? isShared ?? mayReplace.length,
  );
  const mustAsk = sendable.length > 0 && (restores || isInDoubt);
  update(batch, drop, { uploads, restores, stage: mustAsk ? 'asking' : 'sending' });
  if (!mustAsk) await send(batch, drop);
}

/** Uploads `job.json` first, so that no run starts without its settings. */
async function send(batch: BatchName, drop: Drop): Promise<void> {
  update(batch, drop, { stage: 'sending' });
  const sendOne = async (upload: Upload): Promise<void> => {
    try {
      await putFile(api('file', { ...batch, name: upload.name }), upload.file, (sent) => {
        update(batch, upload, { sent });
      });
      update(batch, upload, { isDone: true });
    } catch (error) {
      update(batch, upload, { problem: problemOf(error).message });
    }
  };
  const sendable = drop.uploads.filter(({ name }) => name !== undefined);
  const first = sendable.filter(({ goesFirst }) => goesFirst);
  const data = sendable.filter(({ goesFirst }) => !goesFirst);
  await mapParallel(first, PARALLEL_FILES, sendOne);
  const failed = first.find(({ problem }) => problem);
  if (failed) for (const upload of data) upload.problem = `${failed.path} must go first.`;
  else await mapParallel(data, PARALLEL_FILES, sendOne);
  update(batch, drop, { stage: 'ended' });
}
