/** Writes a table's files again, without some of their rows or with other columns. */
import { sqlType } from '../../../sql/dialects/dialect';
import { duckdb as d } from '../../../sql/dialects/duckdb';
import type { PartitionFile, RowTransform } from '../../table-engine';
import { scanSql } from './scan';
import { writeFiles, type Writer } from './write';

/** The writer's layout is that of the stored files. Returns undefined if no row would change. */
export async function transformFiles(
  writer: Writer,
  files: PartitionFile[],
  { without = 'false', columns }: RowTransform,
): Promise<PartitionFile[] | undefined> {
  const stored = scanSql(files, writer.layout.schema);
  const kept = `${stored} WHERE (${without}) IS NOT TRUE`;
  if (columns === undefined) {
    const found = await writer.session.rows(`SELECT 1 FROM ${stored} WHERE (${without}) LIMIT 1`);
    return found.length === 0 ? undefined : writeFiles(writer, kept);
  }
  const { layout, sources } = columns;
  const list = layout.schema.map((field) => {
    const source = d.id(sources.get(field.name) ?? field.name);
    return `CAST(${source} AS ${sqlType(d, field)}) AS ${d.id(field.name)}`;
  });
  return writeFiles({ ...writer, layout }, `(SELECT ${list.join(', ')} FROM (FROM ${kept}))`);
}
