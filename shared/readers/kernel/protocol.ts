/** The enums that the kernel and its JavaScript host share. Both TypeScript and AssemblyScript compile this file. */

/** What a column of the kernel holds. */
export enum Kind {
  Text,
  /** Text that keeps its leading and trailing white space. */
  Untrimmed,
  Integer,
  Decimal,
  /** A numeric of up to 18 digits, in 64 bits. */
  Numeric,
  /** A numeric of more than 18 digits, in 128 bits, big-endian. */
  WideNumeric,
  Boolean,
  Date,
  Timestamp,
  /** The row's line number. */
  Line,
  /** The index of the row's first bad column, or null. */
  BadColumn,
}

/** What a column computes for each group of rows with the same keys, when the kernel aggregates. */
export enum Statistic {
  None,
  Count,
  Min,
  Max,
  /** The sum of integers, of a numeric's unscaled values, or of a decimal's whole parts. */
  Sum,
  /** The sum of a decimal's fractional parts, in units of 1e-12. */
  Trillionths,
}

/** The result of reading a cell or a row. Every member after `Missing` is a reject code. */
export enum Verdict {
  Good,
  Missing,
  EMPTY_KEY,
  NOT_A_NUMBER,
  NOT_AN_INTEGER,
  TOO_MANY_DIGITS,
  OUT_OF_RANGE,
  NOT_A_BOOLEAN,
  NOT_A_DATE,
  NOT_A_TIMESTAMP,
  TOO_MANY_CELLS,
  TOO_FEW_CELLS,
  STRAY_QUOTE,
  BAD_ENCODING,
  CELL_ERROR,
  DIGITS_LOST,
}

/** The encoding of a block's bytes. */
export enum Charset {
  Ascii,
  Utf8,
  Windows1252,
  /** The block should be UTF-8, but has some invalid bytes. */
  Damaged,
}

/** Indexes into `progress`, an array of 32-bit counters that both the kernel and the host read and write. */
export enum Progress {
  Line,
  /** Blank lines since the last row. */
  Blanks,
  /** How many blank lines came before the last row, and before the row before that. -1 until there is such a row. */
  Gap,
  EarlierGap,
  /** The number of cells in the last record that was certainly a row, including empty cells at its end. */
  LastCells,
}

/** What the host may ask about a column. */
export enum Fact {
  Data,
  DataBytes,
  /** A bit for each row, set where it has a value. */
  Presence,
  Nulls,
  /**
   * The number of dictionary entries, or 0. If not 0, `Data` is the dictionary, and `Indexes` has 16 bits per value.
   */
  Entries,
  Indexes,
  /** Whether any text may have combining accents, and so need Unicode normalisation (NFC). */
  MayCompose,
  /** The address of 32-bit numbers: four counts of evidence for a decimal mark or a date order, then each `Clue`. */
  Evidence,
}

/** Findings about a column's cells that may lead to a warning. Each member is an index into the column's evidence. */
export enum Clue {
  /** How many cells have a two-digit year. */
  ShortYears = 4,
  /** How many texts look like an id that a spreadsheet has rounded, such as `4.51237E+15`. */
  CutIds,
  /** The lowest and the highest code point of a currency sign, or 0. */
  FirstCurrency,
  LastCurrency,
}

/** Which built-in date spellings a column tries when a cell does not match the column's format. */
export enum Fallback {
  All,
  /** Only spellings that start like `2026-03-02`. */
  Iso,
  None,
}

/** Whether a cell matched its column's date format. `ShortYear` is a match with a two-digit year. */
export enum Fit {
  None,
  Whole,
  ShortYear,
}

/** How many of an input's first columns are measured, to compare a batch with earlier ones. */
export const MEASURED_COLUMNS = 100;
