import type { Keys, SortKey } from '../plan/relation';
import { fieldOf, type Schema } from '../schema/schema';
import type { Dialect } from './dialects/dialect';

/** What follows ORDER BY. */
export function orderSql(d: Dialect, keys: readonly SortKey[]): string {
  return keys
    .map((key) => `${d.id(key.name)} ${key.direction.toUpperCase()} NULLS LAST`)
    .join(', ');
}

/** The SQL of the columns that rows are matched by. A `prefix` is a table's alias and its dot. */
export class KeySql {
  constructor(
    private readonly d: Dialect,
    private readonly keys: Keys,
    private readonly schema: Schema,
  ) {}

  get isText(): boolean {
    return this.keys.names.every((name) => fieldOf(this.schema, name).type === 'text');
  }

  /** Each key in the form in which it is compared. */
  compared(prefix = ''): string[] {
    const { d, keys } = this;
    return keys.names.map((name) => {
      const value = prefix + d.id(name);
      return keys.ignoreCase && fieldOf(this.schema, name).type === 'text' ? d.lower(value) : value;
    });
  }

  /** The condition that joins the aliases `l` and `r`. */
  equal(): string {
    const right = this.compared('r.');
    return this.compared('l.')
      .map((left, index) => `${left} = ${right[index] ?? ''}`)
      .join(' AND ');
  }

  /** The key as one text, for a message. */
  shown(prefix = ''): string {
    const { d, keys } = this;
    const parts = keys.names.map(
      (name) => `coalesce(CAST(${prefix}${d.id(name)} AS ${d.types.text}), '')`,
    );
    return `concat_ws(', ', ${parts.join(', ')})`;
  }

  /** A query of one boolean: true only if no key of `from` comes twice. */
  areUnique(from: string): string {
    const key = this.compared().join(', ');
    const types = this.keys.names.map((name) => fieldOf(this.schema, name).type);
    // Ids tend to be close together. With a bit for each, 32 of them make one group.
    const bits = `bit_or(CAST(1 AS BIGINT) << CAST(${key} & 31 AS INTEGER))`;
    const repeated =
      types.join() === 'integer'
        ? `GROUP BY ${this.d.shiftRight(key, 5)} HAVING count(*) > coalesce(bit_count(${bits}), 1)`
        : `GROUP BY ${key} HAVING count(*) > 1`;
    return `SELECT count(*) = 0 FROM (SELECT 1 FROM ${from} ${repeated})`;
  }
}
