import type { TextRows } from '../../../schema/results';

/**
 * Work that yields statements for DuckDB, and is given the rows of each or thrown its error. Whoever
 * runs it chooses how to wait, since a run awaits and `cdk synth` cannot.
 */
export type Asking<T> = Generator<string, T, TextRows>;
