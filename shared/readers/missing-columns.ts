/** The error for a file that lacks required columns, in any format. It names all of them at once. */
import { type BucketlineError, createError } from '../core/errors';
import { cellText, type Fix, type MissingColumn } from '../core/facts';
import { foldName, nearestHeader, quoted } from '../core/names';
import { type Columns, fileColumns, holdsSensitive } from '../job/columns';
import type { SourceFile } from './source-file';

const MAX_GUESSES = 20;
const MAX_LISTED = 10;

/** A column that was not found in a file. */
export interface Unmatched extends Omit<MissingColumn, 'nearest'> {
  /** The file's headers that the column could read, and that the error may quote. */
  free: string[];
}

/** Says that `file` lacks these columns. It has no full stop, so that a caller can add to it. */
export function noSuchColumns(file: string, missing: MissingColumn[]): string {
  const headers = missing.map(({ expectedHeader }) => quoted(expectedHeader));
  const last = headers.pop();
  return headers.length === 0
    ? `${file} has no column ${last}`
    : `${file} has no columns ${headers.join(', ')} and ${last}`;
}

/** The nearest header for each column. A header that may well belong to another column is not proposed. */
function guessHeaders(columns: Columns, unmatched: Unmatched[]): (string | undefined)[] {
  const declared = Object.entries(fileColumns(columns));
  const guesses = unmatched.map(({ column, expectedHeader, free }) => {
    const others = new Set(
      declared.flatMap(([name, { aliases = [] }]) =>
        name === column ? [] : [name, ...aliases].map(foldName),
      ),
    );
    return nearestHeader(
      expectedHeader,
      free.filter((header) => !others.has(foldName(header))),
    );
  });
  return guesses.map((guess) =>
    guesses.indexOf(guess) === guesses.lastIndexOf(guess) ? guess : undefined,
  );
}

/** `unmatched` must not be empty. `other` is a setting, apart from `columns`, that may find the columns. */
export function missingColumnsError(
  { input, name: file, declared }: SourceFile,
  unmatched: Unmatched[],
  { isJson, other }: { isJson?: true; other?: { advice: string; fix: Fix } },
): BucketlineError {
  const guesses = guessHeaders(declared.columns, unmatched.slice(0, MAX_GUESSES));
  const missingColumns = unmatched.map(({ column, expectedHeader }, at): MissingColumn => {
    const guess = guesses[at];
    return { column, expectedHeader, ...(guess !== undefined && { nearest: cellText(guess) }) };
  });
  const first = missingColumns[0] as MissingColumn;
  const isOne = missingColumns.length === 1;
  const isGuessed = missingColumns.every((each) => each.nearest !== undefined);
  // Headers may be sensitive data, as in a file with no header, or a JSON map from card numbers to names.
  const isListed = !isGuessed && !holdsSensitive(declared.columns);
  const spare = isListed ? (unmatched[0]?.free ?? []) : [];
  const listed = spare.filter((header) => !guesses.includes(header)).slice(0, MAX_LISTED);

  const noun = isJson ? 'key' : 'header';
  const noKeys = isOne ? ': no record has such a key' : ': no record has such keys';
  const explanation = [`${noSuchColumns(file, missingColumns)}${isJson ? noKeys : ''}.`];
  for (const [at, { expectedHeader }] of missingColumns.entries()) {
    const [guess, to] = [guesses[at], isOne ? '' : ` to ${quoted(expectedHeader)}`];
    if (guess !== undefined) explanation.push(`The nearest${to} is ${quoted(guess)}.`);
  }
  if (listed.length > 0)
    explanation.push(`Its other ${noun}s are ${listed.map(quoted).join(', ')}.`);

  const when =
    isOne && isGuessed ? 'To use it' : `If ${isOne ? 'the' : 'a'} column has another ${noun}`;
  const advice = [
    `${when}, set inputs.${input}.columns.${isOne ? first.column : '<column>'} in job.json.`,
    `To accept that ${noun} in every batch, add it to the column's aliases in the job.`,
  ];
  const captured = missingColumns.find(({ column }) =>
    [`{${column}}`, `{${column}**}`].some((capture) => declared.from?.includes(capture)),
  );
  if (captured) {
    advice.unshift(
      `The pattern ${declared.from} fills "${captured.column}" only if you give the folder that stands for the bucket's root, and not its files.`,
    );
  }
  if (isJson && !isGuessed) advice.push('A nested one is written like "address.city".');
  if (other) advice.push(other.advice);
  return createError('MISSING_COLUMN', {
    input,
    file,
    ...first,
    missingColumns,
    isJson,
    candidates: listed.map(cellText),
    fixes: [
      ...missingColumns.map(({ column }) => ({ setting: `columns.${column}` })),
      ...(other ? [other.fix] : []),
    ],
    explanation: explanation.join(' '),
    advice: advice.join(' '),
  });
}
