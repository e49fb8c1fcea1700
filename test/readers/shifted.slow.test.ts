import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { clients } from '../../functions/clients/job';
import { filesIn } from '../cli/support';
import { lines, runOn } from '../support/run';
import { people, SECRET, shiftedCases, shiftedFile } from './support/shifted';
import { runs, PROPERTY_TIMEOUT } from './support/tables';

jest.setTimeout(PROPERTY_TIMEOUT);

const lenient = { maxRejectRatio: 1 };

/** The outputs, the report, the rejects, the manifest and the status. */
const writtenTo = (out: string): string =>
  filesIn(out)
    .map((name) => readFileSync(join(out, name), 'utf8'))
    .join();

test('a surname that an unquoted comma moves under email is rejected, not published', async () => {
  const batch = {
    'client_data.csv': lines(
      'id,first_name,last_name,email,country',
      '1,Bo,Smith,bo@example.com,Netherlands',
      '2,Cy,Jones,cy@example.com,Netherlands',
      '3,Ann,Marie,Quillfeather,Netherlands,',
    ),
    'clients_cards.csv': lines('id,btc_a,cc_t,cc_n', '1,1Aa,visa,4111', '3,1Cc,visa,4111'),
  };

  const { out, rejects } = await runOn(clients, batch, lenient);

  expect(writtenTo(out)).toContain('bo@example.com');
  expect(writtenTo(out)).not.toContain('Quillfeather');
  expect(rejects).toMatchObject([{ line: 4, code: 'TOO_MANY_CELLS' }]);
});

test.each(shiftedCases)('no sensitive cell is written, given %s', async (_, content, faults) => {
  const { out, error, rejects } = await runOn(people, { 'people.csv': content }, lenient);

  expect(error).toBeNull();
  expect(rejects.map(({ line, code }) => `${line} ${code}`)).toEqual(faults);
  expect(writtenTo(out)).not.toContain(SECRET);
});

test('when a minority of rows gain or lose separators, no sensitive cell is written', async () => {
  await fc.assert(
    fc.asyncProperty(shiftedFile, async ({ content, intact, startsBadly }) => {
      const { out, outputs } = await runOn(people, { 'people.csv': content }, lenient);

      expect(writtenTo(out)).not.toContain(SECRET);
      expect(outputs[0]?.rows ?? 0).toBeGreaterThanOrEqual(startsBadly ? 0 : intact);
    }),
    runs(150),
  );
});
