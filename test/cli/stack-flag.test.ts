import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { bucketline, folderWith } from './support';

const asked: (string | null)[] = [];

/** A CloudFormation that has no stacks. */
const server = createServer(async (request, response) => {
  asked.push(new URLSearchParams(await text(request)).get('StackName'));
  response.statusCode = 400;
  response.end(
    '<ErrorResponse><Error><Code>ValidationError</Code><Message>Stack does not exist</Message></Error></ErrorResponse>',
  );
});

beforeAll(() => once(server.listen(0, '127.0.0.1'), 'listening'));
afterAll(() => void server.close());

it.each([
  ['', [], 'Bucketline'],
  ['shop-staging', [], 'shop-staging'],
  ['shop-staging', ['--stack', 'shop-production'], 'shop-production'],
])('with BUCKETLINE_STACK=%j and the flags %j, looks for %s', async (variable, flags, stack) => {
  const endpoint = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const { code, stderr } = await bucketline(['status', '--endpoint-url', endpoint, ...flags], {
    env: { BUCKETLINE_STACK: variable },
  });
  expect([code, asked.at(-1)]).toEqual([1, stack]);
  expect(stderr).toMatch(/BUCKETLINE_STACK.*app\.ts.*\[NO_BUCKET\]/s);
});

it('reads a folder of tables although BUCKETLINE_STACK is set', async () => {
  const { code, stdout } = await bucketline(['tables', '--tables', folderWith(), '--json'], {
    env: { BUCKETLINE_STACK: 'shop-staging' },
  });
  expect([code, JSON.parse(stdout)]).toEqual([0, []]);
});
