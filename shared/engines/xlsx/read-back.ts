/**
 * Reads back a workbook that `workbook.ts` wrote. The reader of uploads cannot serve here: it trims and interprets
 * cells, and looks for titles and totals, where this must give each value exactly as it was written.
 */
import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { StringDecoder } from 'node:string_decoder';
import { fileBytes } from '../../readers/files';
import { MIB } from '../../readers/limits';
import { damagedArchive, readDirectory } from '../../readers/zip/directory';
import { memberChunks } from '../../readers/zip/unpack';
import type { Field, Schema } from '../../schema/schema';
import { columnLetters } from './cells';

const SHEET = 'xl/worksheets/sheet1.xml';
const CELL = /<c r="([A-Z]+)\d+"[^>]*>(?:<v>([^<]*)|<is><t[^>]*>([^<]*))/g;
const DAY_MS = 86_400_000;
const EXCEL_EPOCH = Date.UTC(1899, 11, 30);

/** Writes the sheet's rows to `target` as JSON Lines, with every value as a string or null. */
export async function sheetToJsonLines(
  path: string,
  columns: Schema,
  target: string,
): Promise<{ hasHeader: boolean }> {
  const damaged = (): Error => damagedArchive('A workbook of the output');
  const sheet = (await readDirectory(fileBytes(SHEET, path))).find(({ name }) => name === SHEET);
  if (sheet === undefined) throw damaged();
  const letters = columns.map((_, at) => columnLetters(at));
  const found = { hasHeader: false };

  const lineOf = (row: string): string => {
    // Only a sheet with a header has a frozen pane, which comes before its first row.
    if (row.includes('<pane ')) {
      found.hasHeader = true;
      return '';
    }
    const cells = new Map([...row.matchAll(CELL)].map(([, column, ...parts]) => [column, parts]));
    const members = columns.map((field, at) => {
      const [number, text] = cells.get(letters[at]) ?? [];
      const value = text === undefined ? number && numberAsText(number, field) : unescaped(text);
      return `"":${JSON.stringify(value ?? null)}`;
    });
    return `{${members.join(',')}}\n`;
  };
  await pipeline(
    memberChunks(path, sheet, MIB, damaged),
    async function* (chunks: AsyncIterable<Buffer>) {
      const decoder = new StringDecoder();
      let rest = '';
      for await (const chunk of chunks) {
        const rows = (rest + decoder.write(chunk)).split('</row>');
        rest = rows.pop() ?? '';
        yield rows.map(lineOf).join('');
      }
    },
    createWriteStream(target),
  );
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
