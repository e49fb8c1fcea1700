/** The scalar functions that Spark writes in its own way. One that is missing does not compile. */
import { spark as d } from '../dialects/spark';
import type { duckdbFunctions } from './duckdb';

const converted = (time: string, from: string, to: string): string =>
  `convert_timezone(${d.text(from)}, ${d.text(to)}, ${time})`;

export const sparkFunctions: typeof duckdbFunctions = {
  upper: (text) => `upper(${text})`,
  startsWith: (text, start) => `startswith(${text}, ${start})`,
  endsWith: (text, end) => `endswith(${text}, ${end})`,
  sha256: (text) => `sha2(${text}, 256)`,

  toTimeZone: (time, zone) => converted(time, 'UTC', zone),
  fromTimeZone: (time, zone) => converted(time, zone, 'UTC'),
};
