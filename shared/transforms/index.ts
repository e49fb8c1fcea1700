/** Everything that a job's queries are written with. */
export type { Expr } from './expr';
export { average, count, max, min, sum } from './measures';
export { defineFunction } from './sql-function';
export type { Row, Table } from './table';
export { choose, constant } from './values';
export { aggregate } from './aggregate';
export { derive, drop, rename, round, select, supplied } from './columns';
export { filter, filterBy } from './filter';
export { join, leftJoin } from './join';
export { lookup } from './lookup';
export { commonest, rank, sort, top } from './rank';
export { stack } from './stack';
