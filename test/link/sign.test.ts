import { Signer } from '../../cli/link/sign';
import { createS3Client } from '../../shared/storage/s3-client';
import { bucketline } from '../cli/support';
import { reply } from '../storage/fake-s3';

const NOW = Date.parse('2026-12-01T09:00:00Z');
const DAY = 86_400;
const KEYS = { file: 'input/a/b c/sales.upload', receipt: 'output/a/b c/_receipt-sales.json' };

/** A host that puts the bucket's name before its own, as AWS does. Signing sends nothing to it. */
const endpointUrl = 'https://s3.example.invalid';

beforeEach(() => jest.useFakeTimers({ now: NOW, advanceTimers: false }));
afterEach(() => jest.useRealTimers());

function signerWith(credentials = {}, statusCode = 200, seconds = 7 * DAY) {
  const response = reply(statusCode, '', { 'x-amz-bucket-region': 'eu-west-2' });
  const client = createS3Client({
    endpoint: 'http://127.0.0.1:1',
    region: 'us-east-1',
    credentials: { accessKeyId: 'test', secretAccessKey: 'test', ...credentials },
    requestHandler: { handle: async () => ({ response }) },
  });
  return Signer.for({ name: 'bucket', client }, { endpointUrl }, seconds);
}

const policyOf = ({ fields }) => JSON.parse(Buffer.from(fields.Policy, 'base64').toString());

it('signs a policy for one exact key, one size and one type, which lets only the name vary', async () => {
  const { upload } = await (await signerWith()).requestsFor(KEYS, 5000);
  expect(policyOf(upload)).toEqual({
    expiration: '2026-12-08T09:00:00Z',
    conditions: [
      ['content-length-range', 1, 5000],
      ['starts-with', '$x-amz-meta-filename', ''],
      { 'Content-Type': 'application/octet-stream' },
      { bucket: 'bucket' },
      { 'X-Amz-Algorithm': 'AWS4-HMAC-SHA256' },
      { 'X-Amz-Credential': 'test/20261201/eu-west-2/s3/aws4_request' },
      { 'X-Amz-Date': '20261201T090000Z' },
      { key: KEYS.file },
    ],
  });
});

it.each([200, 403])(
  "keeps to the page's origin and the bucket's region, which S3 names in a %i",
  async (status) => {
    const signer = await signerWith({}, status);
    const { upload, fileUrl, receiptUrl } = await signer.requestsFor(KEYS, 1);
    const urls = [await signer.page('page.html'), fileUrl, receiptUrl].map((url) => new URL(url));
    for (const { origin, searchParams } of urls) {
      expect([origin, new URL(upload.url).origin]).toEqual(
        Array(2).fill('https://bucket.s3.example.invalid'),
      );
      expect(searchParams.get('X-Amz-Credential')).toContain('/eu-west-2/');
    }
  },
);

it.each([
  ['request', {}, 7 * DAY],
  ['request', { sessionToken: 't', expiration: new Date(NOW + 8000 * DAY) }, 7 * DAY],
  ['credentials', { sessionToken: 't', expiration: new Date(NOW + 3_600_500) }, 3600],
  ['unknown', { sessionToken: 't' }, 7 * DAY],
])(
  'ends every request when it says, limited by the %s',
  async (limitedBy, credentials, seconds) => {
    const signer = await signerWith(credentials);
    const end = NOW + 1000 * seconds;
    expect(signer.expiry).toEqual({ limitedBy, expiresAt: new Date(end).toISOString() });
    jest.setSystemTime(NOW + 10_000);
    const { upload, fileUrl, receiptUrl } = await signer.requestsFor(KEYS, 1);
    expect(Date.parse(policyOf(upload).expiration)).toBe(end);
    for (const url of [fileUrl, receiptUrl, await signer.page('page.html')])
      expect(new URL(url).searchParams.get('X-Amz-Expires')).toBe(String(seconds - 10));
  },
);

it.each([
  [{}, 7 * DAY],
  [{ sessionToken: 't', expiration: new Date(NOW + 3_600_000) }, 3600],
])('signs the page, and only the page, for as long as S3 allows', async (credentials, seconds) => {
  const signer = await signerWith(credentials, 200, 60);
  const { fileUrl, receiptUrl } = await signer.requestsFor(KEYS, 1);
  const urls = [await signer.page('page.html'), fileUrl, receiptUrl];
  expect(urls.map((url) => Number(new URL(url).searchParams.get('X-Amz-Expires')))).toEqual([
    seconds,
    60,
    60,
  ]);
});

it('makes no link with credentials that have ended', async () => {
  const signer = await signerWith({ sessionToken: 't', expiration: new Date(NOW - 1) });
  await expect(signer.requestsFor(KEYS, 1)).rejects.toThrow('Renew your AWS credentials');
});

it.each([
  ['', /Name it with --batch/],
  ['--batch a --expires 8d', /7d at most/],
  ['--batch a --max-size 6GB', /5GB at most/],
  ['--batch a${filename}', /would replace/],
])('refuses "link birds %s" before any request', async (flags, message) => {
  jest.useRealTimers();
  const { code, stderr } = await bucketline(`link birds ${flags}`.trim().split(' '));
  expect([code, stderr]).toEqual([2, expect.stringMatching(message)]);
});
