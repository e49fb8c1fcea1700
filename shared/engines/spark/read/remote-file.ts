import type { Origin } from '../../engine';

/** One file of one input, wherever it is kept. */
export interface RemoteFile extends Origin {
  input: string;
  /** As Hadoop takes it: a scheme, then the path as it is, with nothing percent-encoded. */
  uri: string;
  bytes: number;
  /** Bytes from `start` up to, not including, `end`. */
  read(start: number, end: number): Promise<Uint8Array>;
}
