/** Converts an input's declared columns to the form that the kernel needs. */
import {
  type Column,
  type Columns,
  holdsSensitive,
  lineNumberColumns,
  usedColumns,
} from '../../job/columns';
import type { InputSettings } from '../../job/input-settings';
import { SHORT_PRECISION } from '../../schema/schema';
import type { PseudonymKey, PseudonymKeys } from '../../secrets/pseudonym-keys';
import { type CellRules, cellRules } from '../values/rules';
import { Kind, type Statistic } from './protocol';

export interface KernelColumn extends CellRules {
  /** The column's name in the Parquet files that the reader writes. */
  name: string;
  kind: Kind;
  /** The index of the used column whose cell this column reads, or -1 if it reads no cell. */
  reads: number;
  isStored: boolean;
  /** Whether the job declares `checks` on the column. The engine applies those, and the kernel does not. */
  hasChecks?: boolean;
  /** Whether the engine must see this column of every rejected row, to find the rows of erased people. */
  hasErased?: boolean;
  isKey?: boolean;
  percent?: boolean;
  precision?: number;
  scale?: number;
  min?: number;
  max?: number;
  /** For a pseudonym: the key with which the kernel hashes each cell. */
  pseudonymKey?: PseudonymKey;
  /** For an aggregate: the statistic, and the index of the used column that it is computed from (-1 to count rows). */
  statistic?: [Statistic, source: number];
}

export const valueName = (at: number): string => `v${at}`;

// An input with `checks` also gets these extra columns, which the engine needs to list its rejects.
// An input with a `lineNumber()` column gets LINE.
export const cellName = (at: number): string => `c${at}`;
export const LINE = 'line';
export const BAD_COLUMN = 'bad';

/**
 * Returns the used columns in order, then any extras for checks. A used column is stored if it is `needed` or has
 * checks. `keys` must have the key of each pseudonym.
 */
export function kernelColumns(
  declared: Columns,
  needed: (name: string) => boolean,
  settings: InputSettings = {},
  keys: PseudonymKeys = {},
): KernelColumn[] {
  const used = usedColumns(declared);
  const values = used.map(([name, column], at): KernelColumn => {
    const { key: isKey, percent, precision, scale, min, max, checks = {} } = column;
    const hasErased = column.erased !== undefined;
    const hasChecks = hasErased || Object.keys(checks).length > 0;
    // A Parquet file needs at least one column, so store the first if no column is needed.
    const isStored =
      hasChecks || needed(name) || (at === 0 && !used.some(([other]) => needed(other)));
    return {
      name: valueName(at),
      kind: kindOf(column),
      reads: at,
      isStored,
      hasChecks,
      hasErased,
      isKey,
      percent,
      precision,
      scale,
      min,
      max,
      pseudonymKey: keyOf(column, keys),
      ...cellRules(name, column, settings),
    };
  });
  const checked = values.filter(({ hasChecks }) => hasChecks);
  const line = { name: LINE, kind: Kind.Line, reads: -1, isStored: true };
  if (checked.length === 0)
    return lineNumberColumns(declared).some(needed) ? [...values, line] : values;
  const shown = holdsSensitive(declared) ? [] : checked;
  const extras = [
    ...shown.map(({ reads }) => ({ name: cellName(reads), kind: Kind.Untrimmed, reads })),
    line,
    { name: BAD_COLUMN, kind: Kind.BadColumn, reads: -1 },
  ];
  return [...values, ...extras.map((column) => ({ ...column, isStored: true }))];
}

function keyOf({ secret }: Column, keys: PseudonymKeys): PseudonymKey | undefined {
  if (secret === undefined) return undefined;
  // Without this check, the column would be read as plain text.
  if (!Object.hasOwn(keys, secret)) throw new Error('The reader lacks the key of a pseudonym.');
  return keys[secret];
}

function kindOf({ type, trim, precision = 0 }: Column): Kind {
  return {
    text: trim === false ? Kind.Untrimmed : Kind.Text,
    integer: Kind.Integer,
    decimal: Kind.Decimal,
    numeric: precision > SHORT_PRECISION ? Kind.WideNumeric : Kind.Numeric,
    boolean: Kind.Boolean,
    date: Kind.Date,
    timestamp: Kind.Timestamp,
  }[type];
}

/** Larger than any numeric's unscaled value, so it serves as "no limit". */
const NO_LIMIT = 10n ** 38n;

/**
 * Returns a column's `min` and `max` in units of its last decimal place: at scale 2, 1.5 is 150 units. Each is given
 * as its high 64 bits and then its low 64 bits.
 */
export function boundsInUnits({ min, max, scale = 0 }: KernelColumn): bigint[] {
  const least = min === undefined ? -NO_LIMIT : -floorInUnits(-min, scale);
  const most = max === undefined ? NO_LIMIT : floorInUnits(max, scale);
  return [least, most].flatMap((bound) => [bound >> 64n, BigInt.asUintN(64, bound)]);
}

/**
 * Uses the limit's decimal digits as written (0.1), and not the binary double's exact value
 * (0.1000000000000000055...).
 */
function floorInUnits(limit: number, scale: number): bigint {
  const [mantissa = '', power] = limit.toExponential().split('e');
  const [whole = '', fraction = ''] = mantissa.split('.');
  const [digits, zeros] = [BigInt(whole + fraction), Number(power) - fraction.length + scale];
  const unit = 10n ** BigInt(Math.abs(zeros));
  const floor = zeros >= 0 ? digits * unit : digits / unit - (digits % unit < 0n ? 1n : 0n);
  return floor > NO_LIMIT ? NO_LIMIT : floor < -NO_LIMIT ? -NO_LIMIT : floor;
}
