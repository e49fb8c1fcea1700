import type { Input } from '../job/job';
import type { InputSettings } from '../job/settings';

/** One file of one input: what reading it depends on, and what its messages name. */
export interface SourceFile {
  /** Its path within the batch. */
  name: string;
  /** Of a workbook, the sheet. Its lines are its rows, whatever line breaks their cells hold. */
  sheet?: string;
  /** The input's name. */
  input: string;
  declared: Input;
  settings: InputSettings;
}
