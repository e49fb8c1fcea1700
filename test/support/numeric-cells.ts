import { integer, numeric } from '../../shared/job/columns';
import { defineJob } from '../../shared/job/job';
import { lines } from './run';

const TOO_MANY = 'TOO_MANY_DIGITS';

/** Each cell of a numeric(6, 2), and its value or its reject code. */
export const NUMERIC_CELLS = Object.entries({
  ...{ '9999.99': '9999.99', '-0.5': '-0.50', '-0': '0.00', '0000012.3400': '12.34', '.5': '0.50' },
  ...{ '7.': '7.00', '+1': '1.00', ' $1,234.5 ': '1234.50', '−3': '-3.00', 'n/a': '' },
  ...{ '1e3': '1000.00', '123456e-2': '1234.56', '0.00001E+5': '1.00', '0e99999': '0.00' },
  ...{
    '10000': TOO_MANY,
    '1.005': TOO_MANY,
    '1e4': TOO_MANY,
    '1e-3': TOO_MANY,
    '1e99999': TOO_MANY,
  },
  ...{
    [`0.1${'0'.repeat(50)}1`]: TOO_MANY,
    '1_0': 'NOT_A_NUMBER',
    NaN: 'NOT_A_NUMBER',
    '0x1': 'NOT_A_NUMBER',
  },
  ...{ '-9999.99': '-9999.99' },
});

export const numericCells = [
  defineJob({
    name: 'cells',
    description: '',
    inputs: { rows: { columns: { at: integer(), amount: numeric(6, 2) } } },
    outputs: { rows: { query: ({ rows }) => rows } },
  }),
  { 'rows.csv': lines('at,amount', ...NUMERIC_CELLS.map(([cell], at) => `${at},"${cell}"`)) },
] as const;
