/** Formats numbers, sizes and descriptions, without Intl: it takes longer to start than a report takes to render. */
import type { ComparedFigure } from '../core/facts';
import { counted } from '../core/names';
import type { LinesLeftOut, ReadAs } from '../schema/results';
import type { RowChanges, TableRules } from '../schema/tables';

/** `1234567.891` gives `1,234,567.89`. */
export function formatNumber(value: number): string {
  const rounded = Number(Math.abs(value) < 1 ? value.toPrecision(3) : value.toFixed(2));
  return String(rounded).replace(/\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, ','));
}

/** A share of nulls is shown as a percentage, and a time of day as `13:05`. */
export function formatFigure(measure: ComparedFigure['measure'], value: number): string {
  if (measure === 'time')
    return [Math.floor(value / 60), value % 60]
      .map((part) => String(part).padStart(2, '0'))
      .join(':');
  return measure === 'nulls' ? `${formatNumber(100 * value)}%` : formatNumber(value);
}

export function nameFigure({ input, column, measure }: ComparedFigure): string {
  if (measure === 'rows') return `Rows of ${input}`;
  const name = { nulls: 'Empty cells', size: 'Typical value', time: 'Mean time of day' }[measure];
  return `${name} in ${input}.${column}`;
}

export function formatBytes(bytes: number): string {
  const units = ['B', 'kB', 'MB', 'GB', 'TB'];
  const power = Math.min(Math.floor(Math.log10(Math.max(bytes, 1)) / 3), units.length - 1);
  return `${(bytes / 1000 ** power).toFixed(power === 0 ? 0 : 1)} ${units[power] ?? ''}`;
}

export function formatDuration(milliseconds: number): string {
  if (milliseconds < 999.5) return `${Math.round(milliseconds)} ms`;
  if (milliseconds < 60_000) return `${(milliseconds / 1000).toFixed(1)} s`;
  const seconds = Math.round(milliseconds / 1000);
  return `${Math.floor(seconds / 60)} min ${seconds % 60} s`;
}

/** Formats an ISO time to the second: `2026-12-01T09:30:00.123Z` gives `2026-12-01 09:30:00 UTC`. */
export function formatTime(iso: string): string {
  return iso.replace(/T(\d\d:\d\d:\d\d)(\.\d+)?Z$/, ' $1 UTC');
}

/** Cuts text to at most `length` characters, and ends it with `…` if it was cut. */
export function shortened(text: string, length: number): string {
  return text.length > length ? `${text.slice(0, length - 1).toWellFormed()}…` : text;
}

const containers = {
  csv: 'CSV',
  parquet: 'Parquet',
  xlsx: 'Excel workbook',
  json: 'JSON',
  xml: 'XML',
  'fixed-width': 'fixed-width text',
};
const delimiters: Record<string, string> = {
  '\x01': 'Ctrl-A',
  ',': 'commas',
  ';': 'semicolons',
  '\t': 'tabs',
  '|': 'pipes',
};

/** How a file was read: `gzipped CSV, UTF-8, separated by semicolons, header on line 3`. */
export function describeReading(readAs: ReadAs): string {
  const { container, gzip, zstd, sheet, encoding, delimiter, decimal, headerLine } = readAs;
  return [
    (gzip ? 'gzipped ' : zstd ? 'Zstandard-compressed ' : '') + containers[container],
    sheet !== undefined && `sheet "${sheet}"`,
    readAs.rows !== undefined && `rows at "${readAs.rows}"`,
    encoding?.toUpperCase(),
    delimiter !== undefined &&
      container === 'csv' &&
      `separated by ${delimiters[delimiter] ?? `"${delimiter}"`}`,
    decimal === ',' && 'decimal commas',
    headerLine === null && 'no header',
    typeof headerLine === 'number' && headerLine > 1 && `header on line ${headerLine}`,
  ]
    .filter(Boolean)
    .join(', ');
}

const leftOutAs: Record<string, string | undefined> = {
  title: 'above the header',
  notes: 'of notes',
  totals: 'of totals',
  secondTable: 'of a second table',
  belowLastRow: 'below lastRow',
};

/** For example, `; left out 2 lines of notes, 1 line of totals`. Headers and blank lines are not mentioned. */
export function describeLeftOut(counts: LinesLeftOut = {}): string {
  const parts = Object.entries<number>({ ...counts }).flatMap(([reason, lines]) => {
    const what = leftOutAs[reason];
    return what === undefined ? [] : `${counted(lines, 'line')} ${what}`;
  });
  return parts.length > 0 ? `; left out ${parts.join(', ')}` : '';
}

/** Describes a table's rules, for example `merge by id, in order of updated`. */
export function describeRules({ mode, key, order, deleted, partitionBy }: TableRules): string {
  return [
    key.length > 0 ? `${mode} by ${key.join(' and ')}` : mode,
    order && `in order of ${order}`,
    deleted && `less rows with ${deleted}`,
    partitionBy.length > 0 && `partitioned by ${partitionBy.join(' and ')}`,
  ]
    .filter(Boolean)
    .join(', ');
}

export function describeChanges({ added, changed, removed }: RowChanges): string {
  return `${counted(added, 'row')} added, ${formatNumber(changed)} changed, ${formatNumber(removed)} removed`;
}
