/** The card of a batch that is held as unusual: why it is held, its figures beside the usual ones, and Accept. */
import type { JSX } from 'preact';
import { formatFigure, nameFigure } from '../../../../shared/report/wording';
import type { HeldView } from '../../api';
import type { BatchName } from '../address';
import { Alert, Button, Scroll } from '../parts';
import { api, post, useAction } from '../requests';

export function Held(props: {
  name: BatchName;
  held: HeldView;
  /** Whether a run is about to start, because the batch was accepted or has a new file. */
  isQueued: boolean;
  onChange: () => void;
}): JSX.Element {
  const { name, held, isQueued, onChange } = props;
  const accept = useAction(() =>
    post(api('accept', { ...name, files: held.files })).then(onChange),
  );
  return (
    <section class="notice waiting held">
      <h2>The batch is held, because it is unlike the earlier ones</h2>
      <ul>
        {held.reasons.map(({ code, message }) => (
          <li key={message}>
            {message} <code>{code}</code>
          </li>
        ))}
      </ul>
      {held.figures.length > 0 && <Figures figures={held.figures} />}
      <div class="row">
        <Button isPrimary isIdle={accept.isBusy || isQueued} onPress={accept.run}>
          Accept
        </Button>
        <p class="soft note">
          These files are not published. Accept them if they are right, or replace them below.
        </p>
      </div>
      <Alert problem={accept.problem} />
    </section>
  );
}

function Figures({ figures }: Pick<HeldView, 'figures'>): JSX.Element {
  return (
    <Scroll label="This batch's figures, and the usual ones">
      <table>
        <thead>
          <tr>
            <th>Figure</th>
            <th class="number">This batch</th>
            <th class="number">Usual</th>
          </tr>
        </thead>
        <tbody>
          {figures.map((figure) => (
            <tr key={nameFigure(figure)} class={figure.isUnusual ? 'unusual' : undefined}>
              <td>{nameFigure(figure)}</td>
              <td class="number">{formatFigure(figure.measure, figure.value)}</td>
              <td class="number">{formatFigure(figure.measure, figure.usual)}</td>
            </tr>
          ))}
        </tbody>
      </table>
    </Scroll>
  );
}
