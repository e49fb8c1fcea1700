/** A record's value for a key that a user chose. A key such as `constructor` finds nothing inherited. */
export function ownEntry<T>(record: Record<string, T> | undefined, key: string): T | undefined {
  return record && Object.hasOwn(record, key) ? record[key] : undefined;
}
