/** Brings an input's checked rows into the database, in one pass that also counts them. */
import { MIB } from '../../readers/limits';
import type { InputNeeds, Summary } from '../../sql/compile-plan';
import { inputRelation } from '../../sql/compile-relation';
import { duckdb as d } from '../../sql/dialects/duckdb';
import { Aliases, compileGrouping, selectList } from '../../sql/grouping';
import type { Session } from './session';

/** The column that numbers each checked row's file within its input. */
export const FILE = '_bucketline_file';

/**
 * A scan that guesses nothing: DuckDB's sniffer can drop rows without a word. An empty cell is null,
 * unless the scan is `padded`: then it is '', and null stands for a cell that the row lacks.
 */
export function readCsv(
  paths: string[],
  columns: [name: string, type: string][],
  form: { delimiter: string; header: boolean; longest: number; serial?: boolean; padded?: boolean },
): string {
  // No unquoted cell is a line feed, so none is read as null.
  const padding = `null_padding = true, nullstr = ${d.text('\n')}, allow_quoted_nulls = false, `;
  // No new_line: given '\r\n', DuckDB reads no rows at all.
  return (
    `read_csv([${paths.map((path) => d.text(literalPath(path))).join(', ')}], auto_detect = false, strict_mode = true, ` +
    `compression = 'none', hive_partitioning = false, quote = '"', escape = '"', comment = '', ` +
    `delim = ${d.text(form.delimiter)}, header = ${String(form.header)}, parallel = ${String(!form.serial)}, ` +
    `max_line_size = ${form.longest}, buffer_size = ${8 * MIB}, ${form.padded ? padding : ''}` +
    `columns = {${columns.map(([name, type]) => `${name}: '${type}'`).join(', ')}})`
  );
}

/** The number of a row's file, in one scan of the files with these numbers. */
export function fileNumberSql(indexes: number[]): string {
  const [first = 0] = indexes;
  const inOrder = indexes.every((index, at) => index === first + at);
  const numbered = inOrder
    ? `${first} + file_index`
    : `[${indexes.join()}][CAST(file_index AS INTEGER) + 1]`;
  return `CAST(${indexes.length === 1 ? first : numbered} AS SMALLINT)`;
}

/** File names are ours, but the scratch folder's own path could still read as a pattern. */
export function literalPath(path: string): string {
  return path.replace(/[[*?]/g, '[$&]');
}

/**
 * Computes the summaries straight from `rows`, or else keeps the needed columns, by default all. Returns how many
 * came from each file. Counting reads FILE, and so runs every check, whatever the job selects.
 */
export async function takeRows(
  session: Session,
  input: string,
  rows: string,
  files: number,
  needs: InputNeeds | undefined,
): Promise<number[]> {
  const relation = d.id(inputRelation(input));
  const store = d.id(`_all${inputRelation(input)}`);
  const kept = needs ? [FILE, ...needs.columns.map((name) => d.id(name))].join(', ') : '*';
  const statements = needs?.summaries
    ? summarise(store, rows, files, needs.summaries)
    : [
        `CREATE TABLE ${store} AS SELECT ${kept} FROM (${rows})`,
        `CREATE VIEW ${relation} AS SELECT * EXCLUDE (${FILE}) FROM ${store}`,
        files === 1
          ? `SELECT 0, count(*) FROM ${store}`
          : `SELECT ${FILE}, count(*) FROM ${store} GROUP BY 1`,
      ];
  const counts = new Array<number>(files).fill(0);
  for (const [file, count] of await session.rows(statements.join(';\n'))) {
    counts[Number(file)] = Number(count);
  }
  return counts;
}

/** One aggregate with a grouping set for each summary, and one for the files if there are several. */
function summarise(store: string, rows: string, files: number, summaries: Summary[]): string[] {
  const [keys, measures] = [new Aliases('key'), new Aliases('measure')];
  const views = summaries.map(({ name, node }) => ({
    name,
    ...compileGrouping(d, node, { keys, measures }),
  }));
  const byFile = files > 1 || views.length === 0 ? [keys.of(FILE)] : undefined;
  const counted = byFile ?? views[0]?.set ?? [];
  const sets = [...new Set([...views.map(({ set }) => set.join()), counted.join()])];

  const flags = sets.length > 1 ? keys.names : [];
  const isOf = (set: string[]): string =>
    flags.map((key) => `${key}_off = ${set.includes(key) ? 0 : 1}`).join(' AND ') || 'true';
  const columns = [
    ...keys.names,
    ...flags.map((key) => `CAST(grouping(${key}) AS TINYINT) AS ${key}_off`),
    ...measures.definitions,
    `count(${FILE}) AS _rows`,
  ];
  return [
    `CREATE TABLE ${store} AS SELECT ${columns.join(', ')} FROM (SELECT ${['*', ...keys.definitions].join(', ')} FROM (${rows})) ` +
      `GROUP BY GROUPING SETS (${sets.map((set) => `(${set})`).join(', ')})`,
    ...views.map(
      (view) =>
        `CREATE VIEW ${d.id(view.name)} AS SELECT ${selectList(d, view.columns)} FROM ${store} WHERE ${isOf(view.set)}`,
    ),
    `SELECT ${byFile?.[0] ?? 0}, sum(_rows) FROM ${store} WHERE ${isOf(counted)} GROUP BY ALL`,
  ];
}
