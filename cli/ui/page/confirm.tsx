import type { ComponentChildren, JSX } from 'preact';
import { useId, useLayoutEffect, useRef } from 'preact/hooks';
import { Alert, Button } from './parts';
import { useAction } from './requests';

interface Props {
  title: string;
  /** The label of the button that goes ahead. */
  action: string;
  isDestructive?: boolean;
  /** True while the dialog has a question that is not answered. */
  isIncomplete?: boolean;
  /** The dialog closes once this succeeds. If it fails, the dialog shows why. */
  act: () => Promise<unknown>;
  onClose: () => void;
  children: ComponentChildren;
}

/** A dialog that asks before an action. Cancel comes first, so that a stray Enter changes nothing. */
export function Confirm(props: Props): JSX.Element {
  const { title, action, isDestructive, isIncomplete, act, onClose, children } = props;
  const dialog = useRef<HTMLDialogElement>(null);
  const id = useId();
  useLayoutEffect(() => dialog.current?.showModal(), []);
  const close = (): void => dialog.current?.close();
  const { run, isBusy, problem } = useAction(() => act().then(close));
  return (
    <dialog
      ref={dialog}
      class={isDestructive ? 'destructive' : undefined}
      aria-labelledby={id}
      onClose={onClose}
      onCancel={(event) => {
        if (isBusy) event.preventDefault();
      }}
    >
      <h2 id={id}>{title}</h2>
      {children}
      <Alert problem={problem} />
      <div class="row buttons">
        <Button isIdle={isBusy} onPress={close}>
          Cancel
        </Button>
        <Button isPrimary isIdle={isBusy || isIncomplete} onPress={run}>
          {action}
        </Button>
      </div>
    </dialog>
  );
}
