/**
 * Rewrites a run's errors and warnings for the sender of a file. A sender sees only those about their own file,
 * with advice that they can follow instead of the advice on settings that the job's author gets.
 */
import { rulesFor } from '../../core/codes';
import type { Diagnostic } from '../../core/errors';
import { counted } from '../../core/names';
import type { BatchFile } from '../batch/batch';
import type { BrokenRule } from './broken-rules';

const MAX_NOTES = 20;
const MAX_LINES_IN_NOTE = 10;

/** Whether `name` is this file or, if the file is a zip archive, one of its members. */
export function belongsTo(file: BatchFile, name: string): boolean {
  return name === file.name || name.startsWith(`${file.name}/`);
}

/**
 * The error message for the sender of `file`, or undefined if the error is not theirs. `isAlone` means that the run
 * read no other file or table.
 */
export function errorFor(
  file: BatchFile,
  batch: BatchFile[],
  error: Diagnostic,
  isAlone: boolean,
): string | undefined {
  const { sender, spansInputs } = rulesFor(error.code);
  // An error from an older release has no facts. It can be blamed on this file only if the run read nothing else.
  if (error.facts === undefined && sender !== undefined && isAlone)
    return `The file could not be used (${error.code}). ${sender}`.trim();
  const isTheirs = spansInputs ? isAlone : isAbout(file, batch, error);
  return isTheirs ? forSender(error) : undefined;
}

export function notesFor(file: BatchFile, batch: BatchFile[], warnings: Diagnostic[]): string[] {
  return warnings
    .filter((warning) => isAbout(file, batch, warning))
    .flatMap((warning) => forSender(warning) ?? [])
    .slice(0, MAX_NOTES);
}

/** The note for an expectation that only warns. */
export function noteOn({ message, rows }: BrokenRule): string {
  const lines = rows.slice(0, MAX_LINES_IN_NOTE).map(({ line }) => line);
  if (lines.length === 0) return message;
  const more =
    rows.length > lines.length ? ` and ${counted(rows.length - lines.length, 'other')}` : '';
  return `${message} See ${lines.length === 1 ? 'line' : 'lines'} ${lines.join(', ')}${more}.`;
}

function isAbout(file: BatchFile, batch: BatchFile[], { facts }: Diagnostic): boolean {
  const name = facts?.file;
  if (name === undefined || !belongsTo(file, name)) return false;
  // A bucket can hold both `a.upload` and `a.upload/b.csv`. The second is then not a zip member of the first.
  return !batch.some((other) => other.name.length > file.name.length && belongsTo(other, name));
}

/** The message for a sender. Undefined if the registry of codes does not show this code to senders. */
function forSender({ code, facts }: Diagnostic): string | undefined {
  const { sender } = rulesFor(code);
  if (sender === undefined || facts?.explanation === undefined) return undefined;
  return `${facts.explanation.text} ${sender}`.trim();
}
