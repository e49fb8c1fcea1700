/** Asks before an upload that could double a batch's rows, restore a retracted batch, change a shared file, or leave some files out. */
import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { counted } from '../../../../shared/core/names';
import { Confirm } from '../confirm';
import { Button } from '../parts';
import type { Drop, Upload } from './uploads';

const SHOWN_PROBLEMS = 3;
/** The answer that a file replaces none. No file has this name. */
const ADD = '/';

export function UploadQuestions(props: {
  drop: Drop;
  onConfirm: (replacing: Map<Upload, string>) => void;
  onClose: () => void;
}): JSX.Element {
  const { uploads, restores } = props.drop;
  const [answers, setAnswers] = useState(new Map<Upload, string>());
  const doubtful = uploads.filter(({ mayReplace = [] }) => mayReplace.length > 0);
  const refused = uploads.filter(({ problem }) => problem);
  const shared = uploads.filter(({ isShared }) => isShared);
  const replacing = new Map([...answers].filter(([, answer]) => answer !== ADD));
  const replaced = new Set(replacing.values());

  let title = 'Upload only some of the files?';
  if (shared.length > 0) title = 'Upload a file that other batches read?';
  if (restores) title = 'Restore the retracted batch?';
  if (doubtful.length > 0)
    title =
      doubtful.length === 1
        ? 'Does this file replace an old one?'
        : 'Do these files replace old ones?';
  return (
    <Confirm
      title={title}
      action={restores ? 'Upload and restore' : 'Upload'}
      isIncomplete={answers.size < doubtful.length}
      act={() => {
        props.onConfirm(replacing);
        return Promise.resolve();
      }}
      onClose={props.onClose}
    >
      {restores && (
        <p>
          This batch was retracted. An upload runs it again, and puts the rows of all its files back
          in the tables.
        </p>
      )}
      {shared.length > 0 && (
        <p>
          <bdi>
            {shared
              .slice(0, SHOWN_PROBLEMS)
              .map(({ name }) => name)
              .join(', ')}
          </bdi>
          {shared.length > SHOWN_PROBLEMS && ' and others'} will be stored for other batches too, in
          place of any file with the same name. Batches that failed or wait for it then run. Those
          that have succeeded keep their results until you run them again.
        </p>
      )}
      {doubtful.length > 0 && (
        <p>
          A file that you add is read together with the old ones, so rows that are in both count
          twice. A file that replaces another is stored under the old file's name.
        </p>
      )}
      {doubtful.map((upload) => (
        <label key={upload.path} class="question">
          <bdi>{upload.path}</bdi>
          <select
            value={answers.get(upload) ?? ''}
            onChange={({ currentTarget }) => {
              setAnswers(new Map(answers).set(upload, currentTarget.value));
            }}
          >
            <option value="" disabled>
              Choose…
            </option>
            {upload.mayReplace?.map((name) => (
              <option
                key={name}
                value={name}
                disabled={replaced.has(name) && answers.get(upload) !== name}
              >
                Replace {name}
              </option>
            ))}
            <option value={ADD}>Add as a new file</option>
          </select>
        </label>
      ))}
      {doubtful.length > 1 && (
        <Button
          onPress={() => {
            setAnswers(new Map(doubtful.map((upload) => [upload, replacing.get(upload) ?? ADD])));
          }}
        >
          Add the rest as new files
        </Button>
      )}
      {refused.length > 0 && (
        <div class="alert">
          <b>{counted(refused.length, 'file')} will be left out.</b>
          {refused.slice(0, SHOWN_PROBLEMS).map(({ path, problem }) => (
            <p key={path}>{problem}</p>
          ))}
        </div>
      )}
    </Confirm>
  );
}
