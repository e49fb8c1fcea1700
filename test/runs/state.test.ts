import { fromStatus, toStatus } from '../../shared/runs/state';

const TIME = '2026-01-01T00:00:00.000Z';
const files = [{ key: 'input/words/words.csv', version: 'v1' }];
const base = { formatVersion: 1, job: 'words', missing: [], error: null, updatedAt: TIME, files };
const error = { code: 'BAD', message: 'A word is bad.', facts: { line: 2 } };
const warnings = [{ code: 'ODD', message: 'A word is odd.', facts: { line: 3 } }];
const lease = { requestId: 'request', expiresAt: TIME, retried: true };
const spark = { id: 'one', state: 'queued' };
const written = ['output/words/copy/part-00000.csv'];
const commit = { written, publishing: true, loading: { run: 'run', batch: '' } };
const identity = { fingerprint: 'f', rerun: 'r', sourceState: 's' };

// Each form that a release has written.
it.each([
  ['waiting', { state: 'waiting', missing: ['words'], warnings, written }],
  ['waiting', { state: 'waiting', waitingForReady: true, warnings }],
  ['retracted', { state: 'waiting', retracted: true, warnings, written }],
  ['running', { state: 'running', lease }],
  ['running', { state: 'running', lease, written }],
  ['running', { state: 'running', lease: { ...lease, writesUntil: TIME }, ...commit }],
  ['running', { state: 'running', written, publishing: true }],
  ['onSpark', { state: 'running', spark }],
  ['onSpark', { state: 'running', spark, lease, ...commit }],
  ['awaitingDeletions', { state: 'running', quietAt: TIME, lease }],
  ['awaitingDeletions', { state: 'running', quietAt: TIME, spark }],
  ['succeeded', { state: 'succeeded', recomputeOnDelete: false }],
  ['failed', { state: 'failed', error, warnings, written, ...identity }],
  [
    'held',
    { state: 'failed', error, held: { batch: 'b', files: 'f' }, warnings, written, ...identity },
  ],
  ['interrupted', { state: 'failed', error, retryable: true, lease, written }],
  ['interrupted', { state: 'failed', error, retryable: true, lease, ...commit }],
  ['interrupted', { state: 'failed', error, ...commit }],
])('reads a status as %s, and writes the same status back (%#)', (kind, fields) => {
  const status = { ...base, ...fields };
  const state = fromStatus(status);
  expect(state.kind).toBe(kind);
  expect(toStatus(state)).toEqual(status);
});
