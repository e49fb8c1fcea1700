/** The used fields of the record in hand, and their way into the batch. */
import { Kind, Verdict } from '../../protocol';
import { Bytes } from '../bytes';
import { addCell, addRow, decoded, flushBatch } from '../columns/batch';
import { columnAt, columnCount } from '../columns/column';
import { CONSTANT, constantEnd, constantStart } from '../records/constants';
import { unescape } from './tokens';

export enum Form {
  Null,
  Number,
  /** A string's content, or `true` or `false`. */
  Plain,
  Escaped,
  /** An object or an array, as it is written. */
  Nested,
}

/** One for each used column, and then one for each object that may hold some. */
@unmanaged
class Field {
  /** The number of the last record that had it. */
  record: u32 = 0;
  form: Form = Form.Null;
  start: usize = 0;
  end: usize = 0;
  /** While the batch holds JSON's own numbers in the column: what is known of the marks in its strings. */
  holdsNumbers: bool = false;
  isUnusual: bool = false;
  evidence: v128 = i8x16.splat(0);
}

const fields = new Bytes();
let usedCount = 0;
let takesNested = false;
let record: u32 = 0;

function fieldAt(index: i32): Field {
  return changetype<Field>(fields.start + offsetof<Field>() * usize(index));
}

/** Without `nested`, an object or an array in a used column is for the host to judge. */
export function setJsonColumns(used: i32, parents: i32, nested: bool): void {
  const bytes = offsetof<Field>() * usize(used + parents);
  memory.fill(fields.reserve(bytes), 0, bytes);
  usedCount = used;
  takesNested = nested;
  record = 0;
}

export function startRecord(): void {
  record++;
}

/** False if the record has had this object already. */
export function enterParent(parent: i32): bool {
  return setField(usedCount + parent, Form.Null, 0, 0);
}

/** False if the record has had this column already, or the column may not take the value. */
export function setField(index: i32, form: Form, start: usize, end: usize): bool {
  const field = fieldAt(index);
  if (field.record == record || (form == Form.Nested && !takesNested)) return false;
  field.record = record;
  field.form = form;
  field.start = start;
  field.end = end;
  return true;
}

export function addFields(line: i32): void {
  // This may flush the batch, so it comes before any cell.
  for (let index = 0; index < min(usedCount, columnCount); index++) {
    const field = fieldAt(index);
    const isNumber = field.form == Form.Number;
    if (field.holdsNumbers != isNumber && field.record == record && field.form != Form.Null)
      holdNumbers(index, isNumber);
  }
  for (let index = 0; index < columnCount; index++) {
    const reads = columnAt(index).position;
    const field = fieldAt(max(reads, 0));
    if (reads == CONSTANT) addCell(index, constantStart(index), constantEnd(index));
    else if (reads < 0 || field.record != record || field.form == Form.Null) addCell(index, 0, 0);
    else if (field.form != Form.Escaped) addCell(index, field.start, field.end);
    else {
      const copy = decoded.reserve(field.end - field.start);
      const end = unescape(copy, field.start, field.end);
      decoded.commit(end);
      addCell(index, copy, end);
    }
  }
  addRow(line, Verdict.Good);
}

/**
 * JSON's own numbers have a decimal point whatever the column's strings have, and are no evidence about those.
 * So a batch holds only the one or the other in a column. This says which the next row has.
 */
export function holdNumbers(index: i32, areNumbers: bool): void {
  const field = fieldAt(index);
  if (field.holdsNumbers == areNumbers) return;
  const column = columnAt(index);
  if (column.kind < Kind.Integer || column.kind > Kind.WideNumeric) return;
  flushBatch(true);
  field.holdsNumbers = areNumbers;
  if (areNumbers) {
    field.isUnusual = column.isUnusual;
    field.evidence = v128.load(column.evidence);
  } else v128.store(column.evidence, field.evidence);
  column.isUnusual = field.isUnusual && !areNumbers;
}

/** Must come before the columns' evidence is read. */
export function releaseNumbers(): void {
  for (let index = 0; index < min(usedCount, columnCount); index++) holdNumbers(index, false);
}
