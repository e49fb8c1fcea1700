/** The numbers that pass between the kernel and its host. Both compile this file. */

/** What a column of the kernel holds. */
export enum Kind {
  Text,
  /** Text with the white space at its ends. */
  Untrimmed,
  Integer,
  Decimal,
  /** A numeric of up to 18 digits, in 64 bits. */
  Numeric,
  /** One of more digits, in 128 bits, the highest byte first. */
  WideNumeric,
  Boolean,
  Date,
  Timestamp,
  /** The row's line. */
  Line,
  /** The number of the row's first bad column, or null. */
  BadColumn,
}

/** What a column holds of the rows that share their keys, where the kernel aggregates. */
export enum Statistic {
  None,
  Count,
  Min,
  Max,
  /** Of a numeric's units, or of a decimal's whole parts. */
  Sum,
  /** The sum of what is left of each decimal. */
  Trillionths,
}

/** What became of a cell or a row. Each after `Missing` is a reject code. */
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

/** What the bytes of a block are. */
export enum Charset {
  Ascii,
  Utf8,
  Windows1252,
  /** Said to be UTF-8, which some of them are not. */
  Damaged,
}

/** The 32-bit numbers of `progress`, an array that both sides read and write. */
export enum Progress {
  Line,
  /** Blank lines since the last row. */
  Blanks,
  /** The blank lines before the last row, and before the one before it. -1 until there is one. */
  Gap,
  EarlierGap,
  /** The cells of the last row that was beyond doubt, empty ones at its end included. */
  LastCells,
}

/** What the host may ask about a column. */
export enum Fact {
  Data,
  DataBytes,
  /** A bit for each row, set where it has a value. */
  Presence,
  Nulls,
  /** Zero unless `Data` is a dictionary, into which `Indexes` has 16 bits for each value. */
  Entries,
  Indexes,
  /** Whether any text may need its accents composed. */
  MayCompose,
  /** Numbers of 32 bits: four counts of evidence for a decimal mark or a date order, and each `Clue`. */
  Evidence,
}

/** What a column's cells show that may call for a warning, as places in its evidence. */
export enum Clue {
  /** How many have a year of two digits. */
  ShortYears = 4,
  /** How many texts look like an id that a spreadsheet has cut. */
  CutIds,
  /** The lowest and the highest code point of a currency sign, or 0. */
  FirstCurrency,
  LastCurrency,
}

/** The usual spellings of a date that a column reads where its format does not fit. */
export enum Fallback {
  All,
  /** Only those that start like `2026-03-02`. */
  Iso,
  None,
}

/** What a column's format made of a cell. */
export enum Fit {
  None,
  Whole,
  ShortYear,
}
