/**
 * Reads back a workbook that `workbook.ts` wrote. The reader of uploads cannot serve here: it trims and interprets
 * cells, and looks for titles and totals, where this must give each value exactly as it was written.
 */
import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { splitAfter } from '../../core/split-after';
import { fileBytes } from '../../readers/files';
import { damagedArchive, readDirectory } from '../../readers/zip/directory';
import { memberChunks } from '../../readers/zip/unpack';
import type { Field, Schema } from '../../schema/schema';
import { columnLetters } from './cells';

export const SHEET = 'xl/worksheets/sheet1.xml';
const CELL = /<c r="([A-Z]+)\d+"[^>]*>(?:<v>([^<]*)|<is><t[^>]*>([^<]*))/g;
const CHUNK_BYTES = 2 ** 16;
const DAY_MS = 86_400_000;
const EXCEL_EPOCH = Date.UTC(1899, 11, 30);

type Member = () => AsyncIterable<Buffer>;

const damaged = (): Error => damagedArchive('A workbook of the output');

/** A way to read each file in a workbook, by its name. */
export async function workbookMembers(path: string): Promise<Map<string, Member>> {
  const members = await readDirectory(fileBytes('A workbook of the output', path));
  return new Map(
    members.map((member) => [member.name, () => memberChunks(path, member, CHUNK_BYTES, damaged)]),
  );
}

/**
 * The sheet's XML, cut after each row. The first piece also has the start of the sheet, and the last has only its end.
 * Throws for a workbook that another program has saved, whose texts are not in the sheet.
 */
export function sheetRows(members: Map<string, Member>): AsyncGenerator<string> {
  const sheet = members.get(SHEET);
  if (sheet === undefined || members.has('xl/sharedStrings.xml')) throw damaged();
  return splitAfter('</row>', sheet());
}

/** A row's cells that are not empty, by the letters of their columns. */
export function cellsOf(row: string): Map<string | undefined, { number?: string; text?: string }> {
  return new Map(
    [...row.matchAll(CELL)].map(([, column, number, text]) => [
      column,
      { number, text: text && unescaped(text) },
    ]),
  );
}

/** Writes the sheet's rows to `target` as JSON Lines, with every value as a string or null. */
export async function sheetToJsonLines(
  path: string,
  columns: Schema,
  target: string,
): Promise<{ hasHeader: boolean }> {
  const rows = sheetRows(await workbookMembers(path));
  const letters = columns.map((_, at) => columnLetters(at));
  const found = { hasHeader: false };

  const lineOf = (row: string): string => {
    // Only a sheet with a header has a frozen pane, which comes before its first row.
    if (row.includes('<pane ')) {
      found.hasHeader = true;
      return '';
    }
    const cells = cellsOf(row);
    const members = columns.map((field, at) => {
      const { number, text } = cells.get(letters[at]) ?? {};
      const value = text ?? (number && numberAsText(number, field));
      return `"":${JSON.stringify(value ?? null)}`;
    });
    return `{${members.join(',')}}\n`;
  };
  async function* lines(): AsyncGenerator<string> {
    for await (const row of rows) if (row.endsWith('</row>')) yield lineOf(row);
  }
  await pipeline(lines, createWriteStream(target));
  return found;
}

/** A date or a time is stored as a number of days. */
function numberAsText(number: string, { type }: Field): string {
  if (type !== 'date' && type !== 'timestamp') return number;
  const moment = new Date(EXCEL_EPOCH + Math.round(Number(number) * DAY_MS)).toISOString();
  return moment.slice(0, type === 'date' ? 10 : -1);
}

function unescaped(text: string): string {
  return text.replace(/&#(\d+);|_x([\dA-F]{4})_/g, (_, decimal?: string, hex?: string) =>
    String.fromCharCode(hex === undefined ? Number(decimal) : parseInt(hex, 16)),
  );
}
