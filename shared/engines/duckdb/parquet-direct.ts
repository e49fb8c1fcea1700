/**
 * Checks Parquet files in place with DuckDB, so that a job's queries can read them through a view. Consecutive
 * files with the same columns are checked together, because each statement has a fixed cost.
 */
import { dirname } from 'node:path';
import { holdsSensitive } from '../../job/columns';
import { BAD_COLUMN, cellName, type KernelColumn, LINE } from '../../readers/kernel/columns';
import { Clue } from '../../readers/kernel/protocol';
import { freeDisk } from '../../readers/limits';
import { LISTED_REJECTS, SHOWN_CHARACTERS } from '../../readers/reject-codes';
import type { FileReading } from '../../readers/segments/read-input';
import { bareSql } from '../../readers/values/cells';
import { sumEvidence } from '../../readers/values/clues';
import { duckdb as d } from '../../sql/dialects/duckdb';
import { damagedParquet, HIDE_STATISTICS, type ParquetTable, storedSql } from './parquet';
import { type DirectColumn, isStoredText, type StoredColumn } from './parquet-columns';
import { safeRowBytes, sliceStarts } from './parquet-slices';
import { stage, stagedRowBytes, type Staging } from './parquet-staging';
import { type Session, StatementError } from './session';
import { FILE, MAX_FILES_PER_STATEMENT, FIRST_LINE, storeRows } from './typed-rows';

/** If files average fewer rows than this, storing their rows once is quicker than opening them for each query. */
const SMALL_FILE_ROWS = 5000;
/** Each column is searched by its own query if a group's rows ÷ (files × columns) is at least this. */
const ROWS_FOR_OWN_SEARCH = 5000;
/** If more columns than this need cleaning or may have rejects, converting to CSV is quicker and uses less memory. */
const MOST_SUSPECT_COLUMNS = 16;
/** A view with more UNION ALL branches than this is slow to plan. */
const MOST_GROUPS_IN_A_VIEW = 64;

/** Consecutive files that one statement can read. */
interface Group {
  tables: [ParquetTable, ...ParquetTable[]];
  /** The index of the group's first file among the input's files. */
  firstFile: number;
  columns: DirectColumn[];
  /** Set if the files' columns have been copied to a table, which is then read in their place. */
  staging?: Staging;
}

interface CheckedGroup extends Group {
  readings: FileReading[];
}

/** The Parquet files of one input that are read directly. */
export class DirectParquet {
  private readonly groups: CheckedGroup[] = [];
  private rejectsToList = LISTED_REJECTS;

  constructor(private readonly session: Session) {}

  /**
   * `files` has an entry for each file of the input, which is undefined if the file is not Parquet. Returns the
   * readings by file index. A Parquet file with no reading must be converted to CSV and read that way.
   */
  async check(files: (ParquetTable | undefined)[]): Promise<Map<number, FileReading>> {
    const groups = groupsOf(files);
    const inputRows = rowsIn(groups.flatMap(({ tables }) => tables));
    for (const group of groups) {
      const staging = await this.stageIfSmall(group, inputRows);
      if (await this.checkGroup({ ...group, staging }, false)) continue;
      for (const [at, table] of group.tables.entries())
        await this.checkGroup({ ...group, tables: [table], firstFile: group.firstFile + at }, true);
    }
    return new Map(
      this.groups.flatMap(({ readings, firstFile }) =>
        readings.map((reading, at) => [firstFile + at, reading] as const),
      ),
    );
  }

  /**
   * A query of the checked rows, in the same shape as `typedRows`, and the files that the query reads. With
   * `keepRows`, the rows are stored in the database and the query reads no file.
   */
  async rows(
    relation: string,
    columns: KernelColumn[],
    keepRows: boolean,
  ): Promise<{ rows: string; paths: string[] } | undefined> {
    const { groups } = this;
    if (groups[0] === undefined) return undefined;
    const queries = groups.map((group) => rowsSql(group, columns));
    const readings = groups.flatMap((group) => group.readings);
    const rowsRead = readings.reduce((total, reading) => total + reading.rowsRead, 0);
    const paths = groups.flatMap((group) => (group.staging ? [] : pathsOf(group)));
    const { columns: declared } = groups[0].tables[0].source.sourceFile.declared;
    const mustStore =
      // The job's statements must never open a file that has sensitive cells, or see a rejected row.
      (paths.length > 0 && (keepRows || holdsSensitive(declared))) ||
      readings.some(({ rowsRejected }) => rowsRejected > 0);
    const isQuickerStored =
      rowsRead < SMALL_FILE_ROWS * paths.length || groups.length > MOST_GROUPS_IN_A_VIEW;
    if (!mustStore && !isQuickerStored) {
      if (paths.length > 0) this.session.diagnoseFailures(() => this.requireUndamaged());
      return { rows: queries.join(' UNION ALL '), paths };
    }
    try {
      const rows = await storeRows(this.session, `_direct${relation}`, queries);
      for (const { staging } of groups)
        if (staging) await this.session.rows(`DROP TABLE ${staging.table}`);
      return { rows, paths: [] };
    } catch (error) {
      if (error instanceof StatementError) await this.requireUndamaged();
      throw error;
    }
  }

  private async stageIfSmall(
    { tables, firstFile }: Group,
    inputRows: number,
  ): Promise<Staging | undefined> {
    const [first] = tables;
    if (tables.length === 1 || rowsIn(tables) >= SMALL_FILE_ROWS * tables.length) return undefined;
    const safeBytes = safeRowBytes(first, rowsIn(tables), freeDisk(dirname(first.source.path)));
    const longest = Math.min(safeBytes, stagedRowBytes(first, inputRows));
    const name = d.id(`_staged${firstFile}_${first.source.sourceFile.input}`);
    return longest > 0 ? stage(this.session, name, tables, longest) : undefined;
  }

  /**
   * Adds the group to `this.groups` if it can be read directly. Returns false if its files should be tried one by
   * one, because DuckDB cannot decode one of them, or their text may be too large for the memory or the disk.
   * With `measure`, the group is a single file, whose text is measured in full instead of being estimated.
   */
  private async checkGroup(group: Group, measure: boolean): Promise<boolean> {
    const { session } = this;
    const [table] = group.tables;
    const room = freeDisk(dirname(table.source.path));
    try {
      const stored = storedSql([table.path], table);
      if (measure && (await sliceStarts(session, { ...table, stored }, room)).length > 1)
        return false;
      const rows = rowsIn(group.tables);
      const longest = measure || group.staging ? Infinity : safeRowBytes(table, rows, room);
      const columns = longest > 0 && (await this.simplifyColumns(group, rows, longest));
      if (!columns) return false;
      const suspects = columns.filter(({ suspicions }) => suspicions.length > 0).length;
      if (suspects > MOST_SUSPECT_COLUMNS) {
        if (group.staging) await session.rows(`DROP TABLE ${group.staging.table}`);
        return true;
      }
      const readings = group.tables.map(emptyReading);
      const checked = { ...group, columns, readings };
      if (suspects > 0) await this.findRejects(checked);
      this.groups.push(checked);
      return true;
    } catch (error) {
      if (error instanceof StatementError) return false;
      throw error;
    }
  }

  /**
   * Searches each column for suspicious values, and drops the rules of the columns that have none. Returns
   * undefined if a row has more than `longest` bytes of text.
   */
  private async simplifyColumns(
    group: Group,
    rows: number,
    longest: number,
  ): Promise<DirectColumn[] | undefined> {
    const [table] = group.tables;
    const from = storedRowsSql(group, HIDE_STATISTICS.forConditions);
    const hasRow = async (condition: string): Promise<boolean> =>
      (await this.session.rows(`SELECT 1 FROM (${from}) WHERE ${condition} LIMIT 1`)).length > 0;
    const anyRow = async (conditions: string[]): Promise<boolean> => {
      for (const condition of conditions) if (await hasRow(condition)) return true;
      return false;
    };

    // A search also stops at a long text, so that a file that repeats a long text is not read to its end.
    const isLimited = longest < Infinity;
    const longestCell = Math.floor(longest / table.columns.filter(isStoredText).length);
    const searches = group.columns.map(({ suspicions }, at) => {
      const stored = table.columns[at] as StoredColumn;
      const [first, ...others] = suspicions;
      if (!isLimited || !isStoredText(stored)) return suspicions;
      return [`(strlen(${stored.withStatistics}) > ${longestCell} OR ${first})`, ...others];
    });
    const anyOf = (conditions: string[]): string => ['false', ...conditions].join(' OR ');
    const filesToOpen = group.staging ? 1 : group.tables.length;
    const isLarge = rows >= ROWS_FOR_OWN_SEARCH * filesToOpen * table.width;
    let areSuspect: boolean[] = [];
    if (isLarge) for (const conditions of searches) areSuspect.push(await anyRow(conditions));
    if (isLarge ? areSuspect.includes(true) : await hasRow(anyOf(searches.flat()))) {
      if (isLimited && (await hasRow(`${table.textBytes} > ${longest}`))) return undefined;
      if (!isLarge) {
        const flags = searches.map((conditions) => `bool_or(${anyOf(conditions)})`);
        const [found = []] = await this.session.rows(`SELECT ${flags.join(', ')} FROM (${from})`);
        areSuspect = found.map((flag) => flag === 'true');
      }
    }
    return group.columns.map((column, at) =>
      areSuspect[at]
        ? column
        : { value: column.usualValue, usualValue: column.usualValue, faults: [], suspicions: [] },
    );
  }

  /**
   * Reads every used column, to detect damage. The searches skip pages, so a later statement may be the first to
   * hit it.
   */
  private async requireUndamaged(): Promise<void> {
    for (const table of this.groups.flatMap(({ tables }) => tables)) {
      const { source, path, columns } = table;
      const hashes = columns.map(({ value }) => `max(hash(${value}))`);
      await this.session
        .rows(`SELECT ${hashes.join(', ')} FROM (${storedSql([path], table)})`, false)
        .catch((error: unknown) => {
          throw error instanceof StatementError ? damagedParquet(source.sourceFile.name) : error;
        });
    }
  }

  /** Adds the rejects and the rounded ids to the group's readings. */
  private async findRejects(group: CheckedGroup): Promise<void> {
    const { columns, readings, tables } = group;
    const faults = faultsOf(group);
    const fault = firstFaultSql(group, (nth) => nth);
    const totals = columns.map(({ isRoundedId }) =>
      isRoundedId ? `count(*) FILTER (${isRoundedId})` : '0',
    );
    const counted = await this.session.rows(
      `SELECT nth_file, count(${fault}), ${totals.join(', ')} FROM ${fromSql(group)} GROUP BY nth_file`,
    );
    for (const [file, rejected, ...roundedIds] of counted) {
      const reading = readings[Number(file)] as FileReading;
      reading.rowsRejected = Number(rejected);
      reading.hasBadRows = reading.rowsRejected > 0;
      reading.evidence = roundedIds.map((count) =>
        Object.assign(sumEvidence([]), { [Clue.CutIds]: Number(count) }),
      );
    }
    if (this.rejectsToList === 0 || !readings.some(({ hasBadRows }) => hasBadRows)) return;

    const cell = holdsSensitive(tables[0].source.sourceFile.declared.columns)
      ? 'NULL'
      : firstFaultSql(
          group,
          (_, at) => `left(${tables[0].columns[at]?.text}, ${SHOWN_CHARACTERS})`,
        );
    const listed = await this.session.rows(
      `SELECT nth_file, n + 1, ${fault} AS fault, nullif(${cell}, '') FROM ${fromSql(group)} ` +
        `WHERE fault IS NOT NULL ORDER BY 1, 2 LIMIT ${this.rejectsToList}`,
    );
    for (const [file, line, nth, value = null] of listed) {
      const { column, code } = faults[Number(nth)] as (typeof faults)[number];
      readings[Number(file)]?.rejects.push({ line: Number(line), column, code, value });
    }
    this.rejectsToList -= listed.length;
  }
}

function groupsOf(files: (ParquetTable | undefined)[]): Group[] {
  const groups: Group[] = [];
  for (const [at, table] of files.entries()) {
    if (table?.direct === undefined) continue;
    const last = groups.at(-1);
    const isAlike = files[at - 1]?.direct !== undefined && last?.tables[0].shape === table.shape;
    if (isAlike && last.tables.length < MAX_FILES_PER_STATEMENT) last.tables.push(table);
    else groups.push({ tables: [table], firstFile: at, columns: table.direct });
  }
  return groups;
}

function pathsOf({ tables }: Group): string[] {
  return tables.map(({ path }) => path);
}

function rowsIn(tables: ParquetTable[]): number {
  return tables.reduce((total, { rows }) => total + rows, 0);
}

function storedRowsSql(group: Group, hide = HIDE_STATISTICS.forQueries): string {
  return group.staging?.sql ?? storedSql(pathsOf(group), group.tables[0], hide);
}

function fromSql(group: Group): string {
  const defined = group.columns.flatMap(({ value, definition }) =>
    definition ? `${definition} AS ${value}` : [],
  );
  return `(SELECT ${['*', ...defined].join(', ')} FROM (${storedRowsSql(group)}))`;
}

function emptyReading({ source, rows }: ParquetTable): FileReading {
  return {
    sourceFile: source.sourceFile,
    readAs: source.readAs,
    decimalMark: '.',
    rowsRead: rows,
    rowsRejected: 0,
    hasBadRows: false,
    lineCounts: {},
    rejects: [],
    parts: [],
    mayCompose: [],
    evidence: [],
    warnings: [],
  };
}

/** Lists every fault of every column, in order of precedence. */
function faultsOf({ columns }: Group): { condition: string; code: string; column: number }[] {
  return columns.flatMap(({ faults }, column) =>
    faults.map(([condition, code]) => ({ condition, code, column })),
  );
}

/** The SQL that gives `result` for a row's first fault, and null for a good row. */
function firstFaultSql(
  group: Group,
  result: (nth: number, column: number) => string | number,
): string {
  const branches = faultsOf(group).map(
    ({ condition, column }, nth) => `WHEN ${condition} THEN ${result(nth, column)}`,
  );
  return branches.length > 0 ? `(CASE ${branches.join(' ')} END)` : 'NULL';
}

function rowsSql(group: CheckedGroup, wanted: KernelColumn[]): string {
  const { columns, tables, readings, firstFile } = group;
  const hasRejects = readings.some(({ rowsRejected }) => rowsRejected > 0);
  const badColumn = hasRejects ? firstFaultSql(group, (_, column) => column) : 'NULL';
  const sqlOf = ({ name, reads }: KernelColumn): string | undefined => {
    if (name === LINE) return 'n';
    if (name === BAD_COLUMN) return `CAST(${badColumn} AS INTEGER)`;
    if (name !== cellName(reads)) return columns[reads]?.value;
    const text = tables[0].columns[reads]?.text ?? 'NULL';
    return `nullif(${bareSql(d, text, { type: 'text', trim: false })}, '')`;
  };
  const list = [
    ...wanted.filter(({ isStored }) => isStored).map((each) => `${sqlOf(each)} AS ${each.name}`),
    `${firstFile} + nth_file AS ${FILE}`,
    `1 AS ${FIRST_LINE}`,
  ];
  // A job's check may fail in an earlier column than this fault, so the checks must see the rejected rows too.
  const keepsBadRows = wanted.some(({ name }) => name === BAD_COLUMN);
  const where = hasRejects && !keepsBadRows ? ` WHERE ${badColumn} IS NULL` : '';
  return `SELECT ${list.join(', ')} FROM ${fromSql(group)}${where}`;
}
