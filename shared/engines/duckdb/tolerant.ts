/** Checks, cell by cell, the files that the direct reader could not take. */
import { writeFileSync } from 'node:fs';
import {
  CELL_DELIMITER,
  CellFile,
  HAS_COMMA,
  HAS_COMMAS,
  HAS_POINT,
  MAX_CELL_LINE,
} from '../../readers/csv/cell-file';
import { faultSql, valueSql } from '../../readers/values/cells';
import {
  type Convention,
  decideConvention,
  type Evidence,
  evidenceSql,
  hasConvention,
  isNumeric,
  configuredConvention,
} from '../../readers/values/conventions';
import type { CsvSource, Source } from '../../readers/prepare';
import { rewrite } from '../../readers/csv/tolerant';
import type { Warning } from '../../core/errors';
import type { Column } from '../../job/columns';
import { duckdb as d } from '../../sql/dialects/duckdb';
import { type ParquetTable, readParquet } from './parquet';
import { ANYTHING, contentsOf, isPlain, fastCast, fastText } from './fast-casts';
import { fileNumberSql, readCsv } from './rows';
import type { Session } from './session';

/** One file, once its rows have been counted. */
export interface CountedFile {
  source: Source;
  rows: number;
  warnings: Warning[];
  /** For each used column. Undefined until the evidence has been counted, or where none applies. */
  conventions: (Convention | undefined)[];
}

/** The cells of an input: the columns `f`, `line`, `fault`, and `c0`, `c1`… as text. */
export interface Cells {
  files: CountedFile[];
  sql: string;
  /** The few of those rows that look bad, where any do. It may miss rejects. */
  suspects?: string;
}

export async function gatherCells(
  sources: Source[],
  parquet: Map<Source, ParquetTable>,
  columns: Column[],
  path: string,
  signal?: AbortSignal,
): Promise<Cells> {
  const out = new CellFile(path, columns);
  const files: CountedFile[] = [];
  try {
    for (const [index, source] of sources.entries()) {
      const configured = columns.map((column) => configuredConvention(source.sourceFile, column));
      if (source.kind === 'csv') {
        const { rows, warnings, marks } = await rewrite(source, index, out, signal);
        const conventions = columns.map(
          (column, at) =>
            configured[at] ??
            (isNumeric(column) ? plainMark(source, column, marks[at] ?? 0) : undefined),
        );
        files.push({ source, rows, warnings, conventions });
      } else {
        const { rows, isText } = parquet.get(source) as ParquetTable;
        const conventions = columns.map((_, at) => (isText[at] ? configured[at] : '.'));
        files.push({ source, rows, warnings: [], conventions });
      }
    }
    out.flush();
  } finally {
    out.close();
  }
  const schema: [string, string][] = [
    ['f', 'SMALLINT'],
    ['line', 'BIGINT'],
    ['fault', 'VARCHAR'],
    ...columns.map((_, at): [string, string] => [`c${at}`, 'VARCHAR']),
  ];
  // Threads that start inside a quoted cell can take its lines for rows.
  const form = {
    delimiter: CELL_DELIMITER,
    header: true,
    longest: MAX_CELL_LINE,
    serial: out.hasLineBreaks,
  };
  const scan = (file: string): string => `SELECT * FROM ${readCsv([file], schema, form)}`;
  const suspects = out.suspectRows();
  if (suspects) writeFileSync(`${path}.suspects`, suspects);
  return {
    files,
    sql: unionAll([scan(path), ...parquetScans(sources, parquet)]),
    suspects: suspects && scan(`${path}.suspects`),
  };
}

/** Files with the same columns share a scan, since each scan holds memory until the statement ends. */
function parquetScans(sources: Source[], parquet: Map<Source, ParquetTable>): string[] {
  const groups = new Map<string, { cells: string; indexes: number[]; paths: string[] }>();
  for (const [index, source] of sources.entries()) {
    const table = parquet.get(source);
    if (table === undefined) continue;
    const group = groups.get(table.scanKey) ?? { cells: table.cells, indexes: [], paths: [] };
    groups.set(table.scanKey, group);
    group.indexes.push(index);
    group.paths.push(source.path);
  }
  return [...groups.values()].map(
    ({ cells, indexes, paths }) =>
      `SELECT ${fileNumberSql(indexes)} AS f, ${cells} FROM ${readParquet(paths)}`,
  );
}

/** The decimal mark, where the marks that a column holds leave no need to count the evidence. */
function plainMark({ layout }: CsvSource, { type }: Column, seen: number): Convention | undefined {
  if ((seen & HAS_COMMA) === 0) {
    return layout.delimiter === ',' || (seen & HAS_POINT) === 0 ? '.' : undefined;
  }
  const isContinental = layout.delimiter === ';' && (seen & (HAS_POINT | HAS_COMMAS)) === 0;
  return isContinental && type !== 'integer' ? ',' : undefined;
}

/** A balanced tree, since DuckDB limits the depth of a statement. */
function unionAll(queries: string[]): string {
  if (queries.length < 2) return queries.join();
  const half = queries.length >> 1;
  return `(${unionAll(queries.slice(0, half))}) UNION ALL (${unionAll(queries.slice(half))})`;
}

/** Fills in each file's open conventions from the evidence in the whole of the column. */
export async function decideConventions(
  session: Session,
  cells: string,
  files: CountedFile[],
  columns: [string, Column][],
): Promise<void> {
  const open = columns
    .map(([name, column], at) => ({ name, column, at }))
    .filter(
      ({ column, at }) => hasConvention(column) && files.some((file) => !file.conventions[at]),
    );
  if (open.length === 0) return;
  const counts = open.flatMap(({ column, at }) =>
    evidenceSql(d, `c${at}`, column).map((when) => `count(CASE WHEN ${when} THEN 1 END)`),
  );
  const rows = await session.rows(
    `SELECT f, ${counts.join(', ')} FROM (${cells}) GROUP BY f ORDER BY f`,
  );
  for (const [index, ...found] of rows.map((row) => row.map(Number))) {
    const { source, conventions } = files[index ?? 0] as CountedFile;
    for (const [nth, { name, column, at }] of open.entries()) {
      const evidence = found.slice(nth * 4, nth * 4 + 4) as Evidence;
      const { delimiter } = source.readAs;
      conventions[at] ??= decideConvention(source.sourceFile, name, column, evidence, delimiter);
    }
  }
}

/** Adds `v0`, `v1`… with each cell's value, and `x0`, `x1`… with its reject code or null. */
export function checkedCells(cells: string, files: CountedFile[], columns: Column[]): string {
  const contents = contentsOf(
    files.map(({ source }) => (source.kind === 'csv' ? source.survey : ANYTHING)),
  );
  const layers: string[][] = [[], [], []];
  for (const [at, column] of columns.entries()) {
    const [raw, cast, value] = [`c${at}`, `q${at}`, `v${at}`];
    const { type } = column;
    const byFile = (sql: (convention?: Convention) => string): string => perFile(files, at, sql);
    const mark = (convention?: Convention): '.' | ',' => (convention === ',' ? ',' : '.');
    if (type === 'text') layers[1]?.push(`${fastText(raw, column, contents)} AS ${value}`);
    else {
      layers[0]?.push(`${byFile((each) => fastCast(raw, column, mark(each)))} AS ${cast}`);
      const read = (each?: Convention): string =>
        `CASE WHEN ${isPlain(raw, cast, column, mark(each))} THEN ${cast} ELSE ${valueSql(d, raw, column, each)} END`;
      layers[1]?.push(`${byFile(read)} AS ${value}`);
    }
    layers[2]?.push(`${byFile((each) => faultSql(d, raw, value, column, each))} AS x${at}`);
  }
  return layers.reduce(
    (from, added) => `SELECT ${['*', ...added].join(', ')} FROM (${from})`,
    cells,
  );
}

/** The SQL for each file's own convention in this column. */
function perFile(
  files: CountedFile[],
  at: number,
  sql: (convention?: Convention) => string,
): string {
  const unusual = files
    .map(({ conventions }) => conventions[at])
    .filter((each) => each === ',' || each === 'mdy');
  const [other] = unusual;
  if (other === undefined || unusual.length === files.length) return sql(other);
  const indexes = files.flatMap(({ conventions }, index) =>
    conventions[at] === other ? [index] : [],
  );
  return `CASE WHEN list_contains([${indexes.join()}], f) THEN ${sql(other)} ELSE ${sql()} END`;
}
