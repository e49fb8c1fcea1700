import { inspect } from 'node:util';
import { duckdbEngine } from '../../shared/engines/duckdb/engine';
import { refusal } from '../storage/fake-s3';
import { deploy, isolateDeployments } from '../runs/support/deployed';
import { BOTH, SHOPS } from '../runs/support/orders';

isolateDeployments();

const CELL = 'ann@example.org';

it.each([
  ['a conflicting key', { 'shops.csv': `${SHOPS}${CELL},Ely\n${CELL},Rye\n` }],
  ['a first row that is taken for the header', { 'shops.csv': `shop,town ${CELL}\na,Ayr\n` }],
  ['an unmatched key', { 'sales.csv': `shop,amount\n${CELL},1\n` }],
  ['a reject', { 'sales.csv': `shop,amount\na,${CELL}\n` }],
])('the cell of %s is in the report, but in no log or metric', async (_, files) => {
  const app = deploy();
  await app.upload({ ...BOTH, ...files });
  expect(app.text('_report.html')).toContain(CELL);
  expect(app.printed).toHaveLength(2);
  expect(JSON.stringify(app.printed)).not.toContain(CELL);
});

it('the log of a failed run has its code, and says where the message is', async () => {
  const app = deploy();
  await app.upload({ ...BOTH, 'sales.csv': 'shop,price\na,1\n' });
  expect(app.printed[0].error).toEqual({
    code: 'MISSING_COLUMN',
    message: 'See output/orders/may/_status.json.',
  });
});

it.each([
  ['its message', () => new RangeError(`Cannot convert ${CELL}`)],
  ['a line that looks like a frame', () => new RangeError(`Bad row\n    at ${CELL}`)],
  ['its cause', () => new RangeError('Failed', { cause: new Error(CELL) })],
  ['a property', () => Object.assign(new RangeError('Failed'), { code: CELL, record: [CELL] })],
])('an unforeseen error that has a cell in %s is logged and thrown without it', async (_, make) => {
  const app = deploy();
  jest.spyOn(duckdbEngine, 'run').mockRejectedValue(make());
  const thrown = await app.upload(BOTH).catch((error) => error);
  expect(inspect([thrown, app.printed], { depth: null })).not.toContain(CELL);
  expect(thrown.stack).toMatch(/^RangeError: .*withheld.*\n {4}at .*logs\.test/);
});

it("a fault of AWS's keeps its message in the log", async () => {
  const app = deploy();
  app.s3.intercept = () => refusal(403, 'AccessDenied');
  await expect(app.upload(BOTH)).rejects.toThrow('AccessDenied');
  expect(app.printed).toMatchObject([{ error: { message: 'AccessDenied', httpStatusCode: 403 } }]);
});
