/** Converts between a table's layout and its Delta metadata, and refuses tables that Bucketline cannot handle. */
import { randomUUID } from 'node:crypto';
import { hasBounds } from '../../engines/table-engine';
import { type ColumnType, type Field, numericType, type Schema } from '../../schema/schema';
import { BATCH_COLUMN, type TableLayout, type TableRules } from '../../schema/tables';
import type { TableFolder } from '../folder';
import type { Metadata, Protocol } from './actions';
import type { Snapshot } from './snapshot';

/** The lowest Delta protocol. Timestamps are stored in UTC, because timestamps with no zone need reader version 3. */
export const PROTOCOL: Protocol = { minReaderVersion: 1, minWriterVersion: 1 };

export const DEFAULT_RETENTION_DAYS = 7;

const RULES = 'bucketline.rules';

/** Format 1 keeps the `PRIVATE` files inside the table's folder, and format 2 keeps them beside it. */
const FORMAT_VERSION = 2;

/** Format 3 is format 2 with `complete` or `onlyChanges`. A release that would ignore those rules refuses it. */
const formatOf = ({ complete, onlyChanges }: Partial<TableRules>): number =>
  complete || onlyChanges ? 3 : FORMAT_VERSION;

/** Names the whole ledger to which the current ledger adds its changes, if it has one. */
export const LEDGER_BASE_PROPERTY = 'bucketline.ledgerBase';

/**
 * A table is of format 4 from the first time that its ledger has a base. A release that would take the changes for
 * the whole ledger refuses it.
 */
const FORMAT_WITH_LEDGER_BASE = 4;

const RETENTION = ['delta.deletedFileRetentionDuration', 'delta.logRetentionDuration'] as const;
const INDEXED_COLUMNS = 32;

/** Features that a writer can ignore until a table uses them. `requireWritable` checks for such use. */
const IGNORABLE_FEATURES = ['appendOnly', 'invariants'];

const TYPES: Record<Exclude<ColumnType, 'numeric'>, string> = {
  text: 'string',
  integer: 'long',
  decimal: 'double',
  boolean: 'boolean',
  date: 'date',
  timestamp: 'timestamp',
};

interface StoredField {
  name: string;
  type: unknown;
  nullable: boolean;
  metadata: object;
}

const fieldsOf = ({ schemaString }: Metadata): StoredField[] =>
  (JSON.parse(schemaString) as { fields: StoredField[] }).fields;

export function newMetadata(layout: TableLayout, createdTime: number): Metadata {
  const { schema, partitionBy, mode, key, order, deleted, complete, onlyChanges } = layout;
  const rules = { mode, key, order, deleted, complete, onlyChanges };
  const first = [BATCH_COLUMN, ...key];
  // The columns with statistics never change: a column added later would have no min and max in the older files.
  const indexed = schema
    .filter((field) => hasBounds(field) && !partitionBy.includes(field.name))
    .filter(({ name }, at) => at < INDEXED_COLUMNS || first.includes(name));
  return {
    id: randomUUID(),
    format: { provider: 'parquet', options: {} },
    schemaString: JSON.stringify({ type: 'struct', fields: schema.map(storedField) }),
    partitionColumns: [...partitionBy],
    configuration: {
      [RULES]: JSON.stringify({ formatVersion: formatOf(rules), ...rules }),
      'delta.dataSkippingStatsColumns': indexed.map(({ name }) => `\`${name}\``).join(),
    },
    createdTime,
  };
}

/** Returns the metadata with another layout. The same commit must replace every data file. */
export function withColumns(metadata: Metadata, layout: TableLayout): Metadata {
  const { schemaString, partitionColumns, configuration } = newMetadata(layout, 0);
  const { formatVersion } = storedRules(metadata);
  const rules = JSON.stringify({ ...storedRules({ configuration }), formatVersion });
  return {
    ...metadata,
    schemaString,
    partitionColumns,
    configuration: { ...metadata.configuration, ...configuration, [RULES]: rules },
  };
}

/** Returns the metadata with these columns added and this retention period. */
export function changedMetadata(
  metadata: Metadata,
  added: Schema,
  retentionDays: number,
): Metadata {
  const fields = [...fieldsOf(metadata), ...added.map(storedField)];
  const retention = Object.fromEntries(
    RETENTION.map((name) => [name, `interval ${retentionDays} days`]),
  );
  const schemaString =
    added.length > 0 ? JSON.stringify({ type: 'struct', fields }) : metadata.schemaString;
  return { ...metadata, schemaString, configuration: { ...metadata.configuration, ...retention } };
}

/**
 * Returns the metadata with these properties, in the current format. A release that knows only format 1 then
 * refuses the table. A property that is given as undefined is removed.
 */
export function withProperties(
  metadata: Metadata,
  properties: Metadata['configuration'],
): Metadata {
  const stored = storedRules(metadata);
  const hasHadBase =
    stored.formatVersion === FORMAT_WITH_LEDGER_BASE || LEDGER_BASE_PROPERTY in defined(properties);
  const formatVersion = hasHadBase ? FORMAT_WITH_LEDGER_BASE : formatOf(stored);
  const rules = JSON.stringify({ ...stored, formatVersion });
  return {
    ...metadata,
    configuration: defined({ ...metadata.configuration, [RULES]: rules, ...properties }),
  };
}

function defined(properties: Metadata['configuration']): Metadata['configuration'] {
  return Object.fromEntries(Object.entries(properties).filter(([, value]) => value !== undefined));
}

export function isFormat1({ metadata }: Snapshot): boolean {
  return metadata !== undefined && storedRules(metadata).formatVersion === 1;
}

type StoredRules = TableRules & { formatVersion: number };

function storedRules({ configuration }: Pick<Metadata, 'configuration'>): Partial<StoredRules> {
  return JSON.parse(configuration[RULES] ?? '{}') as Partial<StoredRules>;
}

export function retentionDaysOf({ configuration }: Metadata): number {
  return Number(
    /^interval (\d+) days$/.exec(configuration[RETENTION[0]] ?? '')?.[1] ?? DEFAULT_RETENTION_DAYS,
  );
}

/** Reads a table's layout from its metadata. Throws for a table that Bucketline would misread. */
export function layoutOf(
  folder: TableFolder,
  snapshot: Snapshot,
): TableLayout & { metadata: Metadata } {
  const { metadata, protocol = PROTOCOL } = snapshot;
  const stored = metadata?.configuration[RULES];
  if (metadata === undefined || stored === undefined) throw foreign(folder);
  if (protocol.minReaderVersion > 1) {
    throw unsupported(
      folder,
      protocol.readerFeatures?.join(', ') ?? `reader version ${protocol.minReaderVersion}`,
    );
  }
  const { formatVersion, ...rules } = JSON.parse(stored) as StoredRules;
  if (![1, formatOf(rules), FORMAT_WITH_LEDGER_BASE].includes(formatVersion))
    throw folder.refusal('UNSUPPORTED_TABLE', 'was written by a later release. Deploy that one.');
  const schema = fieldsOf(metadata).map(({ name, type }): Field => {
    const [, precision, scale] = /^decimal\((\d+), ?(\d+)\)$/.exec(String(type)) ?? [];
    if (precision) return { name, ...numericType(Number(precision), Number(scale)) };
    const known = Object.entries(TYPES).find(([, delta]) => delta === type)?.[0];
    if (known === undefined)
      throw unsupported(folder, `a column "${name}" of the type ${JSON.stringify(type)}`);
    return { name, type: known as ColumnType };
  });
  return { ...rules, partitionBy: metadata.partitionColumns, schema, metadata };
}

/** Throws if the table has features or constraints that a Bucketline commit could violate. */
export function requireWritable(
  folder: TableFolder,
  { protocol = PROTOCOL, metadata }: Snapshot,
): void {
  const { minWriterVersion, writerFeatures } = protocol;
  const features = writerFeatures?.filter((name) => !IGNORABLE_FEATURES.includes(name)) ?? [];
  if (features.length > 0) throw unsupported(folder, features.join(', '));
  if (minWriterVersion > 2 && minWriterVersion !== 7)
    throw unsupported(folder, `writer version ${minWriterVersion}`);
  if (metadata?.configuration['delta.appendOnly'] === 'true')
    throw unsupported(folder, 'delta.appendOnly');
  const bound =
    metadata &&
    fieldsOf(metadata).find((field) => !field.nullable || 'delta.invariants' in field.metadata);
  if (bound) throw unsupported(folder, `a constraint on "${bound.name}"`);
}

function foreign(folder: TableFolder): Error {
  return folder.refusal(
    'UNSUPPORTED_TABLE',
    `was not made by Bucketline. Give the job's table another name, or empty ${folder.root}.`,
  );
}

export function rebuildAdvice({ tableStore, root, job }: TableFolder): string {
  const rest =
    tableStore.prefix === ''
      ? `${root} in the folder of tables, and then run each batch of ${job} again`
      : `${root}, and then run "bucketline rerun ${job} --all"`;
  return `To rebuild it from its batches, give it a new name or delete ${rest}.`;
}

/** The error for a table that has lost something which is needed to correct its batches, such as its ledger. */
export function lost(folder: TableFolder, what: string): Error {
  return folder.refusal(
    'DAMAGED_TABLE',
    `lacks ${what}. Restore that from a backup or from the bucket's old versions, or rebuild the table. ${rebuildAdvice(folder)}`,
  );
}

function unsupported(folder: TableFolder, what: string): Error {
  return folder.refusal(
    'UNSUPPORTED_TABLE',
    `has been given ${what} by another writer, which Bucketline does not support, and was left as it is. ${rebuildAdvice(folder)}`,
  );
}

function storedField({ name, type, precision, scale }: Field): StoredField {
  return {
    name,
    type: type === 'numeric' ? `decimal(${precision},${scale})` : TYPES[type],
    nullable: true,
    metadata: {},
  };
}
