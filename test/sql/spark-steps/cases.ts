import { EXPRESSIONS, NEARLY } from './expressions';
import { QUERIES } from './queries';
import { asLines, overPairs } from './rows';

/** The expressions of each output that has a column for each. */
export const COLUMNS_OF = { ...EXPRESSIONS, casts: [...EXPRESSIONS.casts, ...NEARLY] };

/** By output, the SQL that both engines run. Between them they have every entry of the allowed list. */
export const CASES: Record<string, string> = Object.fromEntries([
  ...Object.entries(COLUMNS_OF).map(([name, list]) => [name, overPairs(list)]),
  ...Object.entries(QUERIES).map(([name, list]) => [name, asLines(list)]),
]);
