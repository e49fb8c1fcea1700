/**
 * Reads the structs, maps and lists of a Parquet file. DuckDB writes the file as JSON Lines, in which
 * `readers/json/` then finds the rows and the columns, by the same rules as for any JSON.
 */
import { statSync, unlinkSync } from 'node:fs';
import { dirname } from 'node:path';
import { foldName } from '../../core/names';
import type { ParquetSource, Source } from '../../readers/format';
import { KeyMatcher, keyRules, stepsOf } from '../../readers/json/keys';
import { openJsonCopy } from '../../readers/json/open';
import { freeDisk, outOfDisk } from '../../readers/limits';
import { duckdb as d } from '../../sql/dialects/duckdb';
import { damagedParquet, parquetSchema } from './parquet';
import { pathListSql } from './paths';
import { type Session, StatementError } from './session';

/** Matches a quoted field name, which must be left alone, or else the type FLOAT. */
const FLOAT = /"(?:[^"]|"")*"|\bFLOAT(?=[,)[]|$)/g;

/** Returns any other source as it is, and so too a Parquet file of which the input reads only plain columns. */
export async function withNestedParquet(
  session: Session,
  source: Source,
  signal?: AbortSignal,
): Promise<Source> {
  if (source.kind !== 'parquet') return source;
  const { sourceFile } = source;
  const [step] = stepsOf(sourceFile).map(foldName);
  const rules = keyRules(sourceFile, 0);
  const keepsAll = sourceFile.declared.otherColumns !== undefined;
  if (step === undefined && rules.parents.length === 0) return source;
  const schema = await parquetSchema(session, source);
  const isRead = schema.some(
    ({ name, isNested }) => isNested && rules.parents.map(foldName).includes(foldName(name)),
  );
  if (step === undefined && !isRead) return source;

  const matcher = new KeyMatcher(rules);
  const isOnPath = (name: string): boolean => foldName(name).split('.')[0] === step;
  // If the path is wrong, every column is written, so that the error can list them.
  const isLost = step !== undefined && !schema.some(({ name }) => isOnPath(name));
  const path = await parquetToJson(
    session,
    source,
    (name) => isLost || (keepsAll && step === undefined) || isOnPath(name) || matcher.uses(name),
  );
  unlinkSync(source.path);
  return openJsonCopy({ ...source, path }, signal);
}

/** Writes the chosen top-level columns as JSON Lines, and returns the path of that file. */
export async function parquetToJson(
  session: Session,
  source: ParquetSource,
  isChosen: (name: string) => boolean,
  mostRows?: number,
): Promise<string> {
  const schema = await parquetSchema(session, source);
  const list = schema.flatMap(({ name, type }, at) =>
    isChosen(name) ? `${exactSql(`c${at}`, type)} AS ${d.id(name)}` : [],
  );
  const scan = `read_parquet(${pathListSql([source.path])}, hive_partitioning = false, binary_as_string = true)`;
  const names = schema.map((_, at) => `c${at}`).join(', ');
  const rows = `SELECT ${list.join(', ')} FROM ${scan} AS file(${names}) LIMIT ${mostRows ?? 'ALL'}`;
  const target = `${source.path}.json`;
  const room = freeDisk(dirname(target));
  try {
    await session.rows(
      `SET preserve_insertion_order = true; ` +
        `COPY (${rows}) TO ${d.text(target)} (FORMAT json, COMPRESSION none); ` +
        `SET preserve_insertion_order = false`,
    );
  } catch (error) {
    if (!(error instanceof StatementError)) throw error;
    const { name } = source.sourceFile;
    throw /No space left/.test(error.detail()) ? outOfDisk(name, room) : damagedParquet(name);
  }
  if (statSync(target).size > room) throw outOfDisk(source.sourceFile.name, room);
  return target;
}

/** The FLOAT 1.1 means 1.1, but JSON would get 1.100000023841858. Converting it through text prevents that. */
function exactSql(value: string, type: string): string {
  const as = (other: string): string =>
    type.replace(FLOAT, (found) => (found === 'FLOAT' ? other : found));
  return as('DOUBLE') === type
    ? value
    : `CAST(CAST(${value} AS ${as('VARCHAR')}) AS ${as('DOUBLE')})`;
}
