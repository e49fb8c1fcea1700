/** What the console's server and its page exchange to fix a header. */

/** A header in the file, or a column's position if its header is blank or repeated. */
export type Choice = string | number;

/** The header that the batch's `job.json` assigns to a column. */
export interface Chosen {
  input: string;
  column: string;
  choice: Choice;
}

export interface HeaderOffer {
  file: string;
  input: string;
  /** The job's columns for which no usable header was found. */
  columns: { name: string; suggested?: Choice }[];
  choices: { label: string; value: Choice }[];
  /** Why some or all of the file's headers are not offered. */
  withheld?: string;
}
