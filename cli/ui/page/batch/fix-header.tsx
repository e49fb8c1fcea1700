/** A form in which the operator matches a file's headers to the job's columns. */
import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { Choice, HeaderOffer } from '../../fix-header/api';
import type { BatchName } from '../address';
import { Alert, submitting } from '../parts';
import { api, post, useAction, useFetched } from '../requests';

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
  const [chosen, setChosen] = useState<Record<string, Choice | undefined>>(() =>
    Object.fromEntries(columns.map((column) => [column.name, column.suggested])),
  );
  const [isSaved, setSaved] = useState(false);
  const save = useAction(async () => {
    await post(api('headers', name), { input, columns: chosen });
    setSaved(true);
    onChange();
  });
  if (choices.length === 0)
    return (
      <p class="soft">{withheld ?? `${file} has no other header to choose. Replace the file.`}</p>
    );

  return (
    <form class="fix-header" onSubmit={submitting(save.run)}>
      <p class="soft">
        Pick the header in <bdi>{file}</bdi> for each column. The choice goes in this batch's
        job.json, and holds for all its files of {input}. {withheld}
      </p>
      {columns.map((column, at) => (
        <div class="row" key={column.name}>
          <label for={`column-${at}`}>{column.name}</label>
          <select
            id={`column-${at}`}
            required
            onChange={({ currentTarget: { selectedIndex } }) => {
              setChosen({ ...chosen, [column.name]: choices[selectedIndex - 1]?.value });
            }}
          >
            <option value="">Choose a header</option>
            {choices.map(({ label, value }, index) => (
              <option key={index} value={index} selected={value === chosen[column.name]}>
                {label}
              </option>
            ))}
          </select>
        </div>
      ))}
      <div class="row">
        <button class="primary">Save and run</button>
        <span class="soft note" role="status">
          {isSaved && 'Saved. The batch runs again.'}
        </span>
      </div>
      <Alert problem={save.problem} />
    </form>
  );
}
