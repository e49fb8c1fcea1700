import type { Input } from '../job/job';
import type { InputSettings } from '../job/settings';
import type { Partitioned } from './hive';

/** One file of one input, with the declaration and settings needed to read it, and the names used in messages. */
export interface SourceFile extends Partitioned {
  /** The file's path within the batch. */
  name: string;
  /** The sheet's name, for a workbook. Each row of a sheet counts as one line, even if its cells hold line breaks. */
  sheet?: string;
  /** The input's name. */
  input: string;
  declared: Input;
  settings: InputSettings;
  /** Some input of the job has sensitive columns, and its file may have been given to this input by mistake. */
  jobHoldsSensitive?: boolean;
}
