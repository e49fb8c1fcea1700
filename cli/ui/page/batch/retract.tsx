/** The dialogs that take a batch's rows out of its job's tables, and that put them back. */
import type { JSX } from 'preact';
import { counted } from '../../../../shared/core/names';
import type { BatchView } from '../../api';
import type { BatchName } from '../address';
import { Confirm } from '../confirm';
import { api, post } from '../requests';

interface Props {
  name: BatchName;
  view: BatchView;
  onChange: () => void;
  onClose: () => void;
}

export function ConfirmRetract({ name, view, onChange, onClose }: Props): JSX.Element {
  const isUpToDate = view.row?.state === 'succeeded' && !view.isQueued;
  return (
    <Confirm
      title="Retract this batch?"
      action="Retract"
      isDestructive
      act={() => post(api('retract', name)).then(onChange)}
      onClose={onClose}
    >
      <p>
        Its rows will be taken out of these tables, and out of any copies in databases. Rows that it
        had replaced come back.
      </p>
      <ul class="items">
        {view.tables.map(({ name: table, rows }) => (
          <li key={table}>
            <b>
              {name.job}.{table}
            </b>
            {counted(rows, 'row')}
          </li>
        ))}
      </ul>
      {isUpToDate ? (
        <p>Its input files and output files stay. To undo this, run the batch again.</p>
      ) : (
        <div class="alert">
          <b>Running the batch again may not undo this.</b>
          <p>
            These rows come from an earlier run. If the batch's files or settings have changed since
            then, you need the earlier ones to get the rows back.
          </p>
        </div>
      )}
    </Confirm>
  );
}

export function ConfirmRestore({ name, onChange, onClose }: Props): JSX.Element {
  return (
    <Confirm
      title="Restore the retracted batch?"
      action="Run and restore"
      act={() => post(api('rerun', { ...name, restore: true })).then(onChange)}
      onClose={onClose}
    >
      <p>
        This batch was retracted. If you run it again, the rows of the files that it has now go into
        the tables of {name.job}, provided that the run succeeds.
      </p>
    </Confirm>
  );
}
