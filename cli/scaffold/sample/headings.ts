/** The types that describe the columns found in a sample's first lines or records. */
import type { Warning } from '../../../shared/core/errors';
import type { InputSettings } from '../../../shared/job/settings';

/** A column of the sample. */
export interface Heading {
  /** Empty if the column has no header. */
  header: string;
  /** In a header of several rows, the text in the last row. */
  lower?: string;
  /** The words to name the column after, if not the whole header. */
  stem?: string;
  /** Starts at 1, or is 0 for a column before those of the sample. Undefined for a JSON key, a partition folder, or a column that only later files have. */
  position?: number;
  /** Whether some files lack the column. */
  optional?: boolean;
  /** The column's type in a Parquet file, as DuckDB names it. */
  stored?: string;
  /** Whether a workbook shows the column's numbers as ids, with a format such as `00000`. */
  hasIdFormat?: boolean;
  /** The column's first few cells. They may be sensitive. */
  firstCells?: string[];
}

export interface Survey {
  headings: Heading[];
  /** The settings that a run needs to find the same table. */
  settings: InputSettings;
  warnings: Warning[];
  /** For nested records, the `rows` path of each other list of records. */
  levels?: string[];
}
