/** Turns the reject counts and the missing columns of an input's files into warnings or errors for the run. */
import type { FileAccount, Reject } from '../schema/results';
import {
  type BucketlineError,
  createError,
  createWarning,
  type Diagnostic,
  type Warning,
} from '../core/errors';
import type { Facts, Fix } from '../core/facts';
import { usedColumns } from '../job/columns';
import { counted } from '../core/names';
import { ABSENT, type Positions } from './header';
import type { KeysFound } from './json/layout';
import { missingColumnsError } from './missing-columns';
import type { SourceFile } from './source-file';
import { type Advice, adviceFor } from './values/advice';

/** One file can fail the run by itself, if it has at least `rows` rows and more than `share` of them are rejected. */
const MOSTLY_REJECTS = { rows: 10, share: 0.5 };

/**
 * Returns a warning if any row was rejected. Throws if too large a share of the input, or of one file, was rejected.
 */
export function judgeRejects(
  input: string,
  files: FileAccount[],
  rejects: Reject[],
  maxRejectRatio: number,
  isFromPath: (reject: Reject) => boolean = () => false,
): Warning[] {
  const read = files.reduce((total, { rowsRead }) => total + rowsRead, 0);
  const rejected = files.reduce((total, { rowsRejected }) => total + rowsRejected, 0);
  if (rejected === 0) return [];
  const tooMany = (
    summary: string,
    details: string,
    facts: Pick<Facts, 'file' | 'counts'>,
    fixes: Fix[] = [],
  ): BucketlineError =>
    createError('TOO_MANY_REJECTS', {
      input,
      file: facts.file,
      counts: facts.counts,
      fixes: [...fixes, { setting: 'maxRejectRatio' }],
      explanation: `${summary}, more than the share of ${maxRejectRatio} that is allowed.${details}`,
      advice: 'Correct the rows listed in _rejects.csv, or raise maxRejectRatio in job.json.',
    });
  const summarise = (bad: number, all: number): string =>
    `${input}: rejected ${counted(bad, 'row')} of ${counted(all, 'row')}`;

  const [file, ...others] = files.filter(
    ({ rowsRead, rowsRejected }) =>
      rowsRead >= MOSTLY_REJECTS.rows &&
      rowsRejected / rowsRead > Math.max(MOSTLY_REJECTS.share, maxRejectRatio),
  );
  if (file !== undefined) {
    const own = rejects.filter((reject) => reject.file === file.name);
    const counts = { read: file.rowsRead, rejected: file.rowsRejected };
    const { text, fixes } = describeRejects(input, own, counts.rejected / counts.read, isFromPath);
    const more =
      others.length > 0 ? ` Most rows are bad in ${counted(others.length, 'other file')} too.` : '';
    const summary = `${summarise(counts.rejected, counts.read)} in ${file.name}`;
    throw tooMany(summary, text + more, { file: file.name, counts }, fixes);
  }
  const summary = summarise(rejected, read);
  const counts = { read, rejected };
  const { text, fixes } = describeRejects(input, rejects, rejected / read, isFromPath);
  if (rejected / read > maxRejectRatio) throw tooMany(summary, text, { counts }, fixes);
  const explanation = `${summary}.${text}`;
  return [
    createWarning('ROWS_REJECTED', {
      input,
      counts,
      fixes,
      explanation,
      advice: 'See _rejects.csv.',
    }),
  ];
}

/** Says where the first reject is, and adds any advice on the most common cause. The text starts with a space. */
function describeRejects(
  input: string,
  rejects: Reject[],
  share: number,
  isFromPath: (reject: Reject) => boolean,
): Advice {
  const [first] = rejects;
  if (first === undefined) return { text: '' };
  const column = first.column ? ` in ${first.column}` : '';
  const rule = first.description ? ` (${first.description.replace(/\.$/, '')})` : '';
  const origin = isFromPath(first)
    ? " That value comes from the file's path, and not from its rows. If the path is wrong, rename the file."
    : '';
  const where = ` The first is line ${first.line} of ${first.file}: ${first.code}${column}${rule}.${origin}`;
  const advice = adviceFor(input, rejects, share);
  return advice ? { ...advice, text: `${where} ${advice.text}` } : { text: where };
}

/** Rewords a message so that it does not mention _rejects.csv, which `testJob` and `bucketline new` do not write. */
export function messageWithoutRejectsFile({ code, message, facts }: Diagnostic): string {
  const explanation = facts?.explanation?.text;
  if (explanation === undefined) return message;
  if (code === 'TOO_MANY_REJECTS')
    return `${explanation} Correct those rows, or raise maxRejectRatio.`;
  return code === 'ROWS_REJECTED' ? explanation : message;
}

/**
 * Returns the optional columns that are missing from every file, and a warning for each column that is missing from
 * any file, unless it is an optional key that other files have. Throws if a JSON file lacks a required key, and no
 * other file has that column.
 */
export function absentColumns(
  files: { sourceFile: SourceFile; positions: Positions; keys?: KeysFound }[],
): {
  absent: string[];
  warnings: Warning[];
} {
  const columns = usedColumns(files[0]?.sourceFile.declared.columns ?? {}).map(([name], index) => {
    const lacking = files.filter(({ positions }) => positions[index] === ABSENT);
    const isElsewhere = files.some(
      ({ positions, keys }) => positions[index] !== ABSENT && keys?.hasRecords !== false,
    );
    const isNeeded = lacking[0]?.keys?.missing.has(index) === true;
    // A small file of JSON often lacks an optional key, just as a record does.
    const isUsual = !isNeeded && isElsewhere && lacking.every(({ keys }) => keys !== undefined);
    return { name, lacking, isNeeded, isUsual, isMissing: isNeeded && !isElsewhere };
  });
  const [faulty] = columns.find(({ isMissing }) => isMissing)?.lacking ?? [];
  if (faulty !== undefined) {
    const unmatched = columns.flatMap(({ isMissing }, index) =>
      isMissing ? (faulty.keys?.missing.get(index) ?? []) : [],
    );
    throw missingColumnsError(faulty.sourceFile, unmatched, { isJson: true });
  }
  return {
    absent: columns
      .filter(({ lacking }) => lacking.length === files.length)
      .map(({ name }) => name),
    warnings: columns.flatMap(({ name, isNeeded, isUsual, lacking: [first, ...others] }) => {
      if (first === undefined || isUsual) return [];
      const more = others.length > 0 ? ` and in ${counted(others.length, 'other file')}` : '';
      return [
        createWarning('MISSING_OPTIONAL_COLUMN', {
          input: first.sourceFile.input,
          file: first.sourceFile.name,
          column: name,
          explanation: isNeeded
            ? `No record has a key for the column "${name}" in ${first.sourceFile.name}${more}, so its values are null there. Other files of the input have it.`
            : `The optional column "${name}" is missing in ${first.sourceFile.name}${more}, so its values are unknown there.`,
        }),
      ];
    }),
  };
}

/**
 * Keeps the first `most` warnings of each code, and counts the rest. Without this, thousands of part files would
 * repeat one warning thousands of times.
 */
export function limitRepeatedWarnings(warnings: Warning[], most = 20): Warning[] {
  const counts = new Map<string, number>();
  const kept = warnings.filter(({ code }) => {
    counts.set(code, (counts.get(code) ?? 0) + 1);
    return (counts.get(code) ?? 0) <= most;
  });
  const rest = [...counts]
    .filter(([, count]) => count > most)
    .map(([code, count]) => ({
      code,
      message: `And ${counted(count - most, 'more warning')} of this kind.`,
    }));
  return [...kept, ...rest];
}
