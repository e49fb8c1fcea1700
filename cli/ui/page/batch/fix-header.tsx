/** A form in which the operator matches a file's headers to the job's columns. */
import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { differsOnlyByNumber } from '../../../../shared/core/names';
import type { HeaderOffer } from '../../fix-header/api';
import type { BatchName } from '../address';
import { Alert, submitting } from '../parts';
import { api, post, useAction, useFetched } from '../requests';
import './fix-header.css';

type Column = HeaderOffer['columns'][number];
type Offered = HeaderOffer['choices'][number];

interface Props {
  name: BatchName;
  onChange: () => void;
}

export function FixHeader(props: Props): JSX.Element {
  const { data, problem } = useFetched<HeaderOffer>(api('headers', props.name));
  return (
    <section>
      <h2>Fix the header</h2>
      {data ? (
        <HeaderForm {...props} offer={data} />
      ) : (
        <p class="soft">{problem?.message ?? 'Reading the file…'}</p>
      )}
    </section>
  );
}

function HeaderForm({ name, onChange, offer }: Props & { offer: HeaderOffer }): JSX.Element {
  const { file, input, columns, choices, withheld } = offer;
  // Nothing is chosen at first. A guess that is saved unread would publish another column's figures.
  const [chosen, setChosen] = useState(() => columns.map((): Offered | undefined => undefined));
  const [isSaved, setSaved] = useState(false);
  const save = useAction(async () => {
    if (isSaved) return;
    const values = columns.map((column, at) => [column.name, chosen[at]?.value] as const);
    await post(api('headers', name), { input, columns: Object.fromEntries(values) });
    setSaved(true);
    onChange();
  });
  if (choices.length === 0) {
    return (
      <p class="soft">
        <bdi>{file}</bdi> has no other header to choose. {withheld ?? 'Replace the file.'}
      </p>
    );
  }

  const isTaken = (choice: Offered, { group }: Column): boolean =>
    columns.some((other, at) => other.group !== group && chosen[at] === choice);
  return (
    <form class="fix-header" onSubmit={submitting(save.run)}>
      <p class="soft">
        Pick the header in <bdi>{file}</bdi> that holds each column. If none does, replace or remove
        the file. The choice goes in this batch's job.json. {withheld}
      </p>
      <Samples choices={choices} />
      {columns.map((column, at) => (
        <div class="row" key={column.name}>
          <label for={`column-${at}`}>{column.name}</label>
          <select
            id={`column-${at}`}
            required
            aria-describedby={`caution-${at}`}
            onChange={({ currentTarget: { selectedIndex } }) => {
              setChosen(chosen.with(at, choices[selectedIndex - 1]));
            }}
          >
            <option value="">Choose a header</option>
            {choices.map((choice, index) => (
              <option key={index} value={index} disabled={isTaken(choice, column)}>
                {choice.label}
              </option>
            ))}
          </select>
          <p id={`caution-${at}`} class="caution" aria-live="polite">
            {cautionFor(input, column, chosen[at])}
          </p>
        </div>
      ))}
      <div class="row">
        <button class="primary" aria-disabled={isSaved}>
          Save and run
        </button>
        <span class="soft note" role="status">
          {isSaved && 'Saved. The batch runs again.'}
        </span>
      </div>
      <Alert problem={save.problem} />
    </form>
  );
}

function cautionFor(input: string, column: Column, choice?: Offered): string | undefined {
  if (choice === undefined) return undefined;
  if (differsOnlyByNumber(column.expectedHeader, choice.label))
    return `This header differs from ${column.expectedHeader} only by a number. It may hold other figures, such as those of another year.`;
  if (choice.isAlias) return undefined;
  const kind = typeof choice.value === 'number' ? 'position' : 'header';
  return `This ${kind} will be read in every file of ${input} in this batch.`;
}

function Samples({ choices }: Pick<HeaderOffer, 'choices'>): JSX.Element | null {
  if (choices.every(({ samples }) => samples === undefined)) return null;
  return (
    <div class="scroll samples" role="region" aria-label="Unused headers" tabIndex={0}>
      <table>
        <thead>
          <tr>
            <th scope="col">Unused header</th>
            <th scope="col">First values</th>
          </tr>
        </thead>
        <tbody>
          {choices.map(({ label, samples = [] }, index) => (
            <tr key={index}>
              <td>
                <bdi>{label}</bdi>
              </td>
              <td>
                {samples.map((sample) => (
                  <bdi key={sample}>{sample}</bdi>
                ))}
                {samples.length === 0 && <span class="soft">None in the first rows</span>}
              </td>
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}
