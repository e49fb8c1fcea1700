/**
 * `runs/unusual/` asks whether a batch is like the others of its job, after the batch has been computed and before
 * anything is committed. This file is the entry point: it adds the warnings to a result, or holds the batch.
 */
import { createHash } from 'node:crypto';
import { createWarning, type Warning } from '../../core/errors';
import type { ComparedFigure } from '../../core/facts';
import { counted } from '../../core/names';
import { isSharedInput } from '../../job/file-patterns';
import type { Hold, Manifest, ManifestInput } from '../../schema/documents';
import { type InputFigures, type MeasuredInput, unusualWarnings } from '../../schema/figures';
import type { ReadyRequest } from '../batch/run-request';
import type { Result } from '../compute';
import { compareBatch, type Comparison } from './compare';
import { type HistoryEntry, type HistoryLocation, readHistory, recordBatch } from './history';
import { FEWEST_NEIGHBOURS } from './neighbours';

const SHOWN_FIGURES = 30;

/** What differs between a bucket and a local folder. */
export interface ReviewOptions {
  history: HistoryLocation;
  /** Whether a person has let these very files through. */
  isAccepted(hold: Hold): Promise<boolean>;
  /** What the person should do to let them through, such as `run it again with --accept`. */
  howToAccept: string;
  /** Told why a job that holds unusual batches could not hold this one. */
  onNotice?: (message: string) => void;
}

export interface Review {
  /** For a held batch, this is a failure. */
  result: Result;
  hold?: Hold;
  /** Adds the batch to the history. Call it once the batch's results are published. */
  record?: (signal?: AbortSignal) => Promise<void>;
}

/** `published` is the manifest that is in the batch's output folder. */
export async function reviewBatch(
  request: ReadyRequest,
  result: Result,
  published: Manifest | undefined,
  options: ReviewOptions,
): Promise<Review> {
  const { name: batch } = request.batch;
  const measured = ownInputs(request, result.figures ?? {});
  const entry = { batch, inputs: withoutHeaderText(measured) };
  const history = await readHistory(options.history);
  const recorded = history.entries.find((each) => each.batch === batch);
  const manifest = published?.batch === batch ? published : undefined;
  const mayHold = request.settings.unusual === 'hold';
  const withWarnings = (more: Result['warnings']): Result => ({
    ...result,
    warnings: [...result.warnings, ...more],
  });

  // Files that are already published keep their verdict. Otherwise running every batch again could hold old ones.
  const isPublished = recorded
    ? isSameData(recorded, entry)
    : manifest && versionsOf(manifest.inputs) === versionsOf(result.inputs);
  const record = (signal?: AbortSignal): Promise<void> =>
    recordBatch(options.history, entry, history, signal);
  if (isPublished) {
    const earlier = unusualWarnings(manifest?.warnings).filter((each) =>
      stillApplies(each, measured),
    );
    if (mayHold && earlier.length > 0)
      options.onNotice?.('These files have been published before, so the batch is not held.');
    return { result: withWarnings(earlier), record };
  }

  const comparison = compareBatch(batch, measured, history.entries);
  if (mayHold && comparison.neighbours < FEWEST_NEIGHBOURS) {
    options.onNotice?.(
      `${options.history.name ?? 'The history'} has ${counted(comparison.neighbours, 'batch', 'batches')} to compare this one with. Figures are compared once it has ${FEWEST_NEIGHBOURS}.`,
    );
  }
  const warned = withWarnings(comparison.warnings);
  if (!mayHold || comparison.warnings.length === 0) return { result: warned, record };
  const hold = { batch, files: identifyFiles(request, entry) };
  if (await options.isAccepted(hold)) return { result: warned, record };
  return { result: held(warned, comparison, options.howToAccept), hold };
}

/** A warning about a new column ends once the job declares the column, or reads another column from it. */
function stillApplies({ code, facts }: Warning, inputs: Record<string, MeasuredInput>): boolean {
  if (code !== 'NEW_COLUMN') return true;
  // The warning that counts the remaining ones has no facts.
  return Object.entries(inputs).some(([input, { undeclared }]) =>
    undeclared.some(
      ({ position }) => !facts || (facts.input === input && facts.position === position),
    ),
  );
}

/** The files of a shared input belong to no batch. */
function ownInputs(
  { job, batch }: ReadyRequest,
  figures: Record<string, MeasuredInput>,
): Record<string, MeasuredInput> {
  return Object.fromEntries(
    Object.entries(figures).filter(([input]) => !(batch.captures && isSharedInput(job, input))),
  );
}

function withoutHeaderText(inputs: Record<string, MeasuredInput>): Record<string, InputFigures> {
  return Object.fromEntries(
    Object.entries(inputs).map(([name, { rows, columns, content, headers }]) => [
      name,
      { rows, columns, content, headers },
    ]),
  );
}

/**
 * Whether the same files were read in the same way. The job may have gained a column since, and the figures of a large
 * file come from a sample, which differs a little between machines.
 */
function isSameData(recorded: HistoryEntry, entry: HistoryEntry): boolean {
  return Object.entries(entry.inputs).every(([input, { content, rows, columns }]) => {
    const before = recorded.inputs[input];
    if (before?.content !== content || before.rows !== rows) return false;
    return Object.entries(before.columns).every(([name, earlier]) => {
      const { nulls = earlier.nulls, size } = columns[name] ?? {};
      const ratio = size && earlier.size ? size / earlier.size : 1;
      return Math.abs(nulls - earlier.nulls) < 0.1 && ratio > 0.5 && ratio < 2;
    });
  });
}

function versionsOf(inputs: ManifestInput[]): string {
  return JSON.stringify(inputs.map(({ name, key, version }) => [name, key, version]));
}

/**
 * A hash of the batch's files, and of the settings that say how to read them. A local file's ETag is left out, since
 * it changes when the file is only copied.
 */
function identifyFiles({ batch, data, settings }: ReadyRequest, { inputs }: HistoryEntry): string {
  const own = data.filter(({ input }) => Object.hasOwn(inputs, input));
  const facts = [
    own.map(({ input, name, etag }) => [input, name, batch.inPlace ? '' : etag]),
    Object.values(inputs).map(({ content, rows }) => [content, rows]),
    settings.inputs,
  ];
  return createHash('sha256').update(JSON.stringify(facts)).digest('hex');
}

function held(result: Result, { figures }: Comparison, howToAccept: string): Result {
  const { inputs, files, rejects, warnings, breaches } = result;
  const error = createWarning('BATCH_HELD', {
    figures: figuresToShow(figures),
    explanation: 'The batch is unlike the earlier ones, so it is held, and nothing was published.',
    advice: `If its files are wrong, replace them. If they are right, ${howToAccept}.`,
  });
  return { ok: false, error, inputs, files, rejects, warnings, breaches };
}

/** The unusual figures come first. A column that is never empty is left out. */
function figuresToShow(figures: ComparedFigure[]): ComparedFigure[] {
  return figures
    .filter(({ measure, value, usual }) => measure !== 'nulls' || value > 0 || usual > 0)
    .sort((a, b) => Number(b.isUnusual) - Number(a.isUnusual))
    .slice(0, SHOWN_FIGURES);
}
