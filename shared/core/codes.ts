/** The registry of every error and warning code: the facts that it carries, and who may read it. */
import type { Facts } from './facts';

export interface CodeRules {
  /** The facts that `createError` and `createWarning` require for this code. */
  facts?: readonly (keyof Facts)[];
  /** Set this only if no message with this code can quote a cell. Otherwise logs leave the message out. */
  log?: true;
  /**
   * The sender of the file is shown the explanation, followed by this advice. Use `''` if the
   * explanation needs no advice. Without this, a sender is shown only the code.
   */
  sender?: string;
  /** The message can quote or count rows of any input, so a sender sees it only if the run read no other file. */
  spansInputs?: true;
  /** Nothing raises this code any more, but a status that an earlier release wrote may hold it. */
  retired?: true;
}

const FILE = ['file'] as const;
const COLUMN = ['input', 'file', 'column'] as const;

const AS_UTF8 = 'In Excel, save it as .xlsx or as "CSV UTF-8".';
const ONE_TABLE = 'Keep only the header and the rows under it.';

export const CODES = {
  // A file cannot be read.
  EMPTY_FILE: { facts: FILE, log: true, sender: '' },
  UNSUPPORTED_FORMAT: { facts: FILE, sender: '' },
  DAMAGED_FILE: { facts: FILE, log: true, sender: '' },
  NOT_TEXT: { facts: FILE, log: true, sender: '' },
  UNCLOSED_QUOTE: { facts: FILE, log: true, sender: '' },
  AMBIGUOUS_QUOTE: {
    facts: FILE,
    log: true,
    sender: 'Remove any stray quote there, or send the table as .xlsx.',
  },
  HEADER_CHANGED: { facts: FILE, log: true, sender: '' },
  HEADER_TOO_SHORT: { facts: FILE, log: true, sender: '' },
  RECORD_TOO_LONG: { facts: FILE, log: true, sender: '' },
  RECORD_TOO_DEEP: { facts: FILE, log: true, sender: '' },
  TOO_MANY_COLUMNS: { facts: FILE, log: true, sender: '' },
  TOO_MANY_FILES: { facts: FILE, log: true, sender: '' },
  ARCHIVE_TOO_LARGE: { facts: FILE, log: true, sender: '' },
  WORKBOOK_TOO_LARGE: { facts: FILE, sender: '' },
  MISSING_COLUMN: { facts: COLUMN, sender: 'Add each missing column, or correct its header.' },
  DUPLICATE_COLUMN: { facts: COLUMN, sender: 'Remove or rename one of them.' },
  ROWS_NOT_FOUND: { facts: FILE, sender: '' },
  MISSING_SHEET: { facts: FILE, sender: 'Put the rows on that sheet.' },
  AMBIGUOUS_SHEET: { facts: FILE, sender: 'Send a workbook with only the sheet that is meant.' },
  SENSITIVE_MERGE: { facts: FILE, sender: '' },
  AMBIGUOUS_HEADER: { facts: FILE, log: true, sender: 'Remove the lines above the header.' },
  AMBIGUOUS_END: { facts: FILE, log: true, sender: ONE_TABLE },
  AMBIGUOUS_ENCODING: { facts: FILE, log: true, sender: AS_UTF8 },
  AMBIGUOUS_DECIMAL: {
    facts: COLUMN,
    sender: 'Write numbers like 1234.50, or send an .xlsx workbook.',
  },
  AMBIGUOUS_DATE: {
    facts: COLUMN,
    sender:
      'In Excel, enter them as dates and not as text, and send the workbook (.xlsx). Or write them like 2026-12-31, which works in any file.',
  },
  SPARK_UNSUPPORTED_FORMAT: { retired: true, facts: FILE, sender: 'Send it as CSV.' },
  SPARK_UNSUPPORTED_ENCODING: { retired: true, facts: FILE, sender: AS_UTF8 },
  SPARK_HEADER_CHANGES: { retired: true, facts: FILE, sender: ONE_TABLE },
  SPARK_UNCLEAR_LINE: { retired: true, facts: FILE, sender: ONE_TABLE },
  SENSITIVE_COLUMN: { facts: COLUMN },
  LAYOUT_NEEDED: { log: true },
  TOO_MANY_REJECTS: { facts: ['input', 'file', 'counts'], log: true },
  SPARK_NEEDS_SETTING: { retired: true },
  SPARK_UNSUPPORTED_TYPE: { retired: true },

  // A file was read, with a warning.
  TITLE_SKIPPED: { facts: FILE, log: true, sender: '' },
  FOOTER_SKIPPED: { facts: FILE, log: true, sender: '' },
  HEADER_REPEATED: { facts: FILE, log: true, sender: '' },
  TOTALS_SKIPPED: { facts: FILE, log: true, sender: '' },
  TABLE_ENDED: { facts: FILE, log: true, sender: '' },
  NO_HEADER: { facts: FILE, log: true, sender: '' },
  CENTURY_ASSUMED: { facts: FILE, log: true, sender: '' },
  IDS_ROUNDED: { facts: FILE, log: true, sender: '' },
  FORMULAS_UNCALCULATED: { facts: FILE, sender: '' },
  MIXED_CURRENCIES: { facts: FILE, sender: '' },
  MISSING_OPTIONAL_COLUMN: { facts: FILE, log: true, sender: '' },
  UNUSED_FILE: { facts: FILE, log: true, sender: '' },
  SECOND_TABLE_SUSPECTED: {
    facts: FILE,
    log: true,
    sender: `If it is, send the file again. ${ONE_TABLE}`,
  },
  TOTALS_SUSPECTED: {
    facts: FILE,
    log: true,
    sender: 'If they are totals, remove them and send the file again.',
  },
  ENCODING_ASSUMED: { facts: FILE, log: true, sender: `Accents may come out wrong. ${AS_UTF8}` },
  SHEETS_IGNORED: { facts: FILE, sender: 'To have them all read, put their rows on one sheet.' },
  COLUMN_RENAMED: { facts: FILE },
  ARRAYS_IGNORED: { facts: FILE, sender: '' },
  ROWS_REJECTED: { facts: ['input', 'counts'], log: true },
  ENCODING_DOUBTED: {
    facts: FILE,
    log: true,
    sender: 'Accents may come out wrong. To avoid that, send an .xlsx workbook.',
  },
  SPARE_SEPARATOR_ASSUMED: {
    facts: FILE,
    log: true,
    sender: 'Check that every column has a header.',
  },
  DUPLICATE_FILE: { log: true },
  HEADER_READ_TWICE: {},
  POSSIBLE_COPY: { log: true },

  // The job's definition, queries and checks.
  EXPECTATION_FAILED: { log: true, sender: '', spansInputs: true },
  CONFLICTING_KEY: { sender: 'Keep one row for each.', spansInputs: true },
  UNMATCHED_KEYS: {},
  UNMATCHED_VALUE: {},
  INVALID_JOB_FILE: {},
  INVALID_TEST_ROWS: {},
  UNUSED_CONDITION: { log: true },
  UNUSED_EXPECTATION: { log: true },
  UNKNOWN_OPTION: { log: true },
  INEXACT_NUMBER: { log: true },
  AMBIGUOUS_ORDER: { log: true },
  QUERY_FAILED: {},
  FUNCTION_FAILED: {},
  PRECISION_LOST: {},
  NOT_FINITE: { log: true },
  OVERFLOW: { log: true },
  TOO_MANY_PARTITIONS: { log: true },
  TOO_LARGE_FOR_EXCEL: { log: true },
  INVALID_PARTITION: {},

  // A batch and its run.
  INVALID_SETTINGS: {},
  INVALID_INSTRUCTIONS: {},
  IGNORED_INSTRUCTIONS: { log: true },
  MISSING_SECRET: { log: true },
  MISSING_INPUT: { log: true },
  INPUT_NOT_FOUND: { log: true },
  INVALID_OUTPUT_FOLDER: { log: true },
  NOT_READY: {},
  RESERVED_BATCH_NAME: {},
  UNSAFE_KEY: {},
  AMBIGUOUS_KEY: {},
  BATCH_TOO_LARGE: {},
  OUT_OF_DISK: { log: true },
  OUT_OF_MEMORY: { log: true },
  ENGINE_UNAVAILABLE: { log: true },
  TIMED_OUT: {},
  INTERRUPTED: {},
  KILLED: {},

  // A batch that is unlike the others.
  NEW_COLUMN: { facts: ['input', 'file', 'position', 'otherBatch'] },
  UNUSUAL_BATCH: { facts: ['input'] },
  BATCH_HELD: { facts: ['figures'], log: true },
  NOT_HELD: {},

  // A run on Spark.
  HANDED_OVER: {},
  SPARK_UNSUPPORTED_QUERY: { log: true },
  SPARK_FAILED: {},
  SPARK_HANDOVER_FAILED: {},
  SPARK_LIMIT_REACHED: {},
  SPARK_OVERDUE: {},
  SPARK_STOPPED: {},
  SPARK_TIMED_OUT: {},

  // Delta tables.
  TABLE_SCHEMA_CHANGED: { log: true },
  INCOMPLETE_BATCH: { log: true },
  BATCH_OUT_OF_ORDER: { log: true },
  PSEUDONYM_KEY_CHANGED: { log: true },
  UNSUPPORTED_TABLE: { log: true },
  DAMAGED_TABLE: { log: true },
  NO_COMMIT_YET: { log: true },
  RETRACTED: {},
  UNEXPECTED_BATCH: { log: true },
  CIRCULAR_JOBS: {},
  NO_TABLES_FOLDER: { log: true },
  NO_BATCH_NAME: { log: true },
  NO_SUCH_TABLE: {},
  NO_SUCH_VERSION: {},
  UNFINISHED_COMMIT: {},

  // Copies of tables in databases.
  DESTINATION_BEHIND: { log: true },
  DESTINATION_REFUSED: { log: true },
  DESTINATION_SKIPPED: { log: true },

  // Erasing a person.
  ERASED_LIST_UNUSABLE: { log: true },
  ERASURE_INCOMPLETE: {},
  CELLS_REMOVED: { log: true },

  // `bucketline new`.
  INVALID_SAMPLE: {},
  JOB_EXISTS: {},
  INVALID_JOB_LIST: {},
  LEFT_AS_TEXT: {},
  LEFT_AS_NUMBER: {},
  LEFT_AS_DECIMAL: {},
  COLUMN_LEFT_OUT: {},
  OTHER_LEVELS: {},
  SENSITIVE_PROPOSED: {},
  MAY_BE_SENSITIVE: {},
  HEADER_MAY_GO_ON: {},
  HEADER_ROWS_ASSUMED: {},
  DATE_ORDER_ASSUMED: {},
  ONE_COLUMN: {},
  REJECTS_ALLOWED: {},

  // The other commands.
  USAGE: {},
  UNKNOWN_JOB: {},
  CANNOT_PRINT: {},
  INVALID_QUERY: {},
  INVALID_LOG_FILE: {},
  TYPE_ERROR: {},
  CHECK_FAILED: {},
  AWS_SETTINGS: {},
  AWS_ERROR: {},
  UNREACHABLE: {},
  NO_BUCKET: {},
  NO_SUCH_BATCH: {},
  NO_RESULTS: {},
  CANNOT_UPLOAD: {},
  WAIT_TIMED_OUT: {},
  SUPERSEDED: {},
  BACKFILL_INCOMPLETE: {},
  CHECKSUM_MISMATCH: {},
  OUTPUT_GONE: {},
  INVALID_MANIFEST: {},
  JOB_NOT_ANSWERING: {},
  INPUT_SUPPLIED: {},
  INPUT_SENT: {},
  FILE_NAME_FIXED: {},
  NO_EMULATOR: {},
  ALREADY_SERVED: {},
  INVALID_PROJECT: {},
  MISSING_TOOL: {},
  DEPLOY_FAILED: {},
  CANNOT_PACKAGE: {},

  // Replaying past batches.
  INPUT_CHANGED: {},
  INPUT_UNAVAILABLE: {},
  SETTINGS_CHANGED: {},
  TABLE_NOT_IN_JOB: {},
  BATCH_SKIPPED: {},
  INVALID_REPORT_FILE: {},

  // `bucketline trace`.
  NO_SUCH_RESULT: {},
  NO_JOB_FILE: {},
  NO_LONGER_SENSITIVE: {},
  TRACE_INEXACT: {},
  TRACE_INCOMPLETE: {},

  // The console.
  PORT_IN_USE: {},
  FORBIDDEN: {},
  BAD_REQUEST: {},
  NO_SUCH_PAGE: {},
  NO_SUCH_JOB: {},
  NO_SUCH_FILE: {},
  NO_SUCH_MISFIT: {},
  STOPPED: {},
  FAILED: {},
} as const satisfies Record<string, CodeRules>;

export type Code = keyof typeof CODES;

/**
 * A stored status may hold a code from another release. That code has no rules, so only the job's author sees
 * its message.
 */
export function rulesFor(code: string): CodeRules {
  return Object.hasOwn(CODES, code) ? CODES[code as Code] : {};
}
