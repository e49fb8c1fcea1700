import { type Columns, metadataColumns } from '../job/columns';
import { literal } from '../plan/literal';
import { compileExpression } from '../sql/compile-expression';
import type { Dialect } from '../sql/dialects/dialect';
import type { Origin } from './engine';

/** A select item for each column that says where a row came from. `file` numbers its file, from 0. */
export function metadataSql(
  d: Dialect,
  columns: Columns,
  files: readonly Origin[],
  file: string,
): string[] {
  return metadataColumns(columns).map(([name, { holds, type }]) => {
    const values = files.map((origin) => {
      const uploaded = new Date(origin.modifiedAt ?? 0).toISOString().slice(0, 19);
      const value = { fileName: origin.name, batchName: origin.batch, uploadTime: uploaded }[holds];
      return compileExpression(d, literal(value === '' ? null : (value ?? null), type));
    });
    const value = new Set(values).size === 1 ? values[0] : d.element(d.list(values), `${file} + 1`);
    return `${value} AS ${d.id(name)}`;
  });
}
