/** An input's columns as the kernel takes them. */
import { type Column, type Columns, holdsSensitive, usedColumns } from '../../job/columns';
import type { InputSettings } from '../../job/input-settings';
import { SHORT_PRECISION } from '../../schema/schema';
import { type CellRules, cellRules } from '../values/rules';
import { Kind, type Statistic } from './protocol';

export interface KernelColumn extends CellRules {
  /** Its name in the Parquet files that are written. */
  name: string;
  kind: Kind;
  /** The number of the used column whose cell it reads, or -1. */
  reads: number;
  isStored: boolean;
  /** Whether the job has checks of its own on it, which are the engine's to apply. */
  hasChecks?: boolean;
  isKey?: boolean;
  percent?: boolean;
  precision?: number;
  scale?: number;
  min?: number;
  max?: number;
  /** What it holds in place of a cell, and the number of the used column that this is taken of, or -1. */
  statistic?: [Statistic, source: number];
}

export const valueName = (at: number): string => `v${at}`;

// An input whose columns have checks of their own gets these too, with which an engine can list its rejects.
export const cellName = (at: number): string => `c${at}`;
export const LINE = 'line';
export const BAD_COLUMN = 'bad';

/** First the used columns, in order. Only those that are `needed`, or that have checks, are stored. */
export function kernelColumns(
  declared: Columns,
  needed: (name: string) => boolean,
  settings: InputSettings = {},
): KernelColumn[] {
  const used = usedColumns(declared);
  const values = used.map(([name, column], at): KernelColumn => {
    const { key: isKey, percent, precision, scale, min, max, checks = {} } = column;
    const hasChecks = Object.keys(checks).length > 0;
    // A file cannot have rows and no column.
    const isStored =
      hasChecks || needed(name) || (at === 0 && !used.some(([other]) => needed(other)));
    return {
      name: valueName(at),
      kind: kindOf(column),
      reads: at,
      isStored,
      hasChecks,
      isKey,
      percent,
      precision,
      scale,
      min,
      max,
      ...cellRules(name, column, settings),
    };
  });
  const checked = values.filter(({ hasChecks }) => hasChecks);
  if (checked.length === 0) return values;
  const shown = holdsSensitive(declared) ? [] : checked;
  const extras = [
    ...shown.map(({ reads }) => ({ name: cellName(reads), kind: Kind.Untrimmed, reads })),
    { name: LINE, kind: Kind.Line, reads: -1 },
    { name: BAD_COLUMN, kind: Kind.BadColumn, reads: -1 },
  ];
  return [...values, ...extras.map((column) => ({ ...column, isStored: true }))];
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

/** More than any numeric has units. */
const BEYOND = 10n ** 38n;

/** The least and the most units that a column allows, each as its high and its low 64 bits. */
export function boundsInUnits({ min, max, scale = 0 }: KernelColumn): bigint[] {
  const least = min === undefined ? -BEYOND : -floorInUnits(-min, scale);
  const most = max === undefined ? BEYOND : floorInUnits(max, scale);
  return [least, most].flatMap((bound) => [bound >> 64n, BigInt.asUintN(64, bound)]);
}

/** Goes by the digits that the limit was written with, and not by the double's. */
function floorInUnits(limit: number, scale: number): bigint {
  const [mantissa = '', power] = limit.toExponential().split('e');
  const [whole = '', fraction = ''] = mantissa.split('.');
  const [digits, zeros] = [BigInt(whole + fraction), Number(power) - fraction.length + scale];
  const unit = 10n ** BigInt(Math.abs(zeros));
  const floor = zeros >= 0 ? digits * unit : digits / unit - (digits % unit < 0n ? 1n : 0n);
  return floor > BEYOND ? BEYOND : floor < -BEYOND ? -BEYOND : floor;
}
