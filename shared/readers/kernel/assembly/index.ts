/**
 * The reader's kernel, in AssemblyScript. Its JavaScript caller is called the host. The host loads a file one block
 * of bytes at a time, and each block passes through three stages:
 *
 * 1. `records/` finds the separators, and then the cells of the records that are clearly rows. `json/` does this for
 *    JSON.
 * 2. `values/` converts those cells, one column at a time, in row batches of up to 256 rows.
 * 3. `columns/` appends the good rows to a row group, laid out like Parquet pages. If a query needs only aggregates
 *    of the rows, `aggregates/` first reduces them to one row for each key.
 *
 * In a file that may have totals, `summaries/` also adds up all the columns of the rows that the first stage finds.
 *
 * In the first two stages, a file named `usual…` is a fast path for the most common forms. It leaves all other forms
 * to the files beside it, which have the complete rules.
 *
 * There is no garbage collector. A range is two addresses: of its first byte, and just past its last byte.
 */
export { reserveBlock, markBlock, nextHighByte, windows1252Table } from './records/block';
export { forgetConstants, setConstant } from './records/constants';
export { addName, forgetNames } from './records/names';
export { blankLines, progressAddress, readRecords, takeWideRows } from './records/records';
export { setDialect, setQuote, setQuoting, setTooWide, setWidths } from './records/shape';
export { holdNumbers, releaseNumbers, setJsonColumns } from './json/fields';
export { addKeyColumn, forgetKeys, learnKey } from './json/keys';
export { jsonLine, readJson, setJsonLimits, setJsonShape } from './json/records';
export { skipJson } from './json/skip';
export { notInFiguresTable } from './summaries/figures';
export { endSummary, setBlockOffset, setSummedColumns } from './summaries/summary';
export { addLabelWord, nextLabelWord } from './summaries/words';
export * from './values/index';
export { addCell, addRow, flushBatch, reserveCells, rowsAdded } from './columns/batch';
export { addColumn, factOf, setBounds, setColumn } from './columns/column';
export { begin, endGroup, rowsRejected } from './columns/group';
export { beginAggregate, endAggregate, setStatistic } from './aggregates/aggregate';
export { beginMeasures, measuresAddress } from './columns/measure';
