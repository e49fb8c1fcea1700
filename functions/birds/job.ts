import { decimal, text } from '../../shared/job/columns';
import { defineJob } from '../../shared/job/job';
import { choose, defineFunction } from '../../shared/transforms';

/** What stands before the first bracket. */
export const getEnglishName = defineFunction('get_english_name', ['text'], (species) =>
  species.extract(/^([^(]*)/),
);

/** The first run of exactly four digits. */
export const getStartYear = defineFunction('get_start_year', ['text'], (period) =>
  period.extract(/(?:^|\D)(\d{4})(?:\D|$)/).toInteger(),
);

/** The band of an annual percentage change. ±0.5 and ±3 are weak. */
export const getTrend = defineFunction('get_trend', ['decimal'], (change) =>
  choose('text', [
    [change.lt(-3), 'strong decline'],
    [change.lte(-0.5), 'weak decline'],
    [change.lt(0.5), 'no change'],
    [change.lte(3), 'weak increase'],
    [change.gt(3), 'strong increase'],
  ]),
);

export const birds = defineJob({
  name: 'birds',
  description: 'Whether each wild bird population is growing or declining',
  inputs: {
    birds: {
      columns: {
        Species: text({ key: true }),
        Category: text(),
        Period: text({ checks: { NO_YEAR: (period) => getStartYear(period).isNotNull() } }),
        'Annual percentage change': decimal({ percent: true }),
      },
    },
  },
  outputs: {
    trends: {
      query: ({ birds }) =>
        birds.select((bird) => ({
          species: getEnglishName(bird.Species),
          category: bird.Category,
          collected_from_year: getStartYear(bird.Period),
          annual_percentage_change: bird['Annual percentage change'],
          trend: getTrend(bird['Annual percentage change']),
        })),
    },
  },
  functions: [getEnglishName, getStartYear, getTrend],
  chart: { title: 'Birds by trend', output: 'trends', label: 'trend' },
});
