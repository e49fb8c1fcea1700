/** What an input's settings ask of the cells of one column. */
import { type Column, usedColumns } from '../../job/columns';
import type { InputSettings } from '../../job/input-settings';
import { WHITESPACE } from '../../sql/dialects/dialect';
import { MISSING } from '../../sql/parse/numbers';
import type { SourceFile } from '../source-file';
import { formatOf, isEpoch } from './formats';
import { fromUtc, type Shifts, toUtc } from './time-zone';

export interface CellRules {
  /** More spellings of a missing value, trimmed. */
  nulls?: string[];
  yearPivot?: number;
  format?: string;
  /** For a timestamp, from local time to UTC. For a date that is counted from 1970, the other way. */
  zone?: Shifts;
}

const ENDS = new RegExp(`^[${WHITESPACE}]+|[${WHITESPACE}]+$`, 'g');

/** Whether `timeZone` moves the times of this used column, so that one stored in UTC must say so. */
export function isMoved({ declared, settings }: SourceFile, at: number): boolean {
  return (
    settings.timeZone !== undefined && usedColumns(declared.columns)[at]?.[1].type === 'timestamp'
  );
}

export function cellRules(name: string, { type }: Column, settings: InputSettings): CellRules {
  const { yearPivot, timeZone } = settings;
  // Text is kept as typed. But a spelling that is null elsewhere anyway can only be listed for its sake.
  const nulls = settings.nulls
    ?.map((spelling) => spelling.replace(ENDS, ''))
    .filter(
      (spelling) =>
        spelling !== '' && (type !== 'text' || MISSING.includes(spelling.toLowerCase())),
    );
  if (type !== 'date' && type !== 'timestamp') return { nulls };
  const format = formatOf(settings, name);
  const rules = { nulls, yearPivot, format };
  if (timeZone === undefined) return rules;
  if (type === 'timestamp') return { ...rules, zone: toUtc(timeZone) };
  return isEpoch(format) ? { ...rules, zone: fromUtc(timeZone) } : rules;
}
