/** An output's `to`: the keys under which its files are delivered, besides the batch's own folder. */
import { quoted } from '../core/names';
import { type Format, OUTPUT_FORMATS } from '../schema/results';
import { batchNameOf } from './batch-name';
import { patternsOf } from './file-patterns';
import { captureNames, type Captures, parsePattern, type Pattern, wildcardsOf } from './pattern';

interface Output {
  to?: string;
  format?: Format;
  delimiter?: string;
  partitionBy?: readonly string[];
}

type Declared = Parameters<typeof patternsOf>[0] & { outputs?: Record<string, Output> };

/** Where one output is delivered. */
export interface Delivery {
  output: string;
  to: string;
  /** `to` without a folder's last slash. */
  template: Pattern;
  /** True for a partitioned output, whose `to` is a folder. */
  isFolder: boolean;
  /** True if every batch has the same key, which then holds the last batch's file. */
  isFixed: boolean;
  /** Every key that it could write, with `*` for any text. */
  glob: string;
}

export function deliveriesOf({ outputs = {} }: Declared): Delivery[] {
  return Object.entries(outputs).flatMap(([output, { to, format = 'csv', partitionBy = [] }]) => {
    if (to === undefined) return [];
    const isFolder = partitionBy.length > 0;
    const template = parsePattern(to.replace(/\/$/, ''), `The output ${output}: to`);
    const glob = globOf(template) + (isFolder ? `/*.${format}` : '');
    return { output, to, template, isFolder, isFixed: !glob.includes('*'), glob };
  });
}

export function globOf(pattern: Pattern): string {
  return pattern.map((part) => (typeof part === 'string' ? part : '*')).join('');
}

/** Whether some key fits both globs. */
export function mayOverlap(a: string, b: string): boolean {
  const [first, second] = [a.split('*'), b.split('*')];
  if (first.length > second.length) return mayOverlap(b, a);
  const [start = '', end = ''] = [second[0], second.at(-1)];
  if (second.length === 1) return a === b;
  if (first.length === 1) return a.startsWith(start) && a.endsWith(end);
  const [ownStart = '', ownEnd = ''] = [first[0], first.at(-1)];
  return (
    (start.startsWith(ownStart) || ownStart.startsWith(start)) &&
    (end.endsWith(ownEnd) || ownEnd.endsWith(end))
  );
}

/** Throws a TypeError if a `to` is malformed, or if two batches or two outputs could write one key. */
export function checkDeliveries(job: Declared): void {
  const deliveries = deliveriesOf(job);
  if (deliveries.length === 0) return;
  const batch = patternsOf(job)?.settings.batch;
  const captures = batch === undefined ? ['batch'] : captureNames(parsePattern(batch));
  for (const [at, { output, to, template, isFolder, glob }] of deliveries.entries()) {
    const refusal = (problem: string): TypeError =>
      new TypeError(`The output ${output}: to ${quoted(to)} ${problem}`);
    if (isFolder !== to.endsWith('/')) {
      throw refusal(
        isFolder
          ? 'must be a folder, because the output is partitioned. End it with a slash.'
          : "must name a file, such as 'finance/{batch}/sales.csv'.",
      );
    }
    const problem = endingProblem(to, job.outputs?.[output] ?? {});
    if (problem !== undefined) throw refusal(problem);

    const known = [...new Set(['batch', ...captures])];
    if (wildcardsOf(template).some(({ name = '' }) => !known.includes(name)))
      throw refusal(`may hold only ${known.map((name) => `{${name}}`).join(', ')}.`);
    const used = captureNames(template);
    const hasName = used.includes('batch') && !captures.includes('batch');
    const lacking = captures.find((name) => !used.includes(name));
    if (used.length > 0 && !isFolder && !hasName && lacking !== undefined)
      throw refusal(`lacks {${lacking}}, so two batches could write the same file. Add it.`);
    const other = deliveries.slice(0, at).find((each) => mayOverlap(each.glob, glob));
    if (other) throw refusal(`could be a key of the output ${other.output} too. Change one.`);
  }
}

/** Says why the end of a file's name would mislead its reader, if it would. */
function endingProblem(to: string, { format = 'csv', delimiter }: Output): string | undefined {
  const ending = /\.(\w+)$/.exec(to.toLowerCase())?.[1] ?? '';
  // Parquet is compressed inside the file, and is often given a name such as .parquet.gzip.
  if (/^(?:gz|gzip|zip|bz2|xz|zst)$/.test(ending) && format !== 'parquet')
    return `would hold ${format} that is not compressed. Remove .${ending} from the name.`;
  if (ending === 'xls') return "names an old kind of workbook. Use .xlsx, with format 'xlsx'.";
  if (ending === 'tsv' && (format !== 'csv' || delimiter !== '\t'))
    return "would have no tabs. Set format to 'csv' and delimiter to '\\t', or change the name.";
  const named = ending === 'ndjson' ? 'jsonl' : OUTPUT_FORMATS.find((each) => each === ending);
  // Much software gives JSON Lines a name that ends in .json.
  if (named === undefined || named === format || (named === 'json' && format === 'jsonl'))
    return undefined;
  return `would hold ${format}. Set format to '${named}', or change the name.`;
}

/**
 * The key of a batch's file. `partition` is a folder such as `month=2026-12/`. Names are escaped as in a batch's
 * name, so a capture cannot lead out of the folder. Undefined if the key would be too long.
 */
export function deliveryKey(
  { to, isFolder }: Delivery,
  batch: { name: string; captures?: Captures },
  { partition, format }: { partition: string; format: Format },
): string | undefined {
  const written = batch.name === '' ? to.replaceAll('{batch}/', '').replaceAll('{batch}', '_') : to;
  const folder = written.replace(/\/$/, '');
  const filled =
    folder && batchNameOf(parsePattern(folder), { batch: batch.name, ...batch.captures });
  if (!isFolder || filled === undefined) return filled;
  const name = batch.name.replace(/[%/\\\p{Cc}]/gu, (character) => encodeURIComponent(character));
  // The batch with no name gets `part.csv`. Every other batch's file has a hyphen there.
  return `${filled && `${filled}/`}${partition}part${name && `-${name}`}.${format}`;
}

/** Given to `deliveryKey` as the partition, it marks where a partition's folders go. No key has this character. */
export const ANY_PARTITION = '\0';

/** For a path such as `month=2026-12/part-may.csv`, the file's name. Undefined if any folder is not a partition's. */
export function nameInPartition(path: string): string | undefined {
  return /^(?:\w+=[^/]*\/)+([^/]+)$/.exec(path)?.[1];
}

/** Whether some batch could deliver a file to this key. */
export function mayDeliverTo({ glob }: Delivery, key: string): boolean {
  return mayOverlap(key.replaceAll('*', ''), glob);
}
