/**
 * AWS Database Migration Service (DMS) writes CSV with no header. Each row of its change files starts with the
 * operation (I, U or D). By default, the rows of its full load do not.
 */

/** The name of the optional first column that takes the operation. */
export const OPERATION = 'op';

export function isFullLoad(file: string): boolean {
  return /(?:^|\/)LOAD[\dA-F]{8}\.csv(?:\.gz)?$/.test(file);
}

/** With the DMS setting `includeOpForFullLoad`, every row of a full load starts with this operation. */
export const INSERT = 'I';

/** Whether a file is named as a change file is, and this first row of it starts with an operation. */
export function isChange(file: string, [first = '']: string[]): boolean {
  return /(?:^|\/)\d{8}-\d{9,}\.csv(?:\.gz)?$/.test(file) && /^[IUD]$/.test(first);
}
