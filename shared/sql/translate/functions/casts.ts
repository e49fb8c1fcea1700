/** DuckDB's casts, written and implicit. None is from text, of which each engine reads its own spellings. */
import { spark as d } from '../../dialects/spark';
import { rounded } from './numbers';
import { type Call, type Value, WIDE } from '../values';

interface Cast extends Call {
  /** A CAST or a TRY_CAST to the result's type. */
  to: (sql: string) => string;
}

const plain = ({ to }: Cast, { sql }: Value): string => to(sql);

const NAN = `CAST('NaN' AS DOUBLE)`;

/** The error, or the null, for a value that the type cannot hold. Spark makes null of NaN itself. */
const unfit = ({ to }: Cast, sql: string): string =>
  to(`CASE WHEN ${sql} IS NOT NULL THEN 'NaN' END`);

const LIMITS: Record<string, string | undefined> = {
  TINYINT: '128e0',
  SMALLINT: '32768e0',
  INT: '2147483648e0',
  BIGINT: '9223372036854775808e0',
};

export const CASTS: Record<string, ((cast: Cast, value: Value) => string) | undefined> = {
  'boolean to integer': plain,
  'boolean to text': plain,
  'integer to boolean': plain,
  'integer to integer': plain,
  'integer to decimal': plain,
  'integer to double': plain,
  'integer to text': plain,
  'decimal to decimal': plain,
  // Spark would cut the fraction off.
  'decimal to integer': ({ to }, { sql }) => to(`round(${sql}, 0)`),
  'decimal to double': (_, { sql, type }) => {
    const double = (value: string): string => `CAST(${value} AS DOUBLE)`;
    if (type.precision <= 15 || type.scale === 0) return double(sql);
    // Past 53 bits, DuckDB converts the whole part and the fraction apart.
    const isShort = `abs(${sql}) <= ${2 ** 53}e-${type.scale}BD`;
    return `(CASE WHEN ${isShort} THEN ${double(sql)} ELSE ${double(`${sql} - ${sql} % 1`)} + ${double(`${sql} % 1`)} END)`;
  },
  // DuckDB leaves out the 0 before the point where the type has no room for it.
  'decimal to text': ({ to }, { sql, type }) =>
    type.precision === type.scale ? `replace(${to(sql)}, '0.', '.')` : to(sql),
  // A tie goes to the even number.
  'double to integer': (cast, { sql }) => {
    const { to, result, shared } = cast;
    const limit = LIMITS[result.spark];
    if (limit === undefined)
      return `(CASE WHEN abs(${sql}) < 1e38 THEN ${d.exactly(shared(`rint(${sql})`))} ELSE ${unfit(cast, sql)} END)`;
    return to(
      `CASE WHEN ${sql} < -${limit} OR ${sql} >= ${limit} THEN ${NAN} ELSE rint(${sql}) END`,
    );
  },
  // DuckDB rounds the binary product, where Spark would round the double's digits.
  'double to decimal': (cast, { sql }) => {
    const { to, result, shared } = cast;
    const whole = shared(rounded(shared(`(${sql} * 1e${result.scale})`)));
    const small = `CAST(${whole} AS BIGINT) * 1e-${result.scale}BD`;
    const large = d.rescale(`CAST(${d.exactly(whole)} AS ${WIDE})`, result.scale);
    const exact = result.precision <= 18 ? small : large;
    return `(CASE WHEN abs(${whole}) < 1e${result.precision} THEN ${to(exact)} ELSE ${unfit(cast, sql)} END)`;
  },
  'date to timestamp': plain,
  'date to text': plain,
  'timestamp to date': plain,
  'timestamp to text': plain,
};
