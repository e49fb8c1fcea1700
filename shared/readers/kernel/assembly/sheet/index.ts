/**
 * The sheet scanner: a WebAssembly module of its own that turns the usual rows of a worksheet's XML into CSV, and
 * stores a workbook's shared strings. `xlsx/scanner.ts` is its JavaScript host.
 *
 * It is only a fast path. It stops before any element that is unusual, malformed or cut off by the end of the block,
 * and the general XML parser then reads that element. So it never reports an error itself.
 * `test/readers/sheet-scanner.slow.test.ts` checks that both ways give the same CSV and refuse the same XML.
 *
 * A function that reads takes an address, and returns the address after what it read, or 0 if it gives up.
 */
export { addStyle, setWorkbook } from './cells';
export { column, lastFilledRow, lastFullRow, row, rows, width } from './rows';
export { csvLength, csvStart, readRows, setPlace } from './rows';
export { addString, readStrings, reserveString, stringAt } from './strings';
export { addToPrefix, clearPrefix, reserveBlock } from './xml';
