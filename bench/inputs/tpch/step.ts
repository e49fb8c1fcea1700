import { sql, type Table } from 'bucketline';

/** The step that one gets by pasting a query into the tag, and putting `${…}` around its tables. */
export function asStep(text: string, tables: Record<string, Table>): ReturnType<typeof sql> {
  // Only in the list after FROM or JOIN, because `nation` also names a column.
  const inList = String.raw`(?<=\b(?:FROM|JOIN)\s+(?:\w+(?: \w+)?,\s+)*)`;
  const pieces = text.split(new RegExp(`${inList}(${Object.keys(tables).join('|')})\\b`));
  const strings = pieces.filter((_, at) => at % 2 === 0);
  const names = pieces.filter((_, at) => at % 2 === 1);
  return sql(
    Object.assign(strings, { raw: strings }),
    ...names.map((name) => tables[name] as Table),
  );
}
