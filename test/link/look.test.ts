import { look } from '../../cli/link/page/s3';
import { sendingFailure } from '../../cli/link/page/words';

const SENT = Date.parse('2026-03-04T10:00:30Z') / 1000;
const requests = { upload: { url: '', fields: {} }, fileUrl: 'file', receiptUrl: 'receipt' };

afterEach(() => jest.restoreAllMocks());

it.each([
  ['the same time', 'abc', 0, true],
  ['a time that the listing rounded down', 'abc', -1, true],
  ['a time that the listing rounded up', 'abc', 1, true],
  ['the time of an earlier upload of the same bytes', 'abc', -3, false],
  ['the same time, but other bytes', 'xyz', 0, false],
])('given a receipt with %s', async (_, etag, seconds, isShown) => {
  const receipt = {
    ...{ formatVersion: 1, upload: { etag, uploadedAt: SENT + seconds }, state: 'accepted' },
    ...{ rowsAccepted: 2, rowsRejected: 0, rejects: [], notes: [] },
  };
  const headers = { etag: '"abc"', 'last-modified': new Date(SENT * 1000).toUTCString() };
  jest
    .spyOn(globalThis, 'fetch')
    .mockImplementation((url) =>
      Promise.resolve(url === 'receipt' ? Response.json(receipt) : new Response(null, { headers })),
    );

  expect((await look(requests))?.receipt).toEqual(isShown ? receipt : undefined);
});

it.each([
  [0, 'Check your connection'],
  [403, 'was not let in'],
  [503, 'Nothing is wrong with your file'],
])('blames the right side for an upload that ends with the status %i', (cause, words) => {
  expect(sendingFailure('may.csv', new Error('', { cause }))).toContain(words);
});
