/**
 * Lists the headers that were chosen for a batch, each with an Undo button.
 * Undo is needed because a wrong choice causes a different error, or no error at all.
 */
import type { JSX } from 'preact';
import type { Chosen } from '../../fix-header/api';
import type { BatchName } from '../address';
import { Alert, Button } from '../parts';
import { api, post, useAction, useFetched } from '../requests';

interface Props {
  name: BatchName;
  /** The ETag of the batch's `job.json`. */
  version: string;
  onChange: () => void;
}

export function ChosenHeaders(props: Props): JSX.Element | null {
  // Show nothing on an error. A run already reports an invalid job.json, and some users have no permission to read it.
  const { data = [], problem } = useFetched<Chosen[]>(api('chosen', props.name), {
    version: props.version,
  });
  if (problem || data.length === 0) return null;
  return (
    <section>
      <h2>Chosen headers</h2>
      <ul class="items chosen">
        {data.map((chosen) => (
          <ChosenHeader key={JSON.stringify(chosen)} {...props} {...chosen} />
        ))}
      </ul>
    </section>
  );
}

function ChosenHeader(props: Props & Chosen): JSX.Element {
  const { name, onChange, input, column, choice, isAlias } = props;
  const undo = useAction(() =>
    post(api('undo-header', name), { input, column, choice, isAlias }).then(onChange),
  );
  const source = typeof choice === 'number' ? `column ${choice}` : `"${choice}"`;
  return (
    <li>
      <span>
        <b>{column}</b> of {input} is read from <bdi>{source}</bdi>{' '}
        {isAlias ? 'in files that lack its usual header' : 'in every file'}
      </span>
      <Button
        label={`Undo ${column} of ${input} from ${source}`}
        isIdle={undo.isBusy}
        onPress={undo.run}
      >
        Undo
      </Button>
      <Alert problem={undo.problem} />
    </li>
  );
}
