import { counted, quoted } from '../core/names';
import type { Dialect } from '../sql/dialect';
import { type Check, column, lineage, type Shape, table, type Table } from './table';
import { CANDIDATES, didYouMean, inputsOf } from './advice';
import type { Merged } from './columns';
import { Keys } from './keys';

export interface JoinOptions<Name> {
  /** The key: one or more columns that both tables have. */
  on: Name | readonly Name[];
  /** For names. Ids match exactly. */
  ignoreCase?: boolean;
}

type Joiner = <L extends Shape, R extends Shape>(
  left: Table<L>,
  right: Table<R>,
  options: JoinOptions<keyof L & keyof R & string>,
) => Table<Merged<L, R>>;

/** A row for each pair with the same key. Keys that find no partner are counted in a warning. */
export const join: Joiner = (left, right, options) => joined('INNER', left, right, options);

/** As `join`, but a row of `left` with no partner stays, with nulls. */
export const leftJoin: Joiner = (left, right, options) => joined('LEFT', left, right, options);

const EXAMPLES = 5;

function joined<S extends Shape>(
  kind: 'INNER' | 'LEFT',
  left: Table,
  right: Table,
  { on, ignoreCase }: JoinOptions<string>,
): Table<S> {
  const keys = new Keys(left, on, ignoreCase);
  for (const name of keys.names) {
    const [a, b] = [column(left, name).type, column(right, name).type];
    if (a !== b) throw new TypeError(`The key ${name} is ${a} on one side and ${b} on the other.`);
  }
  const added = Object.entries(right.columns).filter(([name]) => !keys.names.includes(name));
  const fate = kind === 'LEFT' ? 'Their rows stay, with empty cells.' : 'Their rows are left out.';
  // Where the left side is a chosen few, most of the right side is meant to find no partner.
  const bothWays = kind === 'INNER' && !lineage(left).some(({ filters }) => filters);

  return table([...Object.entries(left.columns), ...added], {
    sources: [left, right],
    select: (d, l, r) => {
      const columns = ['l.*', ...added.map(([name]) => `r.${d.id(name)}`)].join(', ');
      return `SELECT ${columns} FROM ${l} l ${kind} JOIN ${r} r ON ${keys.equal(d)}`;
    },
    checks: (d, l, r) => {
      const sides = [
        { table: left, from: l },
        { table: right, from: r },
      ] as const;
      const checks = [unmatched(d, keys, sides[0], sides[1], fate, true)];
      if (!bothWays) return checks;
      // A shifted cell that matches nothing could be a sensitive one.
      const examples = !lineage(right).some(({ input }) => input?.sensitive);
      return [...checks, unmatched(d, keys, sides[1], sides[0], fate, examples)];
    },
  });
}

interface Side {
  table: Table;
  from: string;
}

function unmatched(
  d: Dialect,
  keys: Keys,
  side: Side,
  other: Side,
  fate: string,
  withExamples: boolean,
): Check {
  const lonely = (l: Side, r: Side): string =>
    `SELECT min(${keys.shown(d, 'l.')}) AS k FROM ${l.from} l ANTI JOIN ${r.from} r ` +
    `ON ${keys.equal(d)} GROUP BY ${keys.compared(d, 'l.').join(', ')}`;
  return {
    sql:
      `WITH lonely AS (${lonely(side, other)}) ` +
      `SELECT k, (SELECT count(*) FROM lonely) AS n FROM lonely ORDER BY k LIMIT ${EXAMPLES}`,
    candidates: keys.isText ? `${lonely(other, side)} ORDER BY k LIMIT ${CANDIDATES}` : undefined,
    explain: (rows, candidates) => {
      const total = Number(rows[0]?.[1]);
      const examples = rows.map(([key]) => {
        const guess = didYouMean(key ?? '', candidates);
        return quoted(key ?? '') + (guess === undefined ? '' : ` (did you mean ${quoted(guess)}?)`);
      });
      const list = `: ${examples.join(', ')}${total > rows.length ? ' and others' : ''}`;
      const what = counted(total, `${keys.names.join(', ')} value`);
      return [
        {
          code: 'UNMATCHED_KEYS',
          message: `${inputsOf(other.table)} has no match for ${what}${withExamples ? list : ''}. ${fate}`,
        },
      ];
    },
  };
}
