/** Adds to an error about a header what only the whole batch shows. With it, the console can offer a fix without the job's file. */
import { isBucketlineError, toError } from '../core/errors';
import { fileColumns, hiddenColumns } from '../job/columns';
import type { Job } from '../job/job';
import { hasSensitiveColumns } from '../job/sensitive-columns';
import type { Settings } from '../job/settings';
import { chosenFor, rankedNames } from './header';

const HEADER_CODES = ['MISSING_COLUMN', 'DUPLICATE_COLUMN', 'SENSITIVE_COLUMN'];

/** Any other error is returned as it is. */
export function withHeaderFacts(
  error: unknown,
  { job, settings, files }: { job: Job; settings: Settings; files: readonly { input: string }[] },
  input: string,
): unknown {
  const declared = job.inputs[input];
  if (!declared || !isBucketlineError(error) || !HEADER_CODES.includes(error.code)) return error;
  const sourceFile = { name: '', input, declared, settings: settings.inputs[input] ?? {} };
  const hidden = hiddenColumns(declared.columns).map(([name]) => name);
  const columnHeaders = Object.entries(fileColumns(declared.columns)).map(
    ([column, { aliases = [] }]): [string, (string | number)[]] => {
      const chosen = chosenFor(sourceFile, column);
      const sought = typeof chosen === 'number' ? [chosen] : rankedNames(sourceFile, column).flat();
      // No setting frees the usual headers of a sensitive column for other columns.
      const reserved = hidden.includes(column) ? [column, ...aliases] : [];
      return [column, [...new Set([...sought, ...reserved])]];
    },
  );
  const facts = {
    ...error.facts,
    columnHeaders: Object.fromEntries(columnHeaders),
    hasSensitiveColumns: hasSensitiveColumns(job),
  };
  const hasOtherFiles = files.filter((file) => file.input === input).length > 1;
  const advice =
    hasOtherFiles && error.facts?.missingColumns
      ? ` The setting columns holds for every file of the input. If their headers differ, list the other headers in inputs.${input}.aliases instead.`
      : '';
  return toError({ code: error.code, message: error.message + advice, facts });
}
