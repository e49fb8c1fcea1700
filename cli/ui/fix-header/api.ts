/** What the console's server and its page exchange to fix a header. */

/** A header in the file, or a column's position if its header is blank or repeated. */
export type Choice = string | number;

/** A header that the batch's `job.json` assigns to a column. */
export interface Chosen {
  input: string;
  column: string;
  choice: Choice;
  /** An alias is read only in files that lack the usual header. Any other choice holds for all files of the input. */
  isAlias: boolean;
}

export interface HeaderOffer {
  file: string;
  input: string;
  /**
   * The job's columns for which no usable header was found. Two of them may get the same header only if they have the
   * same `group`, which means that the job itself reads them from one header.
   */
  columns: { name: string; expectedHeader: string; group: number }[];
  /** The file's headers that no other column uses. They have no `samples` if the file may hold sensitive cells. */
  choices: { label: string; value: Choice; isAlias: boolean; samples?: string[] }[];
  /** Why some or all of the file's headers, or their samples, are not shown. */
  withheld?: string;
}
