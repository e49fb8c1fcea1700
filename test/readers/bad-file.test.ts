import { chargepoints } from '../../functions/chargepoints/job';
import { runOn } from '../support/run';
import { badFileCases, withDay } from './support/bad-file';

test.each(badFileCases)(
  'a file of %i good and %i bad rows among good ones, with maxRejectRatio %d, fails the run: %s',
  async (good, bad, maxRejectRatio, fails) => {
    const { error } = await runOn(chargepoints, withDay(good, bad), { maxRejectRatio });

    expect(error?.code).toBe(fails ? 'TOO_MANY_REJECTS' : undefined);
  },
);

test('the error names a file that is mostly rejects, and counts the others', async () => {
  const batch = { ...withDay(2, 10), 'day_3.csv': withDay(0, 11)['day_2.csv'] };

  const { error, rejects } = await runOn(chargepoints, batch);

  expect(error?.message).toMatch(
    /rejected 10 rows of 12 rows in day_2\.csv.* line 4 of day_2\.csv.*Most rows are bad in 1 other file/,
  );
  expect(rejects).toHaveLength(22);
});
