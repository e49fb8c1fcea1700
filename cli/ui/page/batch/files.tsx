/** A batch's files, and the place to drop more. */
import type { JSX } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { counted } from '../../../../shared/core/names';
import { mapParallel } from '../../../../shared/core/parallel';
import { formatBytes } from '../../../../shared/report/wording';
import type { BatchView } from '../../api';
import type { BatchName } from '../address';
import { Button } from '../parts';
import { api, problemOf, putFile } from '../requests';

const PARALLEL_FILES = 3;

interface Upload {
  name: string;
  file: File;
  sent: number;
  isDone?: boolean;
  problem?: string;
}

interface Props {
  name: BatchName;
  view: BatchView;
  onChange: () => void;
}

export function Files({ name, view, onChange }: Props): JSX.Element {
  const { uploads, send } = useUploads(name, onChange);
  const isOver = useDrop(send);
  const picker = useRef<HTMLInputElement>(null);
  /** The file that the one being picked is to replace, whatever its own name. */
  const replaced = useRef<string | undefined>(undefined);
  const pick = (target?: string): void => {
    if (!picker.current) return;
    replaced.current = target;
    picker.current.multiple = target === undefined;
    picker.current.click();
  };
  const shown = uploads.filter(({ isDone }) => !isDone);
  const done = uploads.length - shown.length;
  const { inputs = [] } = view.job;

  return (
    <section class="half">
      <h2>Files</h2>
      <div class={isOver ? 'drop over' : 'drop'}>
        <p>
          <b>Drop files here</b>
          {inputs.length > 0 && <small>The job reads {inputs.join(', ')}.</small>}
        </p>
        <Button
          isPrimary={view.files.length === 0}
          onPress={() => {
            pick();
          }}
        >
          Choose files
        </Button>
        <input
          ref={picker}
          type="file"
          multiple
          hidden
          onChange={({ currentTarget }) => {
            const files = [...(currentTarget.files ?? [])];
            send(files.map((file) => ({ file, name: replaced.current ?? file.name, sent: 0 })));
            // Or the same file, corrected, could not be picked again.
            currentTarget.value = '';
          }}
        />
      </div>
      <p class="soft note" role="status">
        {done > 0 && `${counted(done, 'file')} uploaded.`}
      </p>
      <ul class="items uploads">
        {shown.map(({ name: path, file, sent, problem }, at) => (
          <li key={at}>
            <bdi>{path}</bdi>
            <span class="soft">
              {problem
                ? 'Not uploaded'
                : sent < file.size
                  ? `${formatBytes(sent)} of ${formatBytes(file.size)}`
                  : 'Storing…'}
            </span>
            {problem ? (
              <small role="alert">{problem}</small>
            ) : (
              <progress aria-label={path} value={sent} max={file.size} />
            )}
          </li>
        ))}
      </ul>
      <ul class="items files">
        {view.files.map(({ name: path, bytes }) => (
          <li key={path}>
            <span>
              <bdi>{path}</bdi>{' '}
              {bytes !== undefined && <span class="soft">{formatBytes(bytes)}</span>}
            </span>
            <Button
              label={`Replace ${path}`}
              onPress={() => {
                pick(path);
              }}
            >
              Replace
            </Button>
          </li>
        ))}
      </ul>
      {view.hasMoreFiles && <p class="soft note">The first {view.files.length} are shown.</p>}
    </section>
  );
}

function useUploads(
  batch: BatchName,
  onChange: () => void,
): { uploads: Upload[]; send: (added: Upload[]) => void } {
  const [uploads, setUploads] = useState<Upload[]>([]);
  const upload = async (each: Upload): Promise<void> => {
    const update = (change: Partial<Upload>): void => {
      Object.assign(each, change);
      setUploads((all) => [...all]);
    };
    const warn = (event: Event): void => {
      event.preventDefault();
    };
    addEventListener('beforeunload', warn);
    try {
      await putFile(api('file', { ...batch, name: each.name }), each.file, (sent) => {
        update({ sent });
      });
      update({ isDone: true });
      onChange();
    } catch (error) {
      update({ problem: problemOf(error).message });
    }
    removeEventListener('beforeunload', warn);
  };
  const send = (added: Upload[]): void => {
    setUploads((all) => [...all.filter(({ isDone, problem }) => !isDone && !problem), ...added]);
    // Settings go first, so that no run starts without them.
    const sound = added.filter(({ problem }) => !problem);
    const settings = sound.filter(({ name }) => name === 'job.json');
    const data = sound.filter((each) => !settings.includes(each));
    void Promise.all(settings.map(upload)).then(() => mapParallel(data, PARALLEL_FILES, upload));
  };
  return { uploads, send };
}

/** Takes files that are dropped anywhere on the page. Gives whether some are over it. */
function useDrop(send: (added: Upload[]) => void): boolean {
  const [isOver, setOver] = useState(false);
  useEffect(() => {
    const controller = new AbortController();
    const on = (
      type: 'dragover' | 'dragleave' | 'drop',
      act?: (items: DataTransferItem[]) => void,
    ): void => {
      const listener = ({ dataTransfer }: DragEvent): void => {
        const files = [...(dataTransfer?.items ?? [])].filter(({ kind }) => kind === 'file');
        setOver(type === 'dragover' && files.length > 0);
        act?.(files);
      };
      addEventListener(type, listener, { signal: controller.signal });
    };
    on('dragover');
    on('dragleave');
    on('drop', (items) => {
      send(items.flatMap(uploadOf));
    });
    return () => {
      controller.abort();
    };
  }, []);
  return isOver;
}

function uploadOf(item: DataTransferItem): Upload[] {
  const file = item.getAsFile();
  const isFolder = item.webkitGetAsEntry()?.isDirectory;
  const problem = isFolder ? 'It is a folder. Drop its files, or a zip archive of it.' : undefined;
  return file ? [{ file, name: file.name, sent: 0, problem }] : [];
}
