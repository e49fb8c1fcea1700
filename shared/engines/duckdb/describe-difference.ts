/** Describes how two sets of rows differ: the counts, the columns, the sums and a few examples. */
import type { ColumnDifference, ExampleRow, RowDifference } from '../../schema/differences';
import { type Field, isNumber, type Schema, typeName } from '../../schema/schema';
import { asTextSql } from '../../sql/as-text';
import { sqlType } from '../../sql/dialects/dialect';
import { duckdb as d } from '../../sql/dialects/duckdb';
import { type Session, StatementError } from './session';
import { compareRelations } from './tables/difference';

/** How many rows are shown of each kind: changed, removed and added. */
const EXAMPLES = 3;
const HIDDEN = '(hidden)';

/** One side of a comparison. */
export interface Side {
  schema: Schema;
  /** What follows FROM in a query for the rows. It may leave out rows that the other side has too. */
  from: string;
  /** The same for all the rows, if `from` leaves some out. It is called only if the sides differ. */
  all?: () => Promise<string>;
}

export interface Comparison {
  /** A side is absent for an output or a table that is new, or is gone. */
  before?: Side;
  after?: Side;
  /** The columns that identify a row on both sides. */
  key: readonly string[];
  /** Show a cell of `before` only if an added row has the same value in that column. */
  hidesBefore: boolean;
}

/** A column of either side. */
interface Column {
  name: string;
  /** How it is compared. The name is a number, because DuckDB takes names that differ in case for the same. */
  field: Field;
  before?: Field;
  after?: Field;
}

const idOf = ({ field }: Column): string => d.id(field.name);
const isShared = ({ before, after }: Column): boolean => !!before && !!after;

/**
 * Returns undefined if both sides have the same columns and rows. A column that only one side has is null on the
 * other side, and a column whose type changes is compared as text.
 */
export async function describeDifference(
  session: Session,
  comparison: Comparison,
): Promise<RowDifference | undefined> {
  const { before, after, key } = comparison;
  const columns = columnsOf(comparison);
  const shared = columns.filter(isShared);
  const isOnlyColumns =
    shared.length > 0 &&
    shared.length < columns.length &&
    (await compare(session, comparison, shared)).every((count) => count === 0);
  const [removed = 0, added = 0] = await compare(session, comparison, columns);

  const keys = columns.filter(({ name }) => key.includes(name));
  const on = keys
    .map((each) => `r.${idOf(each)} IS NOT DISTINCT FROM a.${idOf(each)}`)
    .join(' AND ');
  const [changed = 0, ...counts] =
    removed === 0 || added === 0
      ? []
      : keys.length > 0
        ? await countChangedCells(session, columns, on)
        : [0, ...(await countUnmatchedCells(session, columns, Math.min(removed, added)))];
  const described = columns.map((column, at): ColumnDifference => {
    const [typeBefore, typeAfter] = [column.before, column.after].map((f) => f && typeName(f));
    return { name: column.name, typeBefore, typeAfter, rows: counts[at] ?? 0 };
  });
  const differing = described.filter(
    (column) => before && after && (column.rows > 0 || column.typeBefore !== column.typeAfter),
  );
  if (removed + added + differing.length === 0) return undefined;

  const isDiffering = ({ name }: Column): boolean => differing.some((each) => each.name === name);
  const groups = {
    keys,
    differing: columns.filter((each) => !keys.includes(each) && isDiffering(each)),
    others: columns.filter((each) => !keys.includes(each) && !isDiffering(each)),
  };
  return {
    ...{ added: added - changed, removed: removed - changed, changed },
    columns: differing,
    isOnlyColumns,
    sums: await sumsOf(session, comparison, columns),
    examples: await examplesOf(session, groups, on, comparison.hidesBefore),
  };
}

function columnsOf({ before, after }: Comparison): Column[] {
  const names = [...(after?.schema ?? []), ...(before?.schema ?? [])].map(({ name }) => name);
  return [...new Set(names)].map((name, at) => {
    const [was, is] = [before, after].map((side) => side?.schema.find((f) => f.name === name));
    const type = was && is && typeName(was) !== typeName(is) ? undefined : (is ?? was);
    return { name, field: { type: 'text', ...type, name: `_${at}` }, before: was, after: is };
  });
}

/** Creates the views `_removed` and `_added` over these columns, and counts the rows of each. */
async function compare(
  session: Session,
  comparison: Comparison,
  columns: Column[],
): Promise<number[]> {
  const rowsOf = (which: 'before' | 'after'): string => {
    const cells = columns.map((column) => {
      const { field, [which]: own } = column;
      const value =
        own === undefined
          ? `CAST(NULL AS ${sqlType(d, field)})`
          : field.type === 'text'
            ? asTextSql(d, d.id(own.name), own)
            : d.id(own.name);
      return `${value} AS ${idOf(column)}`;
    });
    return `(SELECT ${cells.join(', ')} FROM ${comparison[which]?.from ?? 'range(0)'})`;
  };
  const schema = columns.map(({ field }) => field);
  await compareRelations(session, schema, { before: rowsOf('before'), after: rowsOf('after') });
  return numbersOf(
    session,
    'SELECT (SELECT count(*) FROM _removed), (SELECT count(*) FROM _added)',
  );
}

async function numbersOf(session: Session, sql: string): Promise<number[]> {
  return ((await session.rows(sql))[0] ?? []).map(Number);
}

/** SQL takes -0.0 for 0.0, so cells are compared as text. */
const textOf = (value: string): string => `CAST(${value} AS VARCHAR)`;

/** Counts the keys that both sides have with other values, and then the changed cells of each column. */
function countChangedCells(session: Session, columns: Column[], on: string): Promise<number[]> {
  const counts = columns
    .map(idOf)
    .map(
      (id) =>
        `count(CASE WHEN ${textOf(`r.${id}`)} IS DISTINCT FROM ${textOf(`a.${id}`)} THEN 1 END)`,
    );
  const sql = `SELECT count(*), ${counts.join(', ')} FROM _removed r JOIN _added a ON ${on}`;
  return numbersOf(session, sql);
}

/**
 * Without a key, nothing says which added row replaces which removed one. So this counts, for each column, how many
 * of the `pairs` must differ in it however the rows are paired.
 */
async function countUnmatchedCells(
  session: Session,
  columns: Column[],
  pairs: number,
): Promise<number[]> {
  const counts = [];
  for (const id of columns.map(idOf)) {
    const values = (view: string): string => `SELECT ${textOf(id)} FROM ${view}`;
    const common = `SELECT count(*) FROM (${values('_removed')} INTERSECT ALL ${values('_added')})`;
    counts.push(pairs - ((await numbersOf(session, common))[0] ?? 0));
  }
  return counts;
}

async function sumsOf(
  session: Session,
  { before, after, hidesBefore }: Comparison,
  columns: Column[],
): Promise<RowDifference['sums']> {
  const [was, is] = [await sumsOfSide(session, before), await sumsOfSide(session, after)];
  return columns
    .filter(({ name }) => is.has(name) || (was.has(name) && !hidesBefore))
    .map(({ name }) => ({
      column: name,
      before: was.get(name) ?? null,
      after: is.get(name) ?? null,
    }));
}

async function sumsOfSide(session: Session, side?: Side): Promise<Map<string, string | null>> {
  const fields = side?.schema.filter(({ type }) => isNumber(type)) ?? [];
  if (side === undefined || fields.length === 0) return new Map();
  const from = (await side.all?.()) ?? side.from;
  // A floating-point sum depends on the order of the rows in its last digits, so those are left out.
  const rounded = ({ name }: Field): string =>
    `printf('%.13g', fsum(CAST(${d.id(name)} AS DOUBLE)))`;
  const exact = (field: Field): string =>
    field.type === 'decimal' ? rounded(field) : textOf(`sum(${d.id(field.name)})`);
  const query = (sumOf: typeof exact): ReturnType<Session['rows']> =>
    session.rows(`SELECT ${fields.map(sumOf).join(', ')} FROM ${from}`);
  const [sums = []] = await query(exact).catch((error: unknown) => {
    // An exact sum holds 38 digits.
    if (error instanceof StatementError && error.kind === 'Out of Range') return query(rounded);
    throw error;
  });
  return new Map(fields.map(({ name }, at) => [name, sums[at] ?? null]));
}

/** The rows are sorted by what stays the same, so that a row is usually followed by the row that replaces it. */
async function examplesOf(
  session: Session,
  { keys, differing, others }: Record<'keys' | 'differing' | 'others', Column[]>,
  on: string,
  hidesBefore: boolean,
): Promise<RowDifference['examples']> {
  // Without a key, the first column that stays the same tells the reader which row is meant.
  const label = keys.length > 0 ? keys : others.slice(0, 1);
  const shown = [...new Set([...label, ...differing, ...others])];
  const order = (keys.length > 0 ? keys : [...others, ...differing]).map(idOf).join(', ');
  const joins = keys.length > 0 ? ['SEMI', 'ANTI'] : [undefined];
  const samples = joins.flatMap((join, kind) =>
    ['_removed r', '_added a'].map((own, side, both) => {
      const from = join ? `${own} ${join} JOIN ${both[1 - side]} ON ${on}` : own;
      return `(SELECT ${kind} AS kind, ${side} AS side, * FROM ${from} ORDER BY ${order} LIMIT ${EXAMPLES})`;
    }),
  );
  const cells = shown.map((column) => {
    const value = `sample.${idOf(column)}`;
    const text = asTextSql(d, value, column.field);
    const isSafe = `side = 1 OR ${value} IS NULL OR ${value} IN (SELECT ${idOf(column)} FROM _added)`;
    return hidesBefore ? `CASE WHEN ${isSafe} THEN ${text} ELSE ${d.text(HIDDEN)} END` : text;
  });
  const found = await session.rows(
    `SELECT side, ${cells.join(', ')} FROM (${samples.join(' UNION ALL ')}) sample ORDER BY kind, ${order}, side`,
  );
  const rows = found.map(([side, ...row]): ExampleRow => ({
    side: side === '0' ? 'before' : 'after',
    cells: row,
  }));
  return {
    columns: shown.map(({ name, field, after }) => ({ ...(after ?? field), name })),
    rows,
    hasHiddenCells: hidesBefore && rows.some((row) => row.cells.includes(HIDDEN)),
  };
}
