import type { Dialect } from '../sql/dialect';
import { column, type Table } from './table';

/** The columns that rows are matched by. */
export class Keys {
  readonly names: readonly string[];

  constructor(
    private readonly source: Table,
    on: string | readonly string[],
    private readonly ignoreCase = false,
  ) {
    this.names = typeof on === 'string' ? [on] : on;
    if (this.names.length === 0) throw new TypeError('Name at least one key column.');
    for (const name of this.names) column(source, name);
  }

  get isText(): boolean {
    return this.names.every((name) => this.source.columns[name] === 'text');
  }

  /** Whether the key is one column of whole numbers. */
  get isInteger(): boolean {
    return this.names.map((name) => this.source.columns[name]).join() === 'integer';
  }

  /** Each key in the form in which it is compared. `prefix` is a table alias and its dot. */
  compared(d: Dialect, prefix = ''): string[] {
    return this.names.map((name) => {
      const value = prefix + d.id(name);
      return this.ignoreCase && this.source.columns[name] === 'text' ? d.lower(value) : value;
    });
  }

  /** The condition that joins the aliases `l` and `r`. */
  equal(d: Dialect): string {
    const right = this.compared(d, 'r.');
    return this.compared(d, 'l.')
      .map((left, index) => `${left} = ${right[index] ?? ''}`)
      .join(' AND ');
  }

  /** The key as one text, for a message. */
  shown(d: Dialect, prefix = ''): string {
    const parts = this.names.map((name) => `CAST(${prefix}${d.id(name)} AS ${d.types.text})`);
    return `concat_ws(', ', ${parts.join(', ')})`;
  }
}
