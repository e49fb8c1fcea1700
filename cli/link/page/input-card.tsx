import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { PageInput } from '../config';
import { Columns, Rejects } from './tables';
import type { Delivery } from './use-delivery';
import type { Verdict } from './verdict';
import { formatMoment } from './words';

interface Props {
  input: PageInput;
  delivery: Delivery;
  verdict: Verdict | undefined;
  onFiles: (files: File[]) => void;
  hasEnded: boolean;
}

/** The card for one input: the result for its file, a drop zone for another file, and the expected columns. */
export function InputCard(props: Props): VNode {
  const { input, delivery, verdict, onFiles, hasEnded } = props;
  const { sending, file, objection, isKnown, isOffline } = delivery;
  const receipt = sending ? undefined : delivery.receipt;
  const name = sending?.name ?? file?.name ?? '';
  const named = (text: string): string => text.replaceAll(input.storedAs, () => name);
  const [isOver, setOver] = useState(false);
  const hover = (state: boolean) => (): void => {
    setOver(state);
  };
  const id = `input-${input.name}`;

  return (
    <section
      class="input"
      aria-labelledby={id}
      onDragOver={hover(true)}
      onDragLeave={hover(false)}
      onDrop={({ dataTransfer }) => {
        setOver(false);
        onFiles([...(dataTransfer?.files ?? [])]);
      }}
    >
      <h2 id={id}>Your file for {input.name}</h2>
      {objection && (
        <div class="verdict failed" role="alert">
          <h3>Not sent</h3>
          <p>{objection}</p>
          {file && <p>The file that you sent before is unchanged.</p>}
        </div>
      )}
      <div role="status">
        {isOffline && !isKnown && !verdict && (
          <div class="verdict waiting">
            <h3>No connection</h3>
            <p>
              This page cannot tell whether you have sent a file already. Anything that you sent is
              kept. The page keeps trying.
            </p>
          </div>
        )}
        {verdict && (
          <div class={`verdict ${objection ? 'earlier' : verdict.tone}`}>
            <h3>{objection ? `Your earlier file: ${verdict.title}` : verdict.title}</h3>
            <p class="file">
              <bdi>{name}</bdi>
              {!sending && file?.uploadedAt && `, sent ${formatMoment(1000 * file.uploadedAt)}`}
            </p>
            {!(objection && verdict.tone === 'succeeded') && (
              <p class="message">{named(verdict.text)}</p>
            )}
            {verdict.earlier && <p class="still-counts">{verdict.earlier}</p>}
            {verdict.tone === 'running' && (
              // The key forces a new element, because a progress bar that has had a value
              // does not become indeterminate again.
              <progress key={verdict.title} aria-label={verdict.title} value={sending?.share} />
            )}
          </div>
        )}
      </div>
      {receipt && receipt.rejects.length > 0 && <Rejects input={input} receipt={receipt} />}
      {receipt && receipt.notes.length > 0 && (
        <div class="notes verdict waiting">
          <h3>Notes on how it was read</h3>
          <ul>
            {receipt.notes.map((note) => (
              <li>{named(note)}</li>
            ))}
          </ul>
        </div>
      )}
      {!hasEnded && <DropZone {...props} isOver={isOver} />}
      {!hasEnded && <Columns input={input} />}
    </section>
  );
}

function DropZone({ input, delivery, onFiles, isOver }: Props & { isOver: boolean }): VNode {
  const { sending, file } = delivery;
  const action = file ? 'Choose another file' : 'Choose a file';
  const kinds = input.layout === 'table' ? 'An Excel workbook (.xlsx) or a CSV file' : 'One file';
  return (
    <label class={`drop${isOver ? ' over' : ''}${file ? ' again' : ''}`}>
      <input
        type="file"
        aria-label={`${action} for ${input.name}`}
        // The `disabled` attribute would make the control lose the keyboard focus.
        aria-disabled={sending !== undefined}
        onClick={(event) => {
          if (sending) event.preventDefault();
        }}
        onChange={({ currentTarget }) => {
          onFiles([...(currentTarget.files ?? [])]);
          // Clear the value, or choosing the same file again after correcting it would fire no change event.
          currentTarget.value = '';
        }}
      />
      <span class="button">{action}</span>
      <span>or drop it here</span>
      <small>
        {file
          ? 'It replaces the one that you sent before, whatever its name.'
          : `${kinds}, under any name.`}
      </small>
    </label>
  );
}
