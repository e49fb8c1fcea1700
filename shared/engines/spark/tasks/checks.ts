/**
 * Applies the job's own checks to a segment, inside the task that read it. Only accepted rows may leave the task,
 * because a rejected row's cells may have shifted, and be sensitive.
 */
import { isBucketlineError, toDiagnostic } from '../../../core/errors';
import type { Columns } from '../../../job/columns';
import { cellName, type KernelColumn } from '../../../readers/kernel/columns';
import type { Segment } from '../../../readers/segments/segment';
import { duckdb as d } from '../../../sql/dialects/duckdb';
import { applyChecks } from '../../duckdb/column-checks';
import { asBadInput } from '../../duckdb/compute';
import type { Session } from '../../duckdb/session';
import { typedRows } from '../../duckdb/typed-rows';
import type { Delivered, Delivery } from './protocol';

/** Returns the segment with more rejects, and with a new part that holds only the accepted rows. */
export async function checkSegment(
  session: Session,
  segment: Segment,
  { job, checks, declared, columns }: Delivery & { declared: Columns; columns: KernelColumn[] },
): Promise<Segment & { written: Delivered }> {
  const { written, rowsRead, rowsRejected, rejects, mayCompose } = segment;
  const parts = [{ ...written, firstLine: 0 }];
  const reading = { rowsRejected, rejects, hasBadRows: written.rows > rowsRead - rowsRejected };
  const kept = columns.filter(({ isStored, name, reads }) => isStored && name !== cellName(reads));
  const path = `${written.path}.checked`;
  try {
    const { rows } = await typedRows(session, '', [{ parts, mayCompose }], declared, columns);
    const isGood = await applyChecks(session, rows, declared, [reading], checks);
    const good = `SELECT ${kept.map(({ name }) => name).join(', ')} FROM (${rows}) WHERE ${isGood ?? 'true'}`;
    const [[count] = []] = await session.rows(`COPY (${good}) TO ${d.text(path)} (FORMAT parquet)`);
    return {
      ...segment,
      ...reading,
      written: { ...written, path, rows: Number(count) },
    };
  } catch (thrown) {
    const error = asBadInput({ job: { name: job } }, thrown);
    if (!isBucketlineError(error)) throw error;
    return { ...segment, written: { ...written, failure: toDiagnostic(error) } };
  }
}
