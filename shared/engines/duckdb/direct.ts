/**
 * The direct reader: DuckDB's parallel CSV reader, strict, with the dialect spelt out. It takes
 * only files in which every row is good, and stops at the first doubt for the tolerant reader.
 */
import { cleanTextSql, rulesSql } from '../../readers/values/cells';
import { decideMark, isNumeric, sampleEvidence } from '../../readers/values/conventions';
import { readPart } from '../../readers/files';
import { isProse } from '../../readers/csv/footer';
import { MAX_RECORD_BYTES } from '../../readers/limits';
import type { Mark } from '../../sql/parse/numbers';
import type { CsvSource, Source } from '../../readers/prepare';
import { headerNames } from '../../readers/csv/repeated-headers';
import { Scanner, withSentinel } from '../../readers/csv/scanner';
import { cellsAfterSplit, mayHideOtherSeparator } from '../../readers/csv/row-validator';
import { type Column, holdsSensitive, usedColumns } from '../../job/columns';
import { duckdb as d } from '../../sql/dialects/duckdb';
import { type Contents, contentsOf, isPlain, fastCast, fastText } from './fast-casts';
import { FILE, fileNumberSql, readCsv } from './rows';

/** A file that the direct reader may try, and the decimal mark of each used column, if known. */
export interface DirectFile {
  source: CsvSource;
  index: number;
  marks: (Mark | undefined)[];
}

/** Undefined where a file has something that DuckDB would misread, or pass over, in silence. */
export function directFiles(sources: Source[]): DirectFile[] | undefined {
  const files: DirectFile[] = [];
  for (const [index, source] of sources.entries()) {
    if (source.kind !== 'csv' || source.readAs.container !== 'csv') return undefined;
    const { layout, survey } = source;
    const startsAtTop = layout.header
      ? layout.headerLine === 1 && layout.start.line === 2
      : layout.start.line === 1 && startsPlainly(source);
    const isRegular = startsAtTop && survey.utf8 && !survey.innerMarks && layout.delimiter !== ' ';
    if (!isRegular || mayHideOtherSeparator(source) || mayEndInNotes(source)) return undefined;
    files.push({ source, index, marks: marksOf(source) });
  }
  return files;
}

/** DuckDB takes the first line break that it meets, even one in quotes, for the file's kind. */
function startsPlainly({ path, layout }: CsvSource): boolean {
  const [first = ''] = readPart(path, 0, 65_536)
    .toString('utf8')
    .split(/[\r\n]/, 1);
  const row = new Scanner(layout.delimiter);
  const line = Buffer.from(first);
  return (
    !first.startsWith('\ufeff') && row.scan(withSentinel(line), 0, line.length, true) === 'record'
  );
}

/** A note padded with separators is a good row to DuckDB. */
function mayEndInNotes({ path, layout: { delimiter, width } }: CsvSource): boolean {
  const tail = readPart(path, -65_536, 65_536).toString('utf8');
  let end = tail.length;
  while (end > 0 && (/[\s"]/.test(tail.charAt(end - 1)) || tail[end - 1] === delimiter)) end--;
  const start = Math.max(tail.lastIndexOf('\n', end - 1), tail.lastIndexOf('\r', end - 1)) + 1;
  if (start === 0 && tail.length > 16_000) return true;

  const line = Buffer.from(tail.slice(start));
  const row = new Scanner(delimiter);
  if (row.scan(withSentinel(line), 0, line.length, true) !== 'record') return true;
  // The last line of a note in quotes can hold separators, and ends in its only quote.
  const endsQuote = row.texts().some((cell, at) => row.quoted[at] === 0 && cell.endsWith('"'));
  return width > 1 && (isProse(row, row.filled()) || endsQuote);
}

/** A mark that the first rows show. A later cell that disagrees stops the direct reader. */
function marksOf({ sourceFile, layout }: CsvSource): (Mark | undefined)[] {
  let sample: string[][] | undefined;
  return usedColumns(sourceFile.declared.columns).map(([, column], index) => {
    if (!isNumeric(column)) return undefined;
    if (sourceFile.settings.decimal) return sourceFile.settings.decimal;
    if (layout.delimiter === ',') return '.';
    const cells = (sample ??= layout.sample()).map(
      (row) => row[layout.positions[index] ?? -1] ?? '',
    );
    const evidence = sampleEvidence(cells, column);
    if (evidence.every((count) => count === 0)) return undefined;
    return decideMark(column, evidence, layout.delimiter);
  });
}

/** Each scan holds memory until the statement ends. The tolerant reader needs only one. */
const MAX_SCANS = 100;

/**
 * The checked rows of these files, unless they are of too many kinds. Reading them raises an error
 * at the first doubt.
 */
export function directRows(files: DirectFile[]): string | undefined {
  const alike = new Map<string, DirectFile[]>();
  for (const file of files) {
    const { delimiter, header, width, positions } = file.source.layout;
    const key = JSON.stringify([delimiter, header, width, positions, file.marks]);
    const group = alike.get(key);
    if (group) group.push(file);
    else alike.set(key, [file]);
    if (alike.size > MAX_SCANS) return undefined;
  }
  return [...alike.values()].map((group) => groupRows(group as Group)).join(' UNION ALL ');
}

type Group = [DirectFile, ...DirectFile[]];

function groupRows(group: Group): string {
  const [{ source, marks }] = group;
  const { sourceFile, layout } = source;
  const contents = contentsOf(group.map((file) => file.source.survey));
  const sensitive = holdsSensitive(sourceFile.declared.columns);
  const cells = Array.from({ length: layout.width }, (_, at) => `c${at}`);
  const columns = usedColumns(sourceFile.declared.columns).map(([name, column], at) => {
    const position = layout.positions[at] ?? -1;
    const raw = position < 0 ? 'CAST(NULL AS VARCHAR)' : `c${position}`;
    return { name, column, raw, value: `v${at}`, mark: marks[at], position };
  });

  const values = columns.map(
    ({ column, raw, value, mark }) =>
      `${column.type === 'text' ? fastText(raw, column, contents) : fastCast(raw, column, mark)} AS ${value}`,
  );
  const doubts = columns.flatMap(({ column, raw, value, mark }) => [
    ...(column.type === 'text' ? [] : [unread(raw, value, column, mark)]),
    ...rulesSql(d, value, column).map(([when]) => when),
  ]);
  const present = columns.filter(({ position }) => position >= 0);
  if (!columns.some(({ column }) => column.key && column.trim !== false)) {
    // It is a row if a cell that is not read holds something, and otherwise a blank line.
    const cleaned = present.map(({ column, value }) =>
      column.trim === false ? cleanTextSql(d, value) : value,
    );
    doubts.push(cleaned.map((value) => `${value} IS NULL`).join(' AND '));
  }
  const headerStopsIt = present.some(
    ({ name, column, position }) =>
      column.type !== 'text' && /^[a-z].{4}|^id$/i.test(layout.header?.[position] ?? name),
  );
  if (!headerStopsIt)
    doubts.push(
      mayBeHeader(
        source,
        present.map(({ raw }) => raw),
      ),
    );
  if (contents.quotes && sensitive) {
    doubts.push(...present.map(({ raw }) => mayHoldARow(raw, layout.delimiter)));
  }
  // DuckDB passes over empty cells past the last column, which a split cell may have pushed there.
  const splits = contents.spaces && !sensitive ? cellsAfterSplit(layout).map((at) => `c${at}`) : [];
  doubts.push(...splits.map((raw) => `prefix(${raw}, ' ')`));
  if (sensitive) doubts.push('shifted');

  const scan = readCsv(
    group.map((file) => file.source.path),
    [...cells, ...(sensitive ? ['extra'] : [])].map((cell) => [cell, 'VARCHAR']),
    {
      delimiter: layout.delimiter,
      header: layout.header !== null,
      longest: MAX_RECORD_BYTES,
      padded: sensitive,
    },
  );
  const from = sensitive ? `(${withShifted(scan, cells, contents)})` : scan;
  const file = fileNumberSql(group.map(({ index }) => index));
  const raws = new Set([
    ...present.map(({ raw }) => raw),
    ...splits,
    ...(sensitive ? ['shifted'] : []),
  ]);
  const stop = doubts.map((doubt) => `WHEN ${doubt} THEN error('doubt')`).join(' ');
  return (
    `SELECT CASE ${stop} ELSE f END AS ${FILE}, ${columns.map(({ name, value }) => `${value} AS ${d.id(name)}`).join(', ')} ` +
    `FROM (SELECT ${file} AS f, ${[...raws, ...values].join(', ')} FROM ${from})`
  );
}

/** The cells of a padded scan, and `shifted`: the row is not as wide as the header, or holds a quote. */
function withShifted(scan: string, cells: string[], { quotes }: Contents): string {
  const signs = ['extra IS NOT NULL', `c${cells.length - 1} IS NULL`];
  if (quotes) signs.push(`contains(concat(${cells.join(', ')}), '"')`);
  const nulled = cells.map((cell) => `nullif(${cell}, '') AS ${cell}`);
  return `SELECT file_index, ${signs.join(' OR ')} AS shifted, ${nulled.join(', ')} FROM ${scan}`;
}

/** The cell is neither plain nor one of the commonest spellings of a missing value. */
function unread(raw: string, value: string, column: Column, mark?: Mark): string {
  // Not IN: DuckDB would make a join of it, which every row would go through.
  const missing = `'NA', 'N/A', 'n/a', 'null', 'NULL', '-', '..'`;
  return `CASE WHEN ${isPlain(raw, value, column, mark)} THEN false ELSE NOT list_contains([${missing}], ${raw}) END`;
}

/** True of every header that the tolerant reader would find among the rows, and of little else. */
function mayBeHeader({ sourceFile, layout }: CsvSource, raws: string[]): string {
  const names = headerNames(sourceFile, layout);
  const longest = 2 * Math.max(...names.map((name) => Buffer.byteLength(name))) + 8;
  const letters = names.map((name) => name.match(/[a-z\d]/g)?.join('[^a-z\\d]*') ?? '');
  const pattern = new RegExp(`^[^a-z\\d]*(?:${letters.join('|')})[^a-z\\d]*$`, 'i');
  const [raw = ''] = raws;
  // The first byte rules out most cells, for far less than the pattern costs.
  const initials = new Set(names.map((name) => /[a-z\d]/.exec(name)?.[0] ?? 'a'));
  const codes = [...initials].map((letter) => letter.charCodeAt(0) | 32).join(', ');
  const byte = `(ascii(${raw}) | 32)`;
  const mayStart = `list_contains([${codes}], ${byte}) OR NOT (${byte} BETWEEN 97 AND 122 OR ${byte} BETWEEN 48 AND 57)`;
  return `CASE WHEN strlen(${raw}) > ${longest} THEN false WHEN ${mayStart} THEN ${d.matches(raw, pattern)} END`;
}

function mayHoldARow(raw: string, delimiter: string): string {
  return `CASE WHEN contains(${raw}, ${d.text(delimiter)}) THEN ${d.matches(raw, /[\r\n]/)} END`;
}
