/**
 * Turns text files into numbered records. Spark's own CSV reader knows no line numbers, so files
 * are read as lines, and a line's number is its place in its block plus the lines of the blocks above.
 */
import { MAX_RECORD_BYTES } from '../../../../readers/limits';
import { fromWindows1252 } from '../../../../readers/encoding/windows-1252';
import { spark as d } from '../../../../sql/dialects/spark';
import { holdsSensitive } from '../../../../job/columns';
import { type TextGroup, withFileNumber } from '../group';
import { grammarOf } from './grammar';
import type { CsvForm } from './form';
import { LAST_LINES } from './table-end';

/** A row's place within its task, from 0. The script gives each block of a file a task of its own. */
export const PLACE_IN_TASK = '(monotonically_increasing_id() & 8589934591)';

/** Each select list sees the columns of the one before it. */
export function layered(from: string, ...lists: string[]): string {
  return lists.reduce((inner, list) => `SELECT ${list} FROM (${inner})`, from);
}

/** Windows-1252 is Latin-1 but for 32 bytes. */
function fromWestern(text: string): string {
  const bytes = Buffer.from(Array.from({ length: 32 }, (_, at) => 0x80 + at));
  const [from, to] = [bytes.toString('latin1'), fromWindows1252(bytes).toString()];
  return `translate(decode(CAST(${text} AS BINARY), 'ISO-8859-1'), ${d.text(from)}, ${d.text(to)})`;
}

/** The columns `f`, `block`, `place` and `text`. */
export function linesOf(group: TextGroup, view = group.view): string {
  const text = group.form.western ? fromWestern('value') : 'value';
  const list = `t._metadata.file_block_start AS block, ${PLACE_IN_TASK} AS place, ${text} AS text`;
  return withFileNumber(view, group.files, list);
}

/** As `linesOf`, and `plain` for a line that the scan has read, whose text is gone. */
function sortedLines(group: TextGroup): string {
  if (group.form.isPlain) return `SELECT f, block, place, text, plain FROM ${group.view}_scan`;
  return layered(linesOf(group), '*, false AS plain');
}

/** Joined files leave their byte-order marks at the start of a line. */
const UNMARKED = `CASE WHEN startswith(text, '\ufeff') THEN trim(LEADING '\ufeff' FROM text) ELSE text END`;

function endsOpen(line: string, form: CsvForm): string {
  return `regexp_like(${line}, ${grammarOf(form).open})`;
}

/** One row for each block: its file, the lines before it and in it, and what is odd in it. */
export function blocksSql(group: TextGroup): string {
  const { form, sourceFile, planned } = group;
  const first = (condition: string): string => `min(CASE WHEN ${condition} THEN place + 1 END)`;
  // No string of JSON holds a line break.
  const breaks = form.json ? 'false' : `max(contains(text, '"') AND ${endsOpen(UNMARKED, form)})`;
  const counted =
    `SELECT f, block, count(*) AS lines, min(place) AS first_place, ` +
    `count_if(plain) AS plain_lines, max(CASE WHEN plain THEN place + 1 END) AS last_plain, ` +
    `${first(`contains(text, ${d.text('\0')})`)} AS zero, ${first('NOT is_valid_utf8(text)')} AS garbled, ` +
    `${breaks} AS breaks FROM (${sortedLines(group)}) GROUP BY f, block`;
  const inFile = (count: string): string => `sum(${count}) OVER (PARTITION BY f)`;
  // With sensitive columns a row is sound only if it has as many cells as most rows do.
  const isOutvoted =
    form.isPlain === true &&
    holdsSensitive(sourceFile.declared.columns) &&
    `2 * ${inFile('plain_lines')} <= ${inFile('lines')} - ${planned.firstLine - 1}`;
  return (
    `SELECT *, sum(lines) OVER (PARTITION BY f ORDER BY block) - lines AS above, ` +
    `${inFile('lines')} AS file_lines, breaks OR ${isOutvoted} AS read_again FROM (${counted})`
  );
}

/** One row for each file. `read_again` says that its lines cannot be read apart, as where one ends inside a quoted cell. */
export function surveySql(blocks: string): string {
  return (
    `SELECT f, sum(lines) AS lines, max(first_place) AS misplaced, min(above + zero) AS zero, ` +
    `min(above + garbled) AS garbled, max(read_again) AS read_again, ` +
    `count(coalesce(zero, garbled)) > 0 AS unreadable FROM ${blocks} GROUP BY f ORDER BY f`
  );
}

/** The columns `f`, `line`, `span` (its lines), `text`, `open` and `near_end`, where each line that is not plain is a record. */
export function lineRecords(group: TextGroup, blocks: string): string {
  return (
    `SELECT /*+ BROADCAST(b) */ f, above + place + 1 AS line, 1 AS span, ${UNMARKED} AS text, false AS open, ` +
    `above + place + ${LAST_LINES} >= file_lines AS near_end ` +
    `FROM (${sortedLines(group)}) l JOIN ${blocks} b USING (f, block) ` +
    `WHERE NOT plain AND above + place + 1 >= ${group.planned.firstLine}`
  );
}

/**
 * As `lineRecords`, where cells hold line breaks. `<view>_lf` must split at line feeds alone, so
 * that each break is kept as written. Whether a line starts inside quotes depends on every line
 * before it, so one task takes each file.
 */
export function joinedRecords(group: TextGroup): string {
  const { view, form, planned } = group;
  const sofar = 'OVER (PARTITION BY f ORDER BY line ROWS UNBOUNDED PRECEDING)';
  const pieces =
    `SELECT f, block, place, ` +
    `posexplode(regexp_extract_all(text || '\\n', ${d.text(String.raw`[^\r\n]*+(?:\r\n?|\n)`)}, 0)) AS (piece, text) ` +
    `FROM (${linesOf(group, `${view}_lf`)})`;
  // `row_number` counts in 32 bits.
  const numbered = `SELECT f, text, count(*) OVER (PARTITION BY f ORDER BY block, place, piece ROWS UNBOUNDED PRECEDING) AS line FROM (${pieces})`;
  const lines = layered(
    `SELECT * FROM (${numbered}) WHERE line >= ${planned.firstLine}`,
    `*, contains(text, '"') AND ${endsOpen(UNMARKED, form)} AS opens, ` +
      `NOT contains(text, '"') OR ${endsOpen(`'"' || text`, form)} AS stays_open`,
    // A line leaves the state as it was, flips it, or sets it whatever it was.
    `*, count_if(opens AND NOT stays_open) ${sofar} AS flips, sum(octet_length(text)) ${sofar} AS bytes`,
    `*, pmod(flips + coalesce(last(CASE WHEN opens = stays_open THEN int(opens) - flips END, true) ${sofar}, 0), 2) = 1 AS open`,
    `*, last(CASE WHEN NOT open THEN struct(line, bytes) END, true) ${sofar.replace('ROWS UNBOUNDED PRECEDING', 'ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING')} AS closed`,
  );
  // A quote that never closes must not gather the rest of the file.
  const withinLimit = `bytes - octet_length(text) - coalesce(closed.bytes, 0) <= ${MAX_RECORD_BYTES + 2}`;
  const whole = `array_join(sort_array(collect_list(struct(line, text))).text, '')`;
  return layered(
    `SELECT f, min(line) AS line, int(count(*)) AS span, ${whole} AS text, max_by(open, line) AS open ` +
      `FROM (${lines}) WHERE ${withinLimit} GROUP BY f, closed.line`,
    `f, line, span, regexp_replace(${UNMARKED}, ${d.text(String.raw`(?:\r\n?|\n)\z`)}, '') AS text, open, true AS near_end`,
  );
}
