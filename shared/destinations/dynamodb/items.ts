/** Converts a table's rows to DynamoDB items, and refuses the rows that DynamoDB could not hold exactly. */
import { createHash } from 'node:crypto';
import { StringDecoder } from 'node:string_decoder';
import type { AttributeValue } from '@aws-sdk/client-dynamodb';
import { quoted } from '../../core/names';
import { type Field, isNumber, type Schema } from '../../schema/schema';
import { BATCH_COLUMN } from '../../schema/tables';
import { duckdb as d } from '../../sql/dialects/duckdb';
import { refused } from '../attempt';
import type { ChangeReader, Rows } from '../changes';

export type Item = Record<string, AttributeValue>;

const MAX_ITEM_BYTES = 400 * 1024;

/** The limits of the partition key and of the sort key. */
const MAX_KEY_BYTES = [2048, 1024];

/** DynamoDB's numbers, other than 0, are at least 1e-130 and less than 1e126. Its 38 digits hold every numeric. */
const EXPONENTS = { least: -130, most: 125 };

export function attributeType({ type }: Field): 'N' | 'S' | 'BOOL' {
  return isNumber(type) ? 'N' : type === 'boolean' ? 'BOOL' : 'S';
}

/** Calls `use` with the rows as items, a few thousand at a time. A null is left out of its item. */
export function readItems(
  reader: ChangeReader,
  schema: Schema,
  rows: Rows,
  use: (items: Item[]) => Promise<void> | void,
): Promise<void> {
  // Timestamps have a fixed width, so that they sort as text.
  const texts = schema.map(({ name, type }) =>
    type === 'timestamp'
      ? `strftime(${d.id(name)}, '%Y-%m-%dT%H:%M:%S.%fZ')`
      : `CAST(${d.id(name)} AS VARCHAR)`,
  );
  const itemOf = (line: string): Item => {
    const { cells } = JSON.parse(line) as { cells: (string | null)[] };
    return Object.fromEntries(
      schema.flatMap((field, at) => {
        const cell = cells[at];
        return cell == null ? [] : [[field.name, attributeOf(field, cell)]];
      }),
    );
  };
  const format = { columns: `${d.list(texts)} AS cells`, options: 'FORMAT json' };
  return reader.export(rows, format, async (bytes) => {
    const decoder = new StringDecoder('utf8');
    let rest = '';
    for await (const chunk of bytes) {
      const lines = (rest + decoder.write(chunk)).split('\n');
      rest = lines.pop() ?? '';
      await use(lines.map(itemOf));
    }
  });
}

function attributeOf(field: Field, text: string): AttributeValue {
  const type = attributeType(field);
  if (type === 'BOOL') return { BOOL: text === 'true' };
  if (type === 'S') return { S: text };
  // DynamoDB has no negative zero. DuckDB writes `.5` for a numeric that has no digits before the point.
  return { N: text === '-0.0' ? '0' : text.replace(/^(-?)\./, '$10.') };
}

/** A number's sign, its significant digits, and the power of ten of the first. Undefined for NaN and infinities. */
function partsOf(number: string): { sign: string; digits: string; exponent: number } | undefined {
  const [, sign = '', whole, fraction = '', power = '0'] =
    /^(-?)(\d*)(?:\.(\d*))?(?:e([+-]?\d+))?$/i.exec(number) ?? [];
  if (whole === undefined) return undefined;
  const all = whole + fraction;
  const first = all.search(/[1-9]/);
  if (first === -1) return { sign: '', digits: '', exponent: 0 };
  const digits = all.slice(first).replace(/0+$/, '');
  return { sign, digits, exponent: whole.length - first - 1 + Number(power) };
}

/** Throws if DynamoDB would refuse this item. `key` has the partition key first. */
export function requireStorable(item: Item, key: readonly string[]): void {
  const refusal = (problem: string): Error =>
    refused(
      `A row of the batch ${quoted(item[BATCH_COLUMN]?.S ?? '')} ${problem} Correct the batch, or change the table's query.`,
    );
  let itemBytes = 0;
  for (const [name, { S, N }] of Object.entries(item)) {
    let bytes = S === undefined ? 1 : Buffer.byteLength(S);
    if (N !== undefined) {
      const parts = partsOf(N);
      if (!parts || parts.exponent < EXPONENTS.least || parts.exponent > EXPONENTS.most) {
        throw refusal(
          `has a number in "${name}" that DynamoDB cannot store: NaN, an infinity, or one outside 1e-130 to 1e126.`,
        );
      }
      bytes = Math.ceil(parts.digits.length / 2) + 1;
    }
    const limit = MAX_KEY_BYTES[key.indexOf(name)];
    if (limit !== undefined && (bytes === 0 || bytes > limit))
      throw refusal(`has a key "${name}" that is empty or longer than DynamoDB's ${limit} bytes.`);
    itemBytes += name.length + bytes;
  }
  if (itemBytes > MAX_ITEM_BYTES) throw refusal("is larger than DynamoDB's 400 KB.");
}

/** A string that is the same for two items if they have the same values in these attributes. */
export function canonicalText(item: Item, names: readonly string[]): string {
  // DynamoDB returns a number in its own spelling, such as `1.5` for `1.50`.
  return JSON.stringify(
    names.map((name) => {
      const { N, S, BOOL } = item[name] ?? {};
      const parts = N === undefined ? undefined : partsOf(N);
      return parts ? [parts.sign + parts.digits, parts.exponent] : (S ?? BOOL);
    }),
  );
}

export const DIGEST_LENGTH = 16;

/** A short hash of all of an item's attributes. */
export function digestOf(item: Item): string {
  const names = Object.keys(item).sort();
  const text = JSON.stringify(names) + canonicalText(item, names);
  return createHash('sha256').update(text).digest().toString('latin1', 0, DIGEST_LENGTH);
}
