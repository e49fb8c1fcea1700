/** Learns from the first records of a JSON file how Spark is to read it, or refuses it. */
import { isBucketlineError } from '../../../../core/errors';
import { usedColumns } from '../../../../job/columns';
import type { Positions } from '../../../../readers/header';
import { type JsonHead, SAMPLE_RECORDS } from '../../../../readers/json/head';
import { KeyMatcher, type KeyRules } from '../../../../readers/json/keys';
import { findJsonLayout, positionsOf } from '../../../../readers/json/layout';
import type { SourceFile } from '../../../../readers/source-file';
import { keyNotInHead, refusedContainer } from '../refusals';

/** A plan depends on which columns a file has, and is made before Spark sees the file. */
const SEARCHED_RECORDS = 5000;

/** `strings` has, for each used column, its first values that are strings. */
export function describeJson(
  sourceFile: SourceFile,
  head: JsonHead,
): { rules: KeyRules; positions: Positions; strings: string[][] } {
  const { layout, seen } = findJsonLayout(sourceFile, head, SEARCHED_RECORDS);
  if (head.shape !== 'lines') {
    const what = head.shape === 'array' ? 'a JSON array' : 'JSON without one record on each line';
    throw refusedContainer(sourceFile.name, what, 'Write it as JSON Lines');
  }
  let positions;
  try {
    positions = positionsOf(sourceFile, seen);
  } catch (error) {
    if (head.isExhausted || !isBucketlineError(error)) throw error;
    const lacking = usedColumns(sourceFile.declared.columns).filter(
      (_, at) => !seen.columns.has(at),
    );
    const [column = ''] = lacking.find(([, { optional }]) => !optional) ?? lacking[0] ?? [];
    throw keyNotInHead(sourceFile, column);
  }

  const matcher = new KeyMatcher(layout.rules);
  const strings = positions.map((): string[] => []);
  for (const record of head.first(SAMPLE_RECORDS)) {
    for (const [at, [hit]] of matcher.match(record).hits.entries())
      if (hit?.value.kind === 'string') strings[at]?.push(record.cell(hit.value));
  }
  return { rules: layout.rules, positions, strings };
}
