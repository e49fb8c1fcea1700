/** A job's `from` patterns together: which inputs and which batch a key belongs to. */
import { quoted } from '../core/names';
import { batchNameOf, capturesOfBatch, parseBatchName } from './batch-name';
import {
  captureNames,
  type Captures,
  matchPattern,
  parsePattern,
  type Pattern,
  type PatternMatch,
  prefixOf,
  segmentsOf,
  wildcardsOf,
} from './pattern';

/** The folders that runs write to. */
export const RESULT_FOLDERS = ['output/', 'tables/', 'work/'];

/** Names like those of the files in these folders. No wildcard matches the others, which are hidden. */
const RESULT_FILES = ['part-00000.csv', 'part-00000.parquet'];

/** The part of a job's definition that says where its files are. */
interface Declared {
  name: string;
  batch?: string;
  sourceBucketOnly?: boolean;
  inputs: Record<string, { from?: string; source?: unknown }>;
}

/** A job's patterns as JSON, for the sweeper and the command line, which do not have the job's code. */
export interface PatternSettings {
  job: string;
  /** The pattern of each input that has one. */
  from: Record<string, string>;
  /** Absent if every pattern is shared, and the batches are the folders in `input/<job>/`. */
  batch?: string;
  /** The bucket that holds the files, unless it is the deployment's own. */
  bucket?: string;
}

export interface InputPattern {
  input: string;
  from: string;
  pattern: Pattern;
  /** True if the pattern lacks any of the batch's captures, so that several batches read the same files. */
  isShared: boolean;
}

/** One input's claim on a key. */
export interface KeyMatch extends InputPattern, PatternMatch {
  /** Absent if the input is shared, or if the captures are too long to name a batch. */
  batch?: string;
}

export class FilePatterns {
  readonly inputs: InputPattern[];
  private readonly template?: Pattern;

  constructor(readonly settings: PatternSettings) {
    this.template = settings.batch === undefined ? undefined : parseBatchName(settings.batch);
    const needed = this.template && captureNames(this.template);
    this.inputs = Object.entries(settings.from).map(([input, from]) => {
      const pattern = parsePattern(from, `The input ${input}: from`);
      const isShared = !needed?.every((name) => captureNames(pattern).includes(name));
      return { input, from, pattern, isShared };
    });
  }

  /** The inputs that read a key. The job's own folder, which holds its settings and markers, matches none. */
  match(key: string): KeyMatch[] {
    const isFolder = key.endsWith('/') || key.endsWith('_$folder$');
    if (isFolder || key.startsWith(`input/${this.settings.job}/`)) return [];
    return this.inputs.flatMap((input) => {
      const match = matchPattern(input.pattern, key);
      if (match === undefined) return [];
      const template = input.isShared ? undefined : this.template;
      return { ...input, ...match, batch: template && batchNameOf(template, match.captures) };
    });
  }

  /** The batches that a key belongs to. There are none for a shared file. */
  batchesOf(key: string): string[] {
    return [...new Set(this.match(key).flatMap(({ batch }) => batch ?? []))];
  }

  /** The captures in a batch's name. Undefined if no key could give a batch that name. */
  capturesOf(batch: string): Captures | undefined {
    return this.template ? capturesOfBatch(this.template, batch) : {};
  }

  /** Says why `capturesOf` found no captures. */
  explainBadName(batch: string): string {
    const { job, batch: template = '' } = this.settings;
    return `${quoted(batch)} cannot name a batch of ${job}, whose batches are named ${template}. "bucketline status ${job}" lists them.`;
  }
}

const parsed = new WeakMap<Declared, FilePatterns>();

/** A job's patterns. Undefined if no input has `from`. */
export function patternsOf(job: Declared): FilePatterns | undefined {
  const known = parsed.get(job);
  if (known) return known;
  const inputs = Object.entries(job.inputs);
  const from = Object.fromEntries(
    inputs.flatMap(([input, each]) => (each.from === undefined ? [] : [[input, each.from]])),
  ) as Record<string, string>;
  if (Object.keys(from).length === 0) return undefined;
  const hasFolders = inputs.some(([, each]) => each.from === undefined && !each.source);
  const capturesBatch = Object.values(from).some((text) => /\{batch(?:\*\*)?\}/.test(text));
  const batch = job.batch ?? (hasFolders && !capturesBatch ? undefined : '{batch}');
  const patterns = new FilePatterns({ job: job.name, from, batch });
  parsed.set(job, patterns);
  return patterns;
}

/** Whether several batches read the same files for this input. */
export function isSharedInput(job: Declared, input: string): boolean {
  return patternsOf(job)?.inputs.some((each) => each.input === input && each.isShared) ?? false;
}

/** Throws a TypeError if a job's patterns are malformed or ambiguous, or if its results could start it again. */
export function checkPatterns(job: Declared): void {
  const patterns = patternsOf(job);
  if (patterns === undefined) {
    if (job.batch === undefined) return;
    throw new TypeError(`The job ${job.name} has batch, but no input has from. Remove batch.`);
  }
  for (const { input, from, pattern } of patterns.inputs) {
    const refusal = (problem: string): TypeError =>
      new TypeError(`The input ${input}: from ${quoted(from)} ${problem}`);
    if (job.inputs[input]?.source) throw refusal('cannot apply to a table. Remove it.');
    if (from.startsWith(`input/${job.name}/`))
      throw refusal("is in the job's own folder, whose files need no pattern. Remove it.");
    if (!job.sourceBucketOnly && couldMatchResults(pattern)) {
      throw refusal(
        `could match results in ${RESULT_FOLDERS.join(', ')}, and so start the job again and again. ` +
          "Start it with another folder, or give the start of the files' names. " +
          'If the files are in a bucket of their own, set sourceBucketOnly on the job.',
      );
    }
  }
  const { batch } = patterns.settings;
  if (batch === undefined || patterns.inputs.some(({ isShared }) => !isShared)) return;
  throw new TypeError(
    `The batches of ${job.name} are named ${batch}, but no input's from captures all of that. ` +
      "Capture it, or set batch to the captures that name a batch, or to a name such as 'latest' for a single batch.",
  );
}

function couldMatchResults(pattern: Pattern): boolean {
  if (RESULT_FOLDERS.some((folder) => prefixOf(pattern).startsWith(folder))) return true;
  const segments = segmentsOf(pattern);
  const [first = [], last = []] = [segments[0], segments.at(-1)];
  const fits = (segment: Pattern, name: string): boolean => !!matchPattern(segment, name);
  const isDeep = (segment: Pattern): boolean =>
    wildcardsOf(segment).some(({ reach }) => reach !== 'segment');
  const startsThere = RESULT_FOLDERS.some((folder) =>
    isDeep(first)
      ? folder.startsWith(prefixOf(first))
      : segments.length > 1 && fits(first, folder.slice(0, -1)),
  );
  // After a wildcard that crosses folders, the file's name can start with anything.
  const deepAt = last.findIndex((part) => isDeep([part]));
  const name = last.slice(Math.max(deepAt, 0));
  return startsThere && RESULT_FILES.some((file) => fits(name, file));
}
