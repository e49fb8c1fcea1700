/** Adds to an error about a header what the console needs to offer a fix, even if it does not have the job's file. */
import { isBucketlineError, toError } from '../core/errors';
import { fileColumns, hiddenColumns } from '../job/columns';
import type { Job } from '../job/job';
import type { Settings } from '../job/settings';
import { mayHoldSecrets } from '../job/shared-files';
import { chosenFor, rankedNames } from './header';

const HEADER_CODES = ['MISSING_COLUMN', 'DUPLICATE_COLUMN', 'SENSITIVE_COLUMN'];

/** Any other error is returned as it is. */
export function withHeaderFacts(
  error: unknown,
  { job, settings }: { job: Job; settings: Settings },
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
    hasSensitiveColumns: mayHoldSecrets(job.inputs, input),
  };
  return toError({ code: error.code, message: error.message, facts });
}
