import { text } from '../../shared/job/columns';
import { fromTable } from '../../shared/job/from-table';
import { defineJob } from '../../shared/job/job';
import { failedRetraction, nextAction } from '../../shared/runs/next-action';
import { stateOf } from '../../shared/runs/state';

const NOW = Date.UTC(2026, 0, 1, 12, 3);
const at = (seconds: number) => new Date(NOW + seconds * 1000).toISOString();

const [columns, query] = [{ word: text() }, ({ words }) => words];
const about = { description: 'Copies words', outputs: { copy: { query } } };
const tables = { all: { mode: 'append', query } };
const job = defineJob({ ...about, name: 'words', inputs: { words: { columns } }, tables });
const follower = defineJob({ ...about, name: 'reader', inputs: { words: fromTable(job, 'all') } });
const mixed = defineJob({
  ...about,
  name: 'mixed',
  inputs: { words: fromTable(job, 'all'), notes: { columns } },
});

const file = (path: string, more = {}) => ({
  ...{ key: path, path, name: path, etag: 'v1', bytes: 2 ** 21, modifiedAt: NOW - 9000 },
  ...more,
});
const [first, second, marker] = [file('words-1.csv'), file('words-2.csv'), file('_RETRACT')];

function ready(files = [first], more = {}) {
  const identity = { fingerprint: 'new', digest: 'rows' };
  const work = { settings: { engine: 'auto' }, data: files, sources: [], warnings: [] };
  return { kind: 'ready', job, batch: { name: '', files }, ...identity, ...work, ...more };
}
const waiting = (files, more = {}) =>
  ready(files, { kind: 'waiting', missing: ['words'], ...more });
const onEngine = (engine: string) => ready([first], { settings: { engine } });
const following = ready([], { job: follower, sourceState: 'version 2' });

const state = (phase, request = ready(), seconds = -3600) =>
  stateOf(request, phase, NOW + seconds * 1000);
const decide = (last, listing) =>
  nextAction(
    last,
    { job, request: ready(), listedAt: NOW, holdsLease: false, hasSpark: true, ...listing },
    NOW,
  );

const error = { code: 'BAD', message: 'A word is bad.' };
const held = { kind: 'held', hold: { batch: 'b', files: 'f' }, error, fingerprint: 'new' };
const succeeded = { kind: 'succeeded' };
const capacity = { memoryMb: 3008, diskMb: 512, timeoutSeconds: 900, thresholdMb: 1 };
const killed = (retried) => ({ kind: 'running', lease: { expiresAt: at(-1), retried } });
const keepsResults = ready([first, second], { recomputeOnDelete: false });
const retracting = ready([marker, first], { retraction: 'marker 1' });
const handover = { id: 'one', ...decide(undefined, { capacity }).identity };

const NOTHING = { kind: 'rest', state: undefined };
const stores = (next) => ({ kind: 'rest', state: next });
const RUN = { kind: 'runHere', request: { kind: 'ready' } };
const refusal = (code: string) => ({ kind: 'runHere', request: { error: { code } } });

// prettier-ignore
const CASES = {
  'inputs and results': [
    ['runs a new batch', undefined, {}, RUN],
    ['leaves a deleted batch deleted', undefined, { request: waiting([]) }, NOTHING],
    ['records what is missing', undefined, { request: waiting([first]) }, stores({ kind: 'waiting', missing: ['words'] })],
    ['records that only once', state({ kind: 'waiting', missing: ['words'], warnings: [] }), { request: waiting([first]) }, NOTHING],
    ['remembers keys to remove while it waits', state({ kind: 'running', written: ['a'] }), { request: waiting([first]) }, stores({ written: ['a'] })],
    ['does no work twice', state(succeeded), { publishedRun: { fingerprint: 'new' } }, NOTHING],
    ['finishes the status of a run that published', state({ kind: 'running' }), { publishedRun: { fingerprint: 'new' } }, stores(succeeded)],
    ['runs again for other inputs', state(succeeded), { publishedRun: { fingerprint: 'old' } }, RUN],
    ['runs again for a new _RERUN', state(succeeded), { request: ready([first], { rerun: 'r' }), publishedRun: { fingerprint: 'new' } }, RUN],
    ['runs again if the results are damaged', state(succeeded), {}, RUN],
    ['does not retry bad input', state({ kind: 'failed', error, fingerprint: 'new' }), {}, NOTHING],
    ['tries corrected input', state({ kind: 'failed', error, fingerprint: 'old' }), {}, RUN],
    ['retries an interrupted run', state({ kind: 'interrupted', error }), {}, RUN],
    ['reports a refused batch here, whatever its size', undefined, { request: ready([first], { kind: 'refused', error }), capacity }, refusal('BAD')],
  ],
  'a held batch': [
    ['stays held', state(held), {}, NOTHING],
    ['stays held, though its earlier results are live', state(held), { publishedRun: { fingerprint: 'old' } }, NOTHING],
    ['stays held when a file that changes nothing is added', state(held), { request: ready([first, file('_READY')]) }, stores({ kind: 'held', hold: held.hold })],
    ['runs for the _RERUN that accepting it writes', state(held), { request: ready([first], { rerun: 'r' }) }, RUN],
    ['stays held if that run held it again', state({ ...held, rerun: 'r' }), { request: ready([first], { rerun: 'r' }) }, NOTHING],
    ['judges replaced files afresh', state({ ...held, fingerprint: 'old' }), {}, RUN],
    ['goes back to Spark when a large one is accepted', state(held), { request: ready([first], { rerun: 'r' }), capacity }, { kind: 'handOver' }],
    ['waits after a deletion', state({ ...held, fingerprint: 'old' }, ready([first, second])), {}, { kind: 'awaitDeletions' }],
    ['waits for files once they are gone', state(held), { request: waiting([]) }, stores({ kind: 'waiting' })],
    ['retracts its earlier rows', state(held), { request: retracting, retraction: { rows: 'loadedBefore' } }, { kind: 'retract' }],
  ],
  deletions: [
    ['waits after a deletion', state(succeeded, ready([first, second])), {}, { kind: 'awaitDeletions', quietAt: NOW + 20_000, mustRecord: true }],
    ['goes on waiting', state({ kind: 'awaitingDeletions', quietAt: at(5) }), { holdsLease: true }, { quietAt: NOW + 5000, mustRecord: false }],
    ['takes over the wait of a dead function', state({ kind: 'awaitingDeletions', quietAt: at(5) }), {}, { mustRecord: true }],
    ['lists again if the wait ended during the listing', state({ kind: 'awaitingDeletions', quietAt: at(-1) }), { listedAt: NOW - 2000 }, { kind: 'awaitDeletions' }],
    ['runs once deletions have stopped', state({ kind: 'awaitingDeletions', quietAt: at(-1) }), {}, RUN],
    ['ignores a deletion if set to', state(succeeded, keepsResults), {}, NOTHING],
    ['does not ignore an upload beside it', state(succeeded, keepsResults), { request: ready([{ ...first, etag: 'v2' }]) }, { kind: 'awaitDeletions' }],
    ['does not ignore one before a retry', state({ kind: 'interrupted', error }, keepsResults), {}, { kind: 'awaitDeletions' }],
  ],
  retractions: [
    ['retracts older rows', state(succeeded), { request: retracting, retraction: { rows: 'loadedBefore' } }, { kind: 'retract' }],
    ['stays retracted', state({ kind: 'running' }), { request: retracting, retraction: { rows: 'none' } }, stores({ kind: 'retracted' })],
    ['loads a newer upload', state({ kind: 'retracted' }), { request: ready([marker, { ...first, modifiedAt: NOW }]), retraction: { rows: 'none' } }, RUN],
    ['stays retracted for new instructions', state({ kind: 'retracted' }), { job: { ...job, instructions: { file: 'orders.json' } }, request: ready([marker, file('orders.json', { modifiedAt: NOW })]), retraction: { rows: 'none' } }, stores({ kind: 'retracted' })],
    ['ignores a marker that a later run knew of', state(succeeded), { request: retracting, retraction: { rows: 'loadedSince' } }, RUN],
    ['fails on a table that cannot be read', state(succeeded), { request: retracting, retraction: { rows: 'unknown', error } }, stores({ kind: 'failed', error })],
    ['does not repeat a failed retraction', failedRetraction(retracting, error, NOW), { request: retracting, retraction: { rows: 'loadedBefore' } }, NOTHING],
  ],
  'jobs that read tables': [
    ['runs a follower, though it has no file', undefined, { request: following }, RUN],
    ['debounces soon after a run', state(succeeded, following, -59), { request: following }, { kind: 'debounceCommits', sourceState: 'version 2' }],
    ['starts at once long after a run', state(succeeded, following, -61), { request: following }, RUN],
    ['debounces only once', state({ kind: 'running' }, following, -3), { request: following }, RUN],
    ['sets a reminder if only a table is missing', undefined, { request: waiting([first], { job: mixed }) }, { remindAt: NOW + 7 * 60_000 }],
    ['sets none if a file is missing too', undefined, { request: waiting([first], { job: mixed, missing: ['notes', 'words'] }) }, { remindAt: undefined }],
    ['sets none for a follower', undefined, { request: waiting([], { job: follower }) }, { remindAt: undefined }],
  ],
  Spark: [
    ['lets a run fall back on Spark', undefined, {}, { ...RUN, fallback: { fingerprint: handover.fingerprint } }],
    ['hands over a large batch', undefined, { capacity }, { kind: 'handOver', reason: expect.any(String) }],
    ['hands over if asked', undefined, { request: onEngine('spark') }, { kind: 'handOver' }],
    ['stays here if asked', undefined, { request: onEngine('duckdb'), capacity }, RUN],
    ['refuses a large batch without Spark', undefined, { capacity, hasSpark: false }, refusal('BATCH_TOO_LARGE')],
    ['refuses an engine that is off', undefined, { request: onEngine('spark'), hasSpark: false }, refusal('ENGINE_UNAVAILABLE')],
    ['follows a hand-over of these files', state({ kind: 'onSpark', handover }), {}, { kind: 'followSpark', handover }],
    ['starts afresh for a file that was put again', state({ kind: 'onSpark', handover }), { request: ready([{ ...first, modifiedAt: NOW }]), capacity }, { kind: 'handOver' }],
    ['tries here again after one crash', state(killed(undefined)), {}, RUN],
    ['hands over after two', state(killed(true)), {}, { kind: 'handOver' }],
    ['does not count its own lease as a crash', state(killed(true)), { holdsLease: true }, RUN],
    ['does not count crashes on other files', state(killed(true)), { request: ready([first, second]) }, RUN],
  ],
};

describe.each(Object.entries(CASES))('the next action, for %s,', (_, cases) => {
  it.each(cases)('%s', (_, last, listing, expected) => {
    expect({ state: undefined, ...decide(last, listing) }).toMatchObject(expected);
  });
});
