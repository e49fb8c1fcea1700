import { dates, zones } from './dates';
import { numbers, numerics } from './numbers';
import { parsing, texts } from './text';
import { windows } from './windows';

export { overflows } from './numbers';
export { expectedOf, foundIn, jobOfSuites } from './suite';
export { askingTables, tableCases } from './tables';

export const suites = { texts, parsing, dates, zones, numbers, numerics, windows };
