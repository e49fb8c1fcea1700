/** The nearest thing that a JSON file has to a header. */
import type { JsonHead } from './head';
import { OUTER_MARK } from './keys';

const SAMPLED_RECORDS = 10;

/** The top-level keys of the first records. Nested keys are left out, because they are often ids. */
export function firstKeysOf(head: JsonHead): string[] {
  const keys = head
    .first(SAMPLED_RECORDS)
    .flatMap((record) => record.value.fields?.map(({ key }) => record.string(key)) ?? []);
  return [...new Set(keys)].filter((key) => !key.startsWith(OUTER_MARK));
}
