import { BucketlineError } from '../core/errors';
import { quoted } from '../core/names';
import type { Dialect } from '../sql/dialect';
import type { Shape, Table } from './table';
import { inputsOf } from './advice';
import { Keys } from './keys';

/**
 * One row a key, so that joining it multiplies nothing. Repeats with the same values count once;
 * with different values the run fails, naming the key.
 */
export function lookup<S extends Shape>(
  source: Table<S>,
  key: (keyof S & string) | readonly (keyof S & string)[],
  { ignoreCase = false }: { ignoreCase?: boolean } = {},
): Table<S> {
  const keys = new Keys(source, key, ignoreCase);
  const names = Object.keys(source.columns);
  const others = names.filter((name) => !keys.names.includes(name));

  const distinct = (d: Dialect, from: string): string => {
    const columns = names.map((name) =>
      others.includes(name) ? `s.${d.id(name)}` : `min(s.${d.id(name)}) AS ${d.id(name)}`,
    );
    const groups = [...keys.compared(d, 's.'), ...others.map((name) => `s.${d.id(name)}`)];
    return `SELECT ${columns.join(', ')} FROM ${from} s GROUP BY ${groups.join(', ')}`;
  };

  return {
    columns: source.columns,
    recipe: {
      sources: [source],
      select: distinct,
      shortcut: (d, from) =>
        `SELECT count(*) = 0 FROM (SELECT 1 FROM ${from} ${repeated(d, keys)})`,
      checks: (d, from) => [
        {
          sql:
            `SELECT min(${keys.shown(d)}) FROM (${distinct(d, from)}) ` +
            `GROUP BY ${keys.compared(d).join(', ')} HAVING count(*) > 1 ORDER BY 1 LIMIT 5`,
          explain: (rows) => {
            const list = rows.map(([value]) => quoted(value ?? '')).join(', ');
            throw new BucketlineError(
              'CONFLICTING_KEY',
              `${inputsOf(source)} gives different values for the same ${keys.names.join(', ')}: ${list}. Keep one row for each, and run again.`,
            );
          },
        },
      ],
    },
  };
}

/** Keeps the groups in which a key may come twice. */
function repeated(d: Dialect, keys: Keys): string {
  const key = keys.compared(d).join(', ');
  if (!keys.isInteger) return `GROUP BY ${key} HAVING count(*) > 1`;
  // Ids tend to be close together. With a bit for each, 32 of them make one group.
  const bits = `bit_or(CAST(1 AS BIGINT) << CAST(${key} & 31 AS INTEGER))`;
  return `GROUP BY ${key} >> 5 HAVING count(*) > coalesce(bit_count(${bits}), 1)`;
}
