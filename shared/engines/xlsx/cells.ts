/** DuckDB's SQL for the XML of a worksheet's rows. A value that Excel would change is written as text instead. */
import { type DataType, type Field, INTERNAL, type Schema } from '../../schema/schema';
import { asTextSql } from '../../sql/as-text';
import { duckdb as d } from '../../sql/dialects/duckdb';

/** Excel keeps 15 significant digits of a number. */
const MAX_DIGITS = 15;
/** Excel shows at most 30 decimal places. */
const MAX_DECIMAL_PLACES = 30;

/** The positions of the cell styles in styles.xml. The columns' own styles follow, one for each column. */
export const STYLE = { header: 1, text: 2, firstColumn: 3 };

/** The name of the column that holds a row's number in the sheet. */
export const ROW_NUMBER = `${INTERNAL}sheet_row`;

/** Excel's number format for a column of this type. */
export function numberFormat({ type, scale = 0 }: DataType): string {
  if (type === 'date') return 'yyyy-mm-dd';
  if (type === 'timestamp') return 'yyyy-mm-dd hh:mm:ss';
  if (type !== 'integer' && type !== 'numeric') return 'General';
  return scale === 0 ? '0' : `0.${'0'.repeat(Math.min(scale, MAX_DECIMAL_PLACES))}`;
}

/** The letters of a column, counted from 0: A, B, … Z, AA. */
export function columnLetters(index: number): string {
  const last = String.fromCharCode(65 + (index % 26));
  return index < 26 ? last : columnLetters(Math.floor(index / 26) - 1) + last;
}

export function headerRowSql(columns: Schema): string {
  const cells = columns.map(({ name }) => textCellSql(d.text(name), STYLE.header));
  return rowSql('1', cells);
}

export function dataRowSql(columns: Schema): string {
  const cells = columns.map((field, at) => cellSql(field, STYLE.firstColumn + at));
  return rowSql(ROW_NUMBER, cells);
}

/** Each of `cells` is the rest of a cell's XML after its address. It is null for an empty cell, which is left out. */
function rowSql(number: string, cells: string[]): string {
  const addressed = cells.map(
    (cell, at) => `'<c r="${columnLetters(at)}' || ${number} || '" ' || ${cell}`,
  );
  return `concat('<row r="', ${number}, '">', ${addressed.join(', ')}, '</row>')`;
}

function cellSql(field: Field, style: number): string {
  const value = d.id(field.name);
  const text = asTextSql(d, value, field);
  const asText = textCellSql(text, STYLE.text);
  const asNumber = (number: string): string => `'s="${style}"><v>' || ${number} || '</v></c>'`;
  const numberIf = (isExact: string, number: string): string =>
    `(CASE WHEN ${isExact} THEN ${asNumber(number)} ELSE ${asText} END)`;
  switch (field.type) {
    case 'text':
      return asText;
    case 'boolean':
      return `'t="b"><v>' || CAST(${value} AS INTEGER) || '</v></c>'`;
    case 'decimal':
      // Excel stores doubles too, so it shows a decimal rounded but does not change it.
      return numberIf(`isfinite(${value})`, value);
    case 'integer':
    case 'numeric': {
      const significant = `trim(translate(${text}, '-.', ''), '0')`;
      return numberIf(
        `strlen(${text}) <= ${MAX_DIGITS} OR strlen(${significant}) <= ${MAX_DIGITS}`,
        text,
      );
    }
    case 'date':
    case 'timestamp': {
      // Excel counts days from the end of 1899, wrongly before March 1900. Its times stop at milliseconds.
      const moment = `CAST(${value} AS TIMESTAMP)`;
      const inRange = `${moment} >= TIMESTAMP '1900-03-01' AND ${moment} < TIMESTAMP '10000-01-01'`;
      const days = `(epoch_ms(${moment}) - epoch_ms(TIMESTAMP '1899-12-30')) / 86400000`;
      return numberIf(`${inRange} AND epoch_us(${moment}) % 1000 = 0`, days);
    }
  }
}

/** A cell with an inline string. Excel never takes it for a formula, whatever it starts with. */
function textCellSql(text: string, style: number): string {
  return `'s="${style}" t="inlineStr"><is><t xml:space="preserve">' || ${escapedSql(text)} || '</t></is></c>'`;
}

/** The characters that XML cannot hold. Excel writes each as `_x0001_` and so on. */
const NOT_IN_XML = String.raw`[\x00-\x08\x0b\x0c\x0e-\x1f\x{fffe}\x{ffff}]`;

function escapedSql(text: string): string {
  // A text that already looks like such an escape has its underscore escaped.
  let escaped = `regexp_replace(${text}, '_(x[[:xdigit:]]{4})', '_x005F_\\1', 'g')`;
  for (const code of Buffer.from('&<>\r\n'))
    escaped = `replace(${escaped}, chr(${code}), '&#${code};')`;
  const eachCharacter = `CASE WHEN regexp_matches(c, '${NOT_IN_XML}') THEN printf('_x%04X_', unicode(c)) ELSE c END`;
  return (
    `(CASE WHEN NOT regexp_matches(${text}, '[&<>\\r\\n]|_x|${NOT_IN_XML}') THEN ${text} ` +
    `ELSE array_to_string([${eachCharacter} FOR c IN string_split(${escaped}, '')], '') END)`
  );
}
