/** A job and its rows after columns of every role have been renamed, dropped and widened. */
import { defineJob } from '../../../index';
import type { Row } from './model';

const RENAMED = { at: 'seen', name: 'label', region: 'area', gone: 'is_gone' };
const newName = (name?: string) => RENAMED[name] ?? name;

/** For each column, how a query widens it, and what its text then is. */
const WIDER = {
  id: [(id) => id.toNumeric(21, 2), (text) => `${text}.00`],
  amount: [(amount) => amount.toNumeric(24, 6), (text) => `${text}00`],
  day: [(day) => day.toTimestamp(), (text) => `${text} 00:00:00.000000`],
};

/** A partition column cannot be a numeric or a timestamp. */
const widerIn = ({ partitionBy = [] }) =>
  Object.entries(WIDER).filter(([name]) => !partitionBy.includes(name));

function changedTable(table) {
  const widen = (r) =>
    Object.fromEntries(widerIn(table).map(([name, [to]]) => [name, to(r[name])]));
  return {
    ...table,
    query: ({ rows }) => rows.derive(widen).drop(['ratio']).rename(RENAMED),
    key: table.key?.map(newName),
    order: newName(table.order),
    deleted: newName(table.deleted),
    partitionBy: table.partitionBy?.map(newName),
    renamed: RENAMED,
    dropped: ['ratio'],
  };
}

export function changedJob({ name, description, inputs, tables }) {
  const changed = Object.entries(tables).map(([each, table]) => [each, changedTable(table)]);
  return defineJob({ name, description, inputs, tables: Object.fromEntries(changed) });
}

/** The batches as the query of this table of `changedJob` gives them. */
export function changedBatches(table, batches: Map<string, Row[]>) {
  const changedRow = (row: Row) => {
    const copy = { ...row };
    delete copy.ratio;
    for (const [name, [, spelt]] of widerIn(table)) copy[name] &&= spelt(copy[name]);
    return Object.fromEntries(Object.entries(copy).map(([name, value]) => [newName(name), value]));
  };
  return new Map([...batches].map(([name, rows]) => [name, rows.map(changedRow)]));
}
