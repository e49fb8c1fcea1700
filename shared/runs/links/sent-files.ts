/** Finds the files of a batch that links have sent, and refuses one that has no rows. */
import { createWarning, type Diagnostic } from '../../core/errors';
import { patternsOf } from '../../job/file-patterns';
import { fileInputs, type Job } from '../../job/job';
import type { Settings } from '../../job/settings';
import type { ManifestInput } from '../../schema/documents';
import { assignMatches } from '../batch/assign-matches';
import type { BatchFile } from '../batch/batch';
import type { RunRequest } from '../batch/run-request';
import { linkKeyOf } from '../batch/upload-keys';
import type { Result } from '../compute';
import { LINKED_FILE, uploadName } from '../keys';
import type { Published } from '../publish/published';

interface Listed {
  /** The job as it was declared. */
  job: Job;
  request: RunRequest;
  published: Published;
}

/** The file that a link has sent for an input, under the name that the run's messages give it. */
export function sentFile(
  { job, request, published }: Listed,
  input: string,
): BatchFile | undefined {
  const { files, name } = request.batch;
  const patterns = job.inputs[input]?.from === undefined ? undefined : patternsOf(job);
  if (patterns === undefined) return files.find(({ path }) => path === uploadName(input));
  if (!published.etags.has(published.prefix + LINKED_FILE)) return undefined;
  const key = linkKeyOf(patterns, input, name);
  const sent = files.filter((file) => file.key === key);
  return assignMatches(job, sent).data.find((file) => file.input === input);
}

/** What a run read from this file or, if it is a zip archive, from its members. */
export function readFrom(file: BatchFile, inputs: ManifestInput[] = []): ManifestInput[] {
  return inputs.filter(({ key, archive = key }) => archive === file.key);
}

/** The error for a file that was read, and has no rows, unless its input allows that. */
export function withoutRows(
  { input, file }: { input: string; file: BatchFile },
  read: { rowsRead: number }[],
  settings: Settings,
): Diagnostic | undefined {
  if (settings.inputs[input]?.allowEmpty) return undefined;
  if (read.length === 0 || read.some(({ rowsRead }) => rowsRead > 0)) return undefined;
  return createWarning('EMPTY_FILE', {
    file: file.name,
    explanation: `${file.name} has no rows. Fill in the rows, save the file, and send it again. If you have nothing to report, ask the person who gave you this link to turn on allowEmpty.`,
    advice: `A file with no rows would replace the earlier one. To allow that, set inputs.${input}.allowEmpty to true in job.json, or in the job's defaults.`,
  });
}

/** Fails a run in which a sent file has no rows. It is most likely the template, and would replace rows with none. */
export function refuseEmptyUploads(listed: Listed, result: Result): Result {
  const { request } = listed;
  if (!result.ok || request.kind !== 'ready') return result;
  const [error] = fileInputs(listed.job).flatMap(([input]) => {
    const file = sentFile(listed, input);
    return (
      (file && withoutRows({ input, file }, readFrom(file, result.inputs), request.settings)) ?? []
    );
  });
  const { inputs, files, rejects, warnings, breaches } = result;
  return error ? { ok: false, error, inputs, files, rejects, warnings, breaches } : result;
}
