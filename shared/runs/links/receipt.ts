/** Builds the receipt for the sender of one file. It reveals nothing about the results, the settings or other files. */
import { rulesFor } from '../../core/codes';
import type { Diagnostic } from '../../core/errors';
import type { InputSettings } from '../../job/settings';
import { LISTED_REJECTS } from '../../readers/reject-codes';
import { shortened } from '../../report/wording';
import type { Manifest, Status } from '../../schema/documents';
import type { Receipt, RejectedRow } from '../../schema/links';
import type { Reject } from '../../schema/results';
import type { BatchFile } from '../batch/batch';
import { fingerprintOf, type RunRequest } from '../batch/run-request';
import type { RunContext } from '../context';
import { REJECTS_FILE } from '../keys';
import type { Published } from '../publish/published';
import type { BadRow } from './broken-rules';
import { checkFile, requestAlone } from './check-file';
import { headerOf } from './form';
import { belongsTo, errorFor, noteOn, notesFor } from './messages';
import type { AloneFindings } from './read-alone';
import { readFrom } from './sent-files';

const MAX_REJECTS = 500;
const MAX_VALUE_LENGTH = 100;

/** These errors refuse a file for its rejected rows, which say more than the message does. */
const ABOUT_REJECTS = ['TOO_MANY_REJECTS', 'INCOMPLETE_BATCH'];

/** A batch's latest run. The status and the request describe the same files. */
interface Run {
  status: Status;
  rejects: Reject[];
}

interface Sent {
  input: string;
  file: BatchFile;
  settings?: InputSettings;
}

/** What is known of one file. `isRefused` means that the file must be corrected, whatever the others hold. */
type Report = Pick<
  Receipt,
  'error' | 'rowsChecked' | 'rowsRejected' | 'isLowerBound' | 'rejects' | 'notes'
> & { isRefused?: boolean };

/** Reads the rejects of the run that a status describes. */
export async function readRejects(published: Published, status: Status): Promise<Reject[]> {
  const key = published.prefix + REJECTS_FILE;
  const isOfThisRun =
    status.state === 'succeeded' || (status.state === 'failed' && status.written?.includes(key));
  const stored = isOfThisRun && published.ours.includes(key) && (await published.store.read(key));
  if (!stored) return [];
  const { parseRejects } = await import('../publish/rejects-csv.js');
  return parseRejects(stored.body);
}

/**
 * Builds the receipt for a file, and checks the file by itself unless the run or the `stored` receipt says all that
 * this would. Undefined while there is nothing to report about this exact upload.
 */
export async function receiptOf(
  context: RunContext<RunRequest>,
  { input, file, stored }: Sent & { stored?: Receipt },
  run: Run,
): Promise<Receipt | undefined> {
  const { request, published } = context;
  const [{ status }, { manifest }] = [run, published];
  if (!status.files.some(({ key, version }) => key === file.key && version === file.etag)) return;
  const upload = { etag: file.etag, uploadedAt: Math.floor(file.modifiedAt / 1000) };
  const blank = { formatVersion: 1 as const, upload, rowsRejected: 0, rejects: [], notes: [] };
  const isAccepted = status.state === 'succeeded';
  const live = manifest?.retracted ? [] : readFrom(file, manifest?.inputs);
  const earlierRows = live.length > 0 ? rowsIn(live).accepted : undefined;
  const inUse = live.length > 0 ? ifAccepted(stored, upload) : undefined;
  if (status.state === 'running')
    return (
      status.spark && {
        ...(inUse ?? { ...blank, earlierRows }),
        state: 'queued',
        checkId: undefined,
      }
    );
  if (status.retracted) return { ...blank, state: 'retracted' };

  // The warning of an expectation does not say whose rows broke it.
  const needsCheck =
    !isAccepted || manifest?.warnings.some(({ code }) => code === 'EXPECTATION_FAILED');
  const alone = needsCheck ? await requestAlone(context, file) : undefined;
  const outcome = [status.state, status.waitingForReady, status.error?.code, manifest?.fingerprint];
  const checkId =
    alone && fingerprintOf([alone.request.digest, alone.isPart, outcome, earlierRows]);
  if (checkId !== undefined && stored?.checkId === checkId) return { ...stored, upload };

  const ready = request.kind === 'ready' ? request : alone?.request;
  const sent = { input, file, settings: ready?.settings.inputs[input] };
  const found = alone && (await checkFile(context, alone, sent));
  const own = found && reportOfCheck(sent, found);
  if (isAccepted) {
    const report = reportOfSuccess(sent, request, run, manifest);
    return { ...blank, state: 'accepted', ...report, ...(own && { notes: own.notes }), checkId };
  }
  const ofRun = status.error ? reportOfFailure(sent, request, run, status.error) : undefined;
  const { isRefused, ...report }: Partial<Report> = own?.error ? own : { ...ofRun, ...own };
  const waiting = status.waitingForReady ? 'unreleased' : 'waiting';
  const state = isRefused ? 'refused' : status.error || report.error ? 'blocked' : waiting;
  if (inUse && !report.error) return { ...inUse, state, checkId };
  return { ...blank, state, ...report, earlierRows, checkId };
}

/** The stored receipt, if it says that this very upload was accepted. */
function ifAccepted(stored: Receipt | undefined, upload: Receipt['upload']): Receipt | undefined {
  const isSame =
    stored?.upload.etag === upload.etag && stored.upload.uploadedAt === upload.uploadedAt;
  return isSame && (stored.state === 'accepted' || stored.isInUse)
    ? { ...stored, isInUse: true }
    : undefined;
}

function rowsIn(read: { rowsRead: number; rowsRejected: number }[]): {
  accepted: number;
  rejected: number;
} {
  const rejected = read.reduce((sum, { rowsRejected }) => sum + rowsRejected, 0);
  return { rejected, accepted: read.reduce((sum, { rowsRead }) => sum + rowsRead, 0) - rejected };
}

function reportOfCheck(sent: Sent, found: AloneFindings): Report {
  const { file } = sent;
  const { accepted, rejected } = rowsIn(found.files);
  const failed = found.broken.filter(({ severity }) => severity === 'fail');
  const warned = found.broken.filter(({ severity }) => severity === 'warn');
  // A row is listed for the first rule that it breaks.
  const byLine = failed.flatMap(({ rows }) => rows).toReversed();
  const breaking = [...new Map(byLine.map((row) => [`${row.line} ${row.file}`, row])).values()];
  const rows = [...found.rejects.map(asBadRow), ...breaking].sort(
    (a, b) => a.file.localeCompare(b.file) || a.line - b.line,
  );
  const cause = found.error && errorFor(file, [file], found.error, false);
  // An expectation's rows say all that its message does.
  const told = failed.filter(
    (rule) => rule.code !== 'EXPECTATION_FAILED' || rule.rows.length === 0,
  );
  const messages = [...new Set([cause ?? [], ...told.map(({ message }) => message)].flat())];
  const codes = [found.error?.code ?? [], ...failed.map((rule) => rule.code)].flat();
  const isRefused = messages.length + failed.length > 0 || ABOUT_REJECTS.includes(codes[0] ?? '');
  // An erasure goes by the code to tell whether the message may quote a cell.
  const code = codes.find((each) => !rulesFor(each).log) ?? codes[0];
  return {
    ...(code ? { error: { code, message: messages.join('\n') || undefined }, isRefused } : {}),
    rowsChecked: code ? undefined : accepted,
    rowsRejected: rejected + breaking.length,
    isLowerBound: failed.some((rule) => rule.rows.length >= LISTED_REJECTS) || undefined,
    rejects: listed(sent, rows),
    notes: [...notesFor(file, [file], found.warnings), ...new Set(warned.map(noteOn))],
  };
}

function reportOfSuccess(
  sent: Sent,
  { batch }: RunRequest,
  run: Run,
  manifest?: Manifest,
): Report & Pick<Receipt, 'rowsAccepted'> {
  const read = readFrom(sent.file, manifest?.inputs);
  const notes = notesFor(sent.file, batch.files, manifest?.warnings ?? []);
  if (read.length === 0) notes.push('The same file had been received already. It counts once.');
  const { accepted, rejected } = rowsIn(read);
  const rejects = listed(sent, ownRejects(sent, run));
  return { rowsAccepted: accepted, rowsRejected: rejected, rejects, notes };
}

/** What a failed run says of one file. It is all that is known of a file that is too large to be checked by itself. */
function reportOfFailure(sent: Sent, request: RunRequest, run: Run, error: Diagnostic): Report {
  const { input, file } = sent;
  const { files } = request.batch;
  const data = request.kind === 'ready' ? request.data : [];
  const isAlone = request.kind === 'ready' && data.length === 1 && request.sources.length === 0;
  const message = errorFor(file, files, error, isAlone);
  const own = ownRejects(sent, run);
  const isOnlyPart = data.filter((each) => each.input === input).length === 1;
  const isRefused = message !== undefined || hasTooManyRejects(error, sent, own, isOnlyPart);
  return {
    isRefused,
    error: isRefused || isAlone ? { code: error.code, message } : undefined,
    rowsRejected: own.length,
    isLowerBound: (own.length > 0 && run.rejects.length >= LISTED_REJECTS) || undefined,
    rejects: listed(sent, own),
    notes: notesFor(file, files, run.status.warnings ?? []),
  };
}

/** Whether a run failed because an input had too many rejects, and some of them are in this file. */
function hasTooManyRejects(
  { code, facts }: Diagnostic,
  { input, file }: Sent,
  own: BadRow[],
  isOnlyPart: boolean,
): boolean {
  if (code !== 'TOO_MANY_REJECTS') return false;
  // An error from an older release has no facts, so only the listed rejects can show whose rows were bad.
  if (facts === undefined) return own.length > 0;
  if (facts.input !== input) return false;
  if (facts.file !== undefined) return belongsTo(file, facts.file);
  return own.length > 0 || isOnlyPart;
}

function ownRejects({ file }: Sent, { rejects }: Run): BadRow[] {
  return rejects.filter((reject) => belongsTo(file, reject.file)).map(asBadRow);
}

function asBadRow({ column, ...reject }: Reject): BadRow {
  return { ...reject, columns: column === null ? [] : [column] };
}

function listed({ file, settings }: Sent, rows: BadRow[]): RejectedRow[] {
  return rows.slice(0, MAX_REJECTS).map((row) => ({
    member: row.file.slice(file.name.length + 1) || undefined,
    line: row.line,
    column: row.columns.map((column) => headerOf(column, settings)).join(', ') || null,
    code: row.code,
    value: row.value ? shortened(row.value, MAX_VALUE_LENGTH) : null,
    description: row.description,
  }));
}
