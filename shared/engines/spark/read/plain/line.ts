/** Takes the used cells from a line that no rule of `text/` could take for anything but a sound row. */
import type { Positions } from '../../../../readers/header';
import { MAX_RECORD_BYTES } from '../../../../readers/limits';
import { labelWords } from '../../../../readers/table-end/labels';
import { spark as d } from '../../../../sql/dialects/spark';
import type { CsvForm } from '../text/form';
import { BLANK, delimiterPattern, splitAt } from '../text/grammar';
import { noteColumn } from '../text/notes';
import { layered } from '../text/records';

const r = String.raw;

/** Adds to `lines` whether each `is_row`, whether it `is_split` for having no quote, and its used cells `c0`, `c1`… */
export function plainCells(lines: string, form: CsvForm): string {
  const { delimiter, width, usualCells, positions, end } = form;
  const inOrder = inFileOrder(positions);
  // A note has one cell, or else a space at the start of every later one.
  const lead = width < 2 ? 0 : noteColumn(form.header) + 1;
  const isFilled = [lead, lead + 1, width - 1]
    .filter((at) => at >= lead && at < width)
    .map((at) => `get(pieces, ${at}) BETWEEN '!' AND '~'`);
  const isEmpty = Array.from(
    { length: usualCells - width },
    (_, at) => `pieces[${width + at}] = ''`,
  );
  // Splitting is many times quicker than a pattern, so that is kept for the lines with quotes.
  const isSplit = [
    `size(pieces) = ${usualCells}`,
    `(${[...isFilled, 'false'].join(' OR ')})`,
    ...isEmpty,
  ];

  // No line has a line feed, so one can stand between the cells.
  const groups = inOrder.map((_, nth) => `\n$${2 * nth + 1}$${2 * nth + 2}`).join('');
  const matched = `split(regexp_replace(text, ${d.text(linePattern(form, lead))}, ${d.text(groups)}), '\\n')`;
  const isRow = [
    `octet_length(text) <= ${MAX_RECORD_BYTES} AND is_valid_utf8(text) AND NOT contains(text, ${d.text('\0')})`,
    '(is_split OR size(matched) > 1)',
    width === 2 && delimiter === ',' && `NOT contains(text, ';') AND NOT contains(text, '\\t')`,
    end.seeks.totals && `NOT regexp_like(text, ${d.text(labelWordPattern())})`,
  ];
  const cells = positions.map((position, at) => {
    const found = `replace(get(matched, ${inOrder.indexOf(position) + 1}), '""', '"')`;
    return `${position < 0 ? 'CAST(NULL AS STRING)' : `if(is_split, get(pieces, ${position}), ${found})`} AS c${at}`;
  });
  return layered(
    lines,
    `*, if(contains(text, '"'), NULL, split(text, ${splitAt(delimiter)})) AS pieces`,
    `*, coalesce(${isSplit.join(' AND ')}, false) AS is_split`,
    `*, if(is_split, NULL, ${matched}) AS matched`,
    `*, ${isRow.filter(Boolean).join(' AND ')} AS is_row, ${cells.join(', ')}`,
  );
}

export function inFileOrder(positions: Positions): number[] {
  return positions.filter((position) => position >= 0).sort((a, b) => a - b);
}

/** Finds a word that labels a total. Java tries each alternative in turn, so they are grouped by their first letter. */
function labelWordPattern(): string {
  const words = labelWords();
  const branches = [...new Set(words.map((word) => word.charAt(0)))].map((first) => {
    const rests = words.filter((word) => word.startsWith(first)).map((word) => word.slice(1));
    return `[${first}${first.toUpperCase()}](?iu:${rests.join('|')})`;
  });
  return r`(?=[^\x00-@])(?<![a-zA-Z])(?:${branches.join('|')})(?![a-zA-Z])`;
}

/** A whole line with simple quotes. It has two groups for each used cell, in the file's order: with quotes, and without. */
function linePattern({ delimiter, width, usualCells, positions }: CsvForm, lead: number): string {
  const mark = delimiterPattern(delimiter);
  // A backslash in quotes may be an escape.
  const [enclosed, bare] = [r`(?>[^"\\]*)(?:""(?>[^"\\]*))*+`, `(?>[^"${mark}]*)`];
  const unused = `(?>"${enclosed}"|${bare})`;
  const skipped = (count: number): string => `(?:${unused}${mark}){${count}}+`;
  let [cells, next] = ['', 0];
  for (const position of inFileOrder(positions)) {
    cells += `${skipped(position - next)}(?:"(${enclosed})"|(${bare}))${position < width - 1 ? mark : ''}`;
    next = position + 1;
  }
  if (next < width) cells += skipped(width - next - 1) + unused;
  const filled = `"?+[^"${mark}${BLANK}]`;
  const isNoNote = `(?=${skipped(lead)}(?:(?!${filled})${unused}${mark})*+${filled})`;
  return r`^${isNoNote}${cells}${mark.repeat(usualCells - width)}\z`;
}
