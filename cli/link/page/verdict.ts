/** Turns the state of each upload into the status message that the sender sees. */
import { counted } from '../../../shared/core/names';
import type { Receipt } from '../../../shared/schema/links';
import type { Delivery } from './use-delivery';
import { CONTACT } from './words';

const READ_NOTES = 'Please read the notes below.';

/** The same states as in the report, so that the page can use the report's colours. */
export type Tone = 'failed' | 'waiting' | 'running' | 'succeeded';

export interface Verdict {
  tone: Tone;
  /** A word or two, for the top of the page. */
  label: string;
  title: string;
  text: string;
  /** Says that an earlier file is still in use. */
  earlier?: string;
}

/** Returns what to tell the sender about an input's file, or undefined if no file is known. */
export function verdictOf(delivery: Delivery, hasEnded: boolean): Verdict | undefined {
  const { sending, file, receipt, isSlow, isOffline } = delivery;
  if (sending) {
    const text = 'Keep this page open until it has arrived.';
    return { tone: 'running', label: 'Sending', title: 'Sending', text };
  }
  if (file === undefined) return undefined;
  if (receipt) return { ...judged(receipt, hasEnded), earlier: earlierFile(receipt) };
  if (hasEnded)
    return received(`The link expired before it was checked. Ask ${CONTACT} how it went.`);
  if (isOffline)
    return received('This page has lost its connection, and keeps trying for the result.');
  if (isSlow) {
    return received(
      `Checking it is taking longer than usual. You can close this page and open the link later. If there is no result in an hour, tell ${CONTACT}.`,
    );
  }
  const text = 'Your file has arrived. Checking it usually takes a few seconds.';
  return { tone: 'running', label: 'Checking', title: 'Checking', text };
}

function received(text: string): Verdict {
  return {
    tone: 'waiting',
    label: 'Not checked yet',
    title: 'Received, but not checked yet',
    text,
  };
}

function earlierFile({ earlierRows }: Receipt): string | undefined {
  if (earlierRows === undefined) return undefined;
  return `The last file that was accepted still counts, with its ${counted(earlierRows, 'row')}, until another is accepted.`;
}

function judged(receipt: Receipt, hasEnded: boolean): Verdict {
  const {
    state,
    error,
    rowsAccepted = 0,
    rowsChecked,
    rowsRejected,
    isLowerBound,
    notes,
  } = receipt;
  const again = hasEnded ? 'ask for a new link' : 'send the whole file again';
  const bad = `${isLowerBound ? 'At least ' : ''}${counted(rowsRejected, 'row has', 'rows have')} a problem`;
  const correct = `Correct ${rowsRejected === 1 ? 'it' : 'them'}, and ${again}.`;
  /** The file is not refused, and not in use yet. `next` says what it waits for. */
  const pending = (next: string): Verdict => {
    if (rowsChecked === undefined) return received(next);
    const passed =
      rowsChecked === 0
        ? 'It has no rows.'
        : `No problem was found in its ${counted(rowsChecked, 'row')}.`;
    const found =
      rowsRejected > 0
        ? `${counted(rowsChecked, 'row is', 'rows are')} fine. ${bad}, and will be left out. ${correct}`
        : `${passed}${notes.length > 0 ? ` ${READ_NOTES}` : ''}`;
    const text = `${found}\n${next}`;
    return { tone: 'waiting', label: 'Checked', title: 'Checked, but not in use yet', text };
  };
  switch (receipt.isInUse ? 'accepted' : state) {
    case 'waiting':
      return pending('It is used together with other files, once those have arrived too.');
    case 'unreleased':
      return pending(`It is used once ${CONTACT} gives the go-ahead.`);
    case 'queued':
      return received(
        'There is a lot to check, which takes minutes or longer. You can close this page and open the link later.',
      );
    case 'retracted': {
      const text = `Its rows have been taken out again. Ask ${CONTACT} whether to send another.`;
      return { tone: 'waiting', label: 'Withdrawn', title: 'Withdrawn', text };
    }
    case 'blocked': {
      if (error === undefined)
        return pending(
          `Something else holds it up, such as another file, or a comparison with one. If that lasts, tell ${CONTACT}.`,
        );
      const text = `It has arrived, but the job stopped while it worked on this file. Tell ${CONTACT}, and quote ${error.code}.`;
      return { tone: 'waiting', label: 'Held up', title: 'Received, but held up', text };
    }
    case 'refused': {
      const count = rowsRejected > 0 ? bad : 'Too many rows have a problem';
      const rows = `${count}, so none of this file was taken. ${correct}`;
      const lines = [error?.message, (rowsRejected > 0 || !error?.message) && rows];
      const text = lines.filter(Boolean).join('\n');
      return { tone: 'failed', label: 'Needs correcting', title: 'Not accepted', text };
    }
    case 'accepted': {
      const taken = `${counted(rowsAccepted, 'row was', 'rows were')} taken`;
      if (rowsRejected > 0) {
        const title = `Accepted, except for ${counted(rowsRejected, 'row')}`;
        const text = `${taken}. ${bad}, and ${rowsRejected === 1 ? 'was' : 'were'} left out. ${correct}`;
        return { tone: 'waiting', label: 'Rows left out', title, text };
      }
      const text =
        rowsAccepted === 0
          ? 'No rows were taken from it. If it should have some, send another.'
          : `${taken}. ${notes.length > 0 ? READ_NOTES : 'There is nothing more to do.'}`;
      const tone = rowsAccepted === 0 ? 'waiting' : 'succeeded';
      return { tone, label: rowsAccepted === 0 ? 'No rows' : 'Accepted', title: 'Accepted', text };
    }
  }
}

/** Picks one state for the whole page: the state that most needs the sender's attention. */
export function overall(
  cards: { delivery: Delivery; verdict?: Verdict }[],
): Pick<Verdict, 'tone' | 'label'> {
  if (cards.some(({ delivery }) => delivery.objection))
    return { tone: 'failed', label: 'Not sent' };
  const unknown = cards.filter(({ delivery, verdict }) => !delivery.isKnown && !verdict);
  if (unknown.some(({ delivery }) => delivery.isOffline))
    return { tone: 'waiting', label: 'No connection' };
  if (unknown.length > 0) return { tone: 'running', label: 'Loading' };
  const verdicts = cards.map(({ verdict }) => verdict);
  const withTone = (tone: Tone): Verdict | undefined =>
    verdicts.find((each) => each?.tone === tone);
  const missing = verdicts.filter((verdict) => verdict === undefined).length;
  const toSend = { tone: 'running', label: `${counted(missing, 'file')} to send` } as const;
  return (
    withTone('running') ??
    withTone('failed') ??
    (missing > 0 ? toSend : (withTone('waiting') ?? { tone: 'succeeded', label: 'Accepted' }))
  );
}
