/**
 * The SQL that says what a `merge` or a `history` table holds, given its batches' rows. It is standard SQL with
 * window functions, so that it depends on no one engine. The caller decides which rows have to be read.
 */
import { INTERNAL, namesOf, type Schema } from '../schema/schema';
import { BATCH_COLUMN, type TableLayout, VALIDITY } from '../schema/tables';
import type { Dialect } from './dialects/dialect';

/** The position of a row's batch among the batches that are combined. */
const RANK = `${INTERNAL}rank`;
/** True for a row that only records that its batch lacks a key which the batch before it had. */
const ABSENT = `${INTERNAL}absent`;

const [VALID_FROM, VALID_TO] = VALIDITY;

/** In each method, `rows` is a SELECT of `columns`, and `batches` names their batches, first to last. */
export class BatchCombiner {
  /** The columns of a batch's own rows: the table's columns, without a history table's validity columns. */
  readonly columns: Schema;
  /** The columns that uniquely identify a row of the table. */
  readonly identity: readonly string[];
  /** The columns that say whether a row has changed. */
  readonly values: readonly string[];
  /** The condition for a row that is stored as a tombstone, and not in the table. */
  readonly isTombstone: string;

  private readonly own: string;
  private readonly key: string;
  private readonly order: string;

  constructor(
    private readonly d: Dialect,
    private readonly layout: TableLayout,
  ) {
    const { mode, schema, key, order = '', deleted, complete } = layout;
    const isHistory = mode === 'history';
    this.columns = schema.filter(({ name }) => !isHistory || !VALIDITY.some((n) => n === name));
    this.identity = isHistory ? [...key, order] : key;
    this.values = namesOf(this.columns).filter(
      (name) => ![...key, order, BATCH_COLUMN].includes(name),
    );
    const reasons = [
      ...(deleted === undefined ? [] : [`${d.id(deleted)} IS TRUE`]),
      ...(isHistory && complete ? [`${VALID_FROM} IS NULL`] : []),
    ];
    this.isTombstone = `(${reasons.join(' OR ') || 'false'})`;
    this.own = this.list(namesOf(this.columns));
    this.key = this.list(key);
    this.order = d.id(order);
  }

  list(names: readonly string[]): string {
    return names.map((name) => this.d.id(name)).join(', ');
  }

  /** The condition that the rows `a` and `b` are equal in these columns. */
  alike(names: readonly string[]): string {
    const ids = names.map((name) => this.d.id(name));
    return ids.map((id) => `a.${id} IS NOT DISTINCT FROM b.${id}`).join(' AND ');
  }

  /**
   * The table's rows and tombstones. For each identity the greatest `order` wins, and in a tie the last batch.
   * Leave `batches` out if all the rows are from one batch. For a `complete` table, they must be.
   */
  combined(rows: string, batches?: readonly string[]): string {
    const { own, order, layout } = this;
    const best = [...(layout.order === undefined ? [] : [order]), RANK].map((by) => `${by} DESC`);
    const place = `row_number() OVER (PARTITION BY ${this.list(this.identity)} ORDER BY ${best.join(', ')})`;
    const winners = this.where(this.ranked(rows, batches), `${place} = 1`);
    if (layout.mode !== 'history') return winners;

    const window = `(PARTITION BY ${this.key} ORDER BY ${order})`;
    const versions =
      layout.onlyChanges || layout.complete
        ? this.where(winners, `lag(${order}) OVER ${window} IS NULL OR ${this.differs(window)}`)
        : winners;
    return `SELECT ${own}, ${order} AS ${VALID_FROM}, lead(${order}) OVER ${window} AS ${VALID_TO} FROM (${versions}) v`;
  }

  /**
   * For a `complete` history: what each of these consecutive batches changes from the one before it. A change is
   * a row whose key is new or whose values differ, or an ABSENT row, dated at the least `order` of its batch.
   */
  changes(rows: string, batches: readonly string[]): string {
    const { d, order, layout } = this;
    const [ranked, batch] = [this.ranked(rows, batches), d.id(BATCH_COLUMN)];
    const window = `(PARTITION BY ${this.key} ORDER BY ${RANK}, ${order})`;
    const isNew = `coalesce(lag(${RANK}) OVER ${window}, -2) < ${RANK} - 1`;
    const changed = this.where(ranked, `${isNew} OR ${this.differs(window)}`);

    const next = `coalesce(lead(${RANK}) OVER ${window}, ${batches.length})`;
    const lastSeen = this.where(ranked, `${next} > ${RANK} + 1`, `${this.key}, ${RANK}`);
    const starts = `SELECT ${RANK}, ${batch}, min(${order}) AS ${order} FROM (${ranked}) r GROUP BY ${RANK}, ${batch}`;
    const cells = namesOf(this.columns).map((name) =>
      this.values.includes(name)
        ? 'NULL'
        : `${layout.key.includes(name) ? 'a' : 'b'}.${d.id(name)}`,
    );
    return (
      `SELECT ${this.own}, false AS ${ABSENT} FROM (${changed}) c UNION ALL ` +
      `SELECT ${cells.join(', ')}, true FROM (${lastSeen}) a JOIN (${starts}) b ON b.${RANK} = a.${RANK} + 1`
    );
  }

  /**
   * The rows and tombstones of a `complete` history, from all of its `changes`. The batches are applied in turn,
   * so a version is replaced if a later batch has one with the same `order` or an earlier one. A replaced version
   * and an ABSENT row are tombstones, with no `valid_from`. Of the two, only the ABSENT row has a `valid_to`.
   */
  historyOf(changes: string, batches: readonly string[]): string {
    const { own, order } = this;
    const window = `PARTITION BY ${this.key} ORDER BY ${RANK}, ${order}`;
    const [next, end] = [`${INTERNAL}next`, `${INTERNAL}end`];
    const dated =
      `SELECT *, lead(CASE WHEN ${ABSENT} THEN ${order} END) OVER (${window}) AS ${end}, ` +
      `min(CASE WHEN NOT ${ABSENT} THEN ${order} END) OVER (${window} ROWS BETWEEN 1 FOLLOWING AND UNBOUNDED FOLLOWING) AS ${next} ` +
      `FROM (${this.ranked(changes, batches)}) r`;
    const isReplaced = `${next} <= ${order}`;
    // A version never ends before it starts, even if the batch that lacks its key has an older row.
    const validTo =
      `CASE WHEN ${ABSENT} THEN ${order} WHEN ${isReplaced} THEN NULL WHEN ${end} IS NULL THEN ${next} ` +
      `ELSE least(greatest(${end}, ${order}), ${next}) END`;
    const validFrom = `CASE WHEN ${ABSENT} OR ${isReplaced} THEN NULL ELSE ${order} END`;
    return `SELECT ${own}, ${validFrom} AS ${VALID_FROM}, ${validTo} AS ${VALID_TO} FROM (${dated}) v`;
  }

  /** The reverse of `historyOf`: the changes that these rows and tombstones were made from. */
  changesIn(history: string): string {
    return `SELECT ${this.own}, ${VALID_FROM} IS NULL AND ${VALID_TO} IS NOT NULL AS ${ABSENT} FROM (${history}) h`;
  }

  /** For a history that keeps only changes: its rows and tombstones, less the versions that repeat the one before. */
  withoutRepeats(history: string, batches: readonly string[]): string {
    if (!this.layout.complete)
      return this.combined(`SELECT ${this.own} FROM (${history}) h`, batches);
    const window = `(PARTITION BY ${this.key} ORDER BY ${RANK}, ${this.order})`;
    const isChange = `${ABSENT} OR lag(${ABSENT}) OVER ${window} IS NOT FALSE OR ${this.differs(window)}`;
    const changes = this.ranked(this.changesIn(history), batches);
    return this.historyOf(this.where(changes, isChange, `${this.own}, ${ABSENT}`), batches);
  }

  private ranked(rows: string, batches?: readonly string[]): string {
    if (batches === undefined) return `SELECT *, 0 AS ${RANK} FROM (${rows}) s`;
    const ranks = batches.map((name, at) => `(${this.d.text(name)}, ${at})`).join(', ');
    return `SELECT s.*, b.${RANK} FROM (${rows}) s JOIN (VALUES ${ranks}) b(batch, ${RANK}) ON s.${this.d.id(BATCH_COLUMN)} = b.batch`;
  }

  /** Filters by a condition that has window functions. */
  private where(rows: string, condition: string, columns = this.own): string {
    const keep = `${INTERNAL}keep`;
    return `SELECT ${columns} FROM (SELECT *, ${condition} AS ${keep} FROM (${rows}) s) s WHERE ${keep}`;
  }

  /** The condition that a row's values differ from those of the row before it in the window. */
  private differs(window: string): string {
    const ids = this.values.map((name) => this.d.id(name));
    return (
      ids.map((id) => `(lag(${id}) OVER ${window} IS DISTINCT FROM ${id})`).join(' OR ') || 'false'
    );
  }
}
