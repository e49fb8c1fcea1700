/** The rules of `otherColumns: 'keep'` that need no file: which inputs may have it, and how tables name such columns. */
import { sourcesOf } from '../plan/explain';
import { scansOf } from '../plan/lineage';
import type { Relation } from '../plan/relation';
import { type Field, namesOf } from '../schema/schema';
import { BATCH_COLUMN, VALIDITY } from '../schema/tables';
import { oneOf } from '../transforms/operands';
import { rename } from '../transforms/relations/columns';
import { type Columns, holdsSensitive } from './columns';

interface Input {
  columns: Columns;
  otherColumns?: 'keep';
  lines?: boolean;
  source?: object;
}

/** A plan that is made before any file is opened has this column for an input that declares none. */
export const PLACEHOLDER: Field = { name: 'other_columns', type: 'text' };

export function keepsOtherColumns({ inputs }: { inputs: Record<string, Input> }): boolean {
  return Object.values(inputs).some(({ otherColumns }) => otherColumns !== undefined);
}

/** Throws if the input has `otherColumns` and cannot keep them. */
export function checkOtherColumns(name: string, input: Input): void {
  if (input.otherColumns === undefined) return;
  oneOf(`The input ${name}: otherColumns`, input.otherColumns, ['keep']);
  const refuse = (reason: string): never => {
    throw new TypeError(`The input ${name} cannot have otherColumns: 'keep', because ${reason}`);
  };
  if (holdsSensitive(input.columns)) {
    refuse(
      'it has a sensitive() or pseudonym() column. If a file gave that column another header, its cells would be published. Declare each column that the job needs.',
    );
  }
  if (input.lines) refuse('it is read as lines, and so has only one column.');
  if (input.source) refuse('it reads a table. Declare the columns in the job that writes it.');
}

/** Returns `name`, or else `name_2`, `name_3` and so on, and adds the result to `taken`, which is in lower case. */
export function claimName(name: string, taken: Set<string>): string {
  let free = name;
  for (let count = 2; taken.has(free.toLowerCase()); count++) free = `${name}_${count}`;
  taken.add(free.toLowerCase());
  return free;
}

/** The names that a table, or DuckDB's scan of one, uses for itself. */
const RESERVED_IN_TABLES = [BATCH_COLUMN, ...VALIDITY, 'file_index'];

/**
 * Gives the undeclared columns names that a Delta table allows: `Order Date` becomes `order_date`. They are in lower
 * case, so that the name does not depend on which batch's spelling came first.
 */
export function withTableNames(rows: Relation): Relation {
  const kept = scansOf(rows).flatMap(({ input, kept = [] }) =>
    kept.map((name) => ({ input, name })),
  );
  if (kept.length === 0) return rows;
  const isKept = (column: string): boolean =>
    kept.some(
      ({ input, name }) =>
        // A join may have added a suffix.
        column.startsWith(name) && copiesOnly(rows, column, name, `${input}.${name}`),
    );
  const names = namesOf(rows.schema);
  const others = new Set(names.filter(isKept));
  const own = names.filter((name) => !others.has(name)).map((name) => name.toLowerCase());
  const taken = new Set([...RESERVED_IN_TABLES, ...own]);
  // A name that needs no change keeps it, whatever other headers the batch has.
  const changes = (name: string): number => Number(tableName(name) !== name);
  const ordered = [...others].sort((a, b) => changes(a) - changes(b));
  return rename(
    rows,
    ordered.map((name) => [name, claimName(tableName(name), taken)]),
  );
}

/** Whether `column` holds the input's column `source`. Any column of a SQL step may seem to, so its name must match. */
function copiesOnly(rows: Relation, column: string, name: string, source: string): boolean {
  const sources = sourcesOf(rows, column);
  return sources.includes(source) && (column === name || sources.length === 1);
}

/** Latin letters that have no accent to drop. */
const PLAIN_LETTERS: Record<string, string> = {
  ...{ ß: 'ss', æ: 'ae', œ: 'oe', þ: 'th' },
  ...{ ø: 'o', ł: 'l', đ: 'd', ð: 'd', ı: 'i' },
};

/** Accents are dropped, and a letter of another script is written as its code point, as in `u540d`. */
function tableName(header: string): string {
  const name = header
    .toLowerCase()
    .normalize('NFD')
    .replaceAll(/[\u0300-\u036f]/g, '')
    .replaceAll(
      /(?!\w)[\p{L}\p{N}\p{M}]/gu,
      (letter) => PLAIN_LETTERS[letter] ?? `u${letter.codePointAt(0)?.toString(16)}`,
    )
    .replaceAll(/^\W+|(?<=\w)\W+$/g, '')
    .replaceAll(/\W+/g, '_');
  return /^[a-z_]/.test(name) ? name : `_${name}`;
}
