/** The entries of a Delta log, as far as a table of protocol 1 has them. */
import type { Partition, RowChanges } from '../../schema/tables';

export interface DataFile {
  path: string;
  partitionValues: Partition;
  size: number;
  modificationTime: number;
  stats?: string | null;
  tags?: Record<string, string> | null;
}

export interface Removal {
  path: string;
  deletionTimestamp?: number | null;
}

export interface Metadata {
  id: string;
  format: { provider: string; options: Record<string, string> };
  schemaString: string;
  partitionColumns: string[];
  configuration: Record<string, string | undefined>;
  createdTime?: number;
}

export interface Protocol {
  minReaderVersion: number;
  minWriterVersion: number;
  readerFeatures?: string[] | null;
  writerFeatures?: string[] | null;
}

/** An application's own mark. A version past 15 digits is held as text. */
export interface Transaction {
  appId: string;
  version: number | string;
  lastUpdated?: number | null;
}

/** What a commit of ours did for a batch. */
export interface BatchCommit extends RowChanges {
  batch: string;
  action: 'load' | 'retract' | 'undo';
}

export interface CommitInfo {
  timestamp?: number;
  operation?: string;
  operationParameters?: object;
  engineInfo?: string;
  txnId?: string;
  bucketline?: BatchCommit;
}

/** Each has one of these. In a checkpoint the others are null. */
export interface Action {
  add?: (DataFile & { dataChange: boolean }) | null;
  remove?: (Removal & { dataChange: boolean }) | null;
  metaData?: Metadata | null;
  protocol?: Protocol | null;
  txn?: Transaction | null;
  commitInfo?: CommitInfo | null;
}

export function parseActions(lines: string[]): Action[] {
  return lines
    .filter((line) => line.trim() !== '')
    .map((line) => JSON.parse(line.replace(/(?<!\\)("version":\s*)(\d{16,})/, '$1"$2"')) as Action);
}
