/** Writes a table's files again, without some of their rows or with other columns. */
import { BucketlineError } from '../../../core/errors';
import { fieldOf, MAX_PRECISION, typeName } from '../../../schema/schema';
import { BATCH_COLUMN } from '../../../schema/tables';
import { sqlType } from '../../../sql/dialects/dialect';
import { duckdb as d } from '../../../sql/dialects/duckdb';
import type { PartitionFile, RowTransform } from '../../table-engine';
import { scanSql } from './scan';
import { writeFiles, type Writer } from './write';

const INTEGER_DIGITS = 19;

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
  const list: string[] = [];
  for (const field of layout.schema) {
    const source = fieldOf(writer.layout.schema, sources.get(field.name) ?? field.name);
    const cast = `CAST(${d.id(source.name)} AS ${sqlType(d, field)})`;
    list.push(`${cast} AS ${d.id(field.name)}`);
    // An integer may have more digits than the numeric that it becomes. Every other wider type holds all values.
    if (source.type !== 'integer' || field.type !== 'numeric') continue;
    const isTooLong = `${d.id(source.name)} IS NOT NULL AND TRY_${cast} IS NULL`;
    const [found] = await writer.session.rows(
      `SELECT ${d.id(BATCH_COLUMN)} FROM ${stored} WHERE ${isTooLong} LIMIT 1`,
    );
    if (found === undefined) continue;
    const { scale = 0 } = field;
    const enough = { ...field, precision: Math.min(INTEGER_DIGITS + scale, MAX_PRECISION) };
    throw new BucketlineError(
      'TABLE_SCHEMA_CHANGED',
      `The batch "${found[0]}" has stored a value of "${source.name}" that does not fit ${typeName(field)}. Give the column more digits, as in ${typeName(enough)}.`,
    );
  }
  return writeFiles({ ...writer, layout }, `(SELECT ${list.join(', ')} FROM (FROM ${kept}))`);
}
