/** A batch's files, and the place to drop more. */
import type { JSX } from 'preact';
import { useRef, useState } from 'preact/hooks';
import { counted } from '../../../../shared/core/names';
import { formatBytes } from '../../../../shared/report/wording';
import type { BatchView, FileRow } from '../../api';
import type { BatchName } from '../address';
import { Confirm } from '../confirm';
import { Alert, Button } from '../parts';
import { api, post } from '../requests';
import { useDrop } from './drop';
import { UploadQuestions } from './upload-questions';
import { type Drop, useUploads } from './uploads';

const SHOWN_UPLOADS = 20;

interface Props {
  name: BatchName;
  view: BatchView;
  onChange: () => void;
}

export function Files(props: Props): JSX.Element {
  const { name, view, onChange } = props;
  const { drops, add, confirm, dismiss } = useUploads(name, onChange);
  const isOver = useDrop(add);
  const [removing, setRemoving] = useState<FileRow>();
  const picker = useRef<HTMLInputElement>(null);
  /** The name of the file to replace. The picked file is uploaded under this name, whatever its own name is. */
  const replaced = useRef<string | undefined>(undefined);
  const pick = (target?: string) => (): void => {
    if (!picker.current) return;
    replaced.current = target;
    picker.current.multiple = target === undefined;
    picker.current.click();
  };
  const asking = drops.find(({ stage }) => stage === 'asking');
  const { inputs = [] } = view.job;

  return (
    <section class="half">
      <h2>Files</h2>
      <div class={isOver ? 'drop over' : 'drop'}>
        <p>
          <b>Drop files here</b>, or a folder
          {inputs.length > 0 && <small>The job reads {inputs.join(', ')}.</small>}
        </p>
        <Button isPrimary={view.files.length === 0} onPress={pick()}>
          Choose files
        </Button>
        <input
          ref={picker}
          type="file"
          multiple
          hidden
          onChange={({ currentTarget }) => {
            const files = [...(currentTarget.files ?? [])];
            const picked = files.map((file) => ({ file, path: replaced.current ?? file.name }));
            if (picked.length > 0) add(Promise.resolve(picked));
            // Clear the value, or the same file could not be picked again after it is corrected.
            currentTarget.value = '';
          }}
        />
      </div>
      <Progress drops={drops.filter(({ stage }) => stage !== 'asking')} />
      <ul class="items files">
        {view.files.map((file) => (
          <li key={file.name}>
            <span>
              <bdi>{file.name}</bdi>{' '}
              {file.bytes !== undefined && <span class="soft size">{formatBytes(file.bytes)}</span>}
            </span>
            {!file.isReadOnly && (
              <span class="row">
                <Button label={`Replace ${file.name}`} onPress={pick(file.name)}>
                  Replace
                </Button>
                <Button
                  label={`Remove ${file.name}`}
                  onPress={() => {
                    setRemoving(file);
                  }}
                >
                  Remove
                </Button>
              </span>
            )}
          </li>
        ))}
      </ul>
      {view.hasMoreFiles && <p class="soft note">The first {view.files.length} are shown.</p>}
      {asking && (
        <UploadQuestions
          key={asking.id}
          drop={asking}
          onConfirm={(replacing) => {
            confirm(asking, replacing);
          }}
          onClose={() => {
            dismiss(asking);
          }}
        />
      )}
      {removing && (
        <Removal
          {...props}
          file={removing}
          onClose={() => {
            setRemoving(undefined);
          }}
        />
      )}
    </section>
  );
}

function Progress({ drops }: { drops: Drop[] }): JSX.Element {
  const uploads = drops.flatMap((drop) => drop.uploads);
  const open = uploads.filter(({ isDone, isHidden }) => !isDone && !isHidden);
  const done = uploads.filter(({ isDone }) => isDone).length;
  const hidden = uploads.length - open.length - done;
  return (
    <>
      <p class="soft note" role="status">
        {drops.some(({ stage }) => stage === 'checking') && 'Checking the names… '}
        {done > 0 && `${counted(done, 'file')} uploaded. `}
        {hidden > 0 && `${counted(hidden, 'hidden file')} skipped. `}
        {open.length > SHOWN_UPLOADS && `${counted(open.length, 'file')} not uploaded.`}
      </p>
      <Alert problem={drops.find(({ problem }) => problem)?.problem} />
      <ul class="items uploads">
        {open.slice(0, SHOWN_UPLOADS).map(({ path, file, sent, problem }, at) => (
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
    </>
  );
}

function Removal(props: Props & { file: FileRow; onClose: () => void }): JSX.Element {
  const { name, view, file, onChange, onClose } = props;
  const query = { ...name, name: file.name, version: file.version };
  return (
    <Confirm
      title="Remove this file?"
      action="Remove"
      isDestructive
      act={() => post(api('remove', query)).then(onChange)}
      onClose={onClose}
    >
      <p>
        <bdi>{file.name}</bdi> will be deleted from the bucket.{' '}
        {view.isRetracted
          ? 'The batch stays retracted.'
          : 'About 20 seconds later, the batch runs again without it.'}
      </p>
      {view.succeededAt !== undefined && (
        <p>
          If that leaves an input with no file, the batch waits, and its present results stay live.
          {view.tables.length > 0 && ' To take its rows out of the tables, use Retract.'}
        </p>
      )}
    </Confirm>
  );
}
