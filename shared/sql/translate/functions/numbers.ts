/** DuckDB's arithmetic. Whoever calls these casts an integer or a DECIMAL result to DuckDB's type for it. */
import { MAX_PRECISION } from '../../../schema/schema';
import { spark as d } from '../../dialects/spark';
import {
  absoluteOnSpark,
  negatedOnSpark,
  SAFE_SCALE,
  unscaled,
} from '../../numbers/compile-numeric';
import { refuse } from '../bound-plan';
import { type Call, constantOf, failure, type Functions, type Value, WIDE } from '../values';

/** Half away from zero. Spark's own `round` goes by a double's digits, and loses the sign of zero. */
export const rounded = (x: string): string =>
  `(CASE WHEN abs(${x} - rint(${x})) = 5e-1 THEN ${x} + 5e-1 * signum(${x}) ELSE rint(${x}) END)`;

// Spark's own floor and ceil of a double give a BIGINT, and stop at the largest.
const floor = (x: string): string =>
  `(CASE WHEN rint(${x}) > ${x} THEN rint(${x}) - 1 ELSE rint(${x}) END)`;
const ceiling = (x: string): string => `(-${floor(`(-${x})`)})`;

const nonZero = ({ sql }: Value): string => `(CASE WHEN ${sql} <> 0 THEN ${sql} END)`;

const infix =
  (sign: string) =>
  (_: Call, a: Value, b: Value): string =>
    `(${a.sql} ${sign} ${b.sql})`;

/** Where a result could pass 38 digits Spark gives up places, so there it is given whole numbers. */
const exactly =
  (sign: '+' | '-' | '*') =>
  (call: Call, a: Value, b: Value): string => {
    const { scale } = call.result;
    const [left, right] = [a.type, b.type];
    const digits =
      sign === '*'
        ? left.precision + right.precision
        : Math.max(left.precision - left.scale, right.precision - right.scale) + scale;
    if (digits < MAX_PRECISION || scale <= SAFE_SCALE) return infix(sign)(call, a, b);
    const whole = ({ sql, type }: Value): string =>
      unscaled(d, sql, type, sign === '*' ? 0 : scale - type.scale);
    return d.rescale(`(${whole(a)} ${sign} ${whole(b)})`, scale);
  };

function placesOf(places: Value): number {
  const count = Number(constantOf(places, 'round() to a number of places'));
  // Larger powers of ten are not exact as doubles.
  return Math.abs(count) <= 22 ? count : refuse('round() to more than 22 places');
}

const same = (_: Call, { sql }: Value): string => sql;
const negated = (_: Call, { sql, type }: Value): string => negatedOnSpark(sql, type);
const absolute = (_: Call, { sql, type }: Value): string => absoluteOnSpark(sql, type);
const sign = (_: Call, { sql }: Value): string => `nanvl(signum(${sql}), 0e0)`;
const remainder = (_: Call, a: Value, b: Value): string => `(${a.sql} % ${nonZero(b)})`;
const toPlaces = (_: Call, { sql }: Value, places: Value): string =>
  `round(${sql}, ${placesOf(places)})`;

/** Spark gives null or NaN where DuckDB fails. */
const guarded =
  (name: string, outside: string, what: string) =>
  (_: Call, { sql }: Value): string =>
    `(CASE WHEN ${sql} ${outside} THEN ${failure(`a SQL step takes ${what}`)} ELSE ${name}(${sql}) END)`;
const logarithm = (name: string): Functions[string] =>
  guarded(name, '<= 0', 'the logarithm of zero or less');

export const NUMBER_FUNCTIONS: Functions = {
  '+(integer, integer)': infix('+'),
  '+(decimal, decimal)': exactly('+'),
  '+(double, double)': infix('+'),
  '-(integer, integer)': infix('-'),
  '-(decimal, decimal)': exactly('-'),
  '-(double, double)': infix('-'),
  '*(integer, integer)': infix('*'),
  '*(decimal, decimal)': exactly('*'),
  '*(double, double)': infix('*'),
  '-(integer)': negated,
  '-(decimal)': negated,
  '-(double)': negated,
  // Spark fails where DuckDB gives infinity or NaN. The power keeps the sign of the zero.
  '/(double, double)': (_, { sql: a }, { sql: b, constant }) =>
    Number(constant)
      ? `(${a} / ${b})`
      : `(CASE WHEN ${b} = 0 THEN ${a} * power(${b}, -1) ELSE ${a} / ${b} END)`,
  '//(integer, integer)': ({ result, shared }, a, b) =>
    result.spark === WIDE ? d.quotient(a.sql, shared(nonZero(b))) : d.divide(a.sql, nonZero(b)),
  '//(double, double)': (_, a, b) => `(${a.sql} / ${nonZero(b)})`,
  '%(integer, integer)': remainder,
  '%(decimal, decimal)': remainder,
  '%(double, double)': (_, { sql: a }, { sql: b }) =>
    `(CASE WHEN ${b} = 0 THEN ${a} * CAST('NaN' AS DOUBLE) ELSE ${a} % ${b} END)`,

  'abs(integer)': absolute,
  'abs(decimal)': absolute,
  'abs(double)': absolute,
  'sign(integer)': sign,
  'sign(double)': sign,
  'floor(decimal)': (_, { sql }) => `floor(${sql})`,
  'floor(double)': (_, { sql }) => floor(sql),
  'ceil(decimal)': (_, { sql }) => `ceil(${sql})`,
  'ceil(double)': (_, { sql }) => ceiling(sql),
  'trunc(integer)': same,
  'trunc(decimal)': (_, { sql }) =>
    `(CASE WHEN ${sql} < 0 THEN ceil(${sql}) ELSE floor(${sql}) END)`,
  'trunc(double)': (_, { sql }) =>
    `(CASE WHEN ${sql} < 0 THEN ${ceiling(sql)} ELSE ${floor(sql)} END)`,
  'round(integer)': same,
  'round(integer, integer)': toPlaces,
  'round(decimal)': (_, { sql }) => `round(${sql}, 0)`,
  'round(decimal, integer)': toPlaces,
  'round(double)': (_, { sql }) => rounded(sql),
  'round(double, integer)': ({ shared }, { sql }, places) => {
    const count = placesOf(places);
    const [there, back, otherwise] = count < 0 ? ['/', '*', '0e0'] : ['*', '/', sql];
    const power = `1e${Math.abs(count)}`;
    const result = shared(`(${rounded(shared(`(${sql} ${there} ${power})`))} ${back} ${power})`);
    return `(CASE WHEN abs(${result}) >= CAST('Infinity' AS DOUBLE) THEN ${otherwise} ELSE ${result} END)`;
  },

  'sqrt(double)': guarded('sqrt', '< 0', 'the square root of a negative number'),
  'ln(double)': logarithm('ln'),
  'log10(double)': logarithm('log10'),
  'log2(double)': logarithm('log2'),
  'exp(double)': (_, { sql }) => `exp(${sql})`,
  // Java gives NaN for 1 to the power of infinity or NaN, and C gives 1.
  'pow(double, double)': (_, { sql: a }, { sql: b }) =>
    `(CASE WHEN (${a} = 1 AND ${b} IS NOT NULL) OR (${a} = -1 AND abs(${b}) = CAST('Infinity' AS DOUBLE)) THEN 1e0 ELSE power(${a}, ${b}) END)`,
  'isnan(double)': (_, { sql }) => `(${sql} = CAST('NaN' AS DOUBLE))`,
  'isfinite(double)': (_, { sql }) => `(abs(${sql}) < CAST('Infinity' AS DOUBLE))`,
};
