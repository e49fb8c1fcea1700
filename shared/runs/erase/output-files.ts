/** Writes an output's file again without a person's rows. The other rows keep their order and their exact text. */
import { createReadStream, createWriteStream } from 'node:fs';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { parse } from 'csv-parse';
import { ZipFile } from 'yazl';
import { splitAfter } from '../../core/split-after';
import { PARQUET } from '../../engines/duckdb/file-formats';
import { literalPath } from '../../engines/duckdb/paths';
import type { Session } from '../../engines/duckdb/session';
import { columnLetters } from '../../engines/xlsx/cells';
import { cellsOf, SHEET, sheetRows, workbookMembers } from '../../engines/xlsx/read-back';
import type { Format } from '../../schema/results';
import { duckdb as d } from '../../sql/dialects/duckdb';
import type { Person } from './person';

export interface FileEdit {
  source: string;
  target: string;
  delimiter?: string;
  /** The names of the file's columns, in order, and those of them that identify people. */
  names: string[];
  identifying: string[];
  person: Person;
  session: Session;
}

export interface RowCounts {
  kept: number;
  removed: number;
}

/** `target` is worth using only if a row was removed. */
export function writeWithoutPerson(format: Format, edit: FileEdit): Promise<RowCounts> {
  if (format === 'csv') return editCsv(edit);
  if (format === 'parquet') return editParquet(edit);
  return format === 'xlsx' ? editWorkbook(edit) : editJson(edit, format === 'json');
}

export function parquetSql(path: string): string {
  return `read_parquet(${d.text(literalPath(path))}, hive_partitioning = false)`;
}

async function editParquet(edit: FileEdit): Promise<RowCounts> {
  const { source, target, identifying, person, session } = edit;
  const [from, isPerson] = [parquetSql(source), person.sql(identifying)];
  const [[all, removed] = []] = await session.rows(
    `SELECT count(*), count(*) FILTER (${isPerson}) FROM ${from}`,
  );
  if (Number(removed) > 0) {
    await session.rows(
      `SET preserve_insertion_order = true; COPY (FROM ${from} WHERE NOT ${isPerson}) TO ${d.text(target)} (${PARQUET})`,
    );
  }
  return { kept: Number(all) - Number(removed), removed: Number(removed) };
}

/** Counts the rows as they pass. `keeps` takes a way to get a row's cell by the index of its column. */
class RowFilter implements RowCounts {
  kept = 0;
  removed = 0;
  private isFirst = true;

  constructor(private readonly edit: FileEdit) {}

  /** The manifest does not say whether a file has a header, but a header holds the columns' names. */
  isHeader(cellAt: (at: number) => string | undefined): boolean {
    const isHeader =
      this.isFirst && this.edit.names.every((name, at) => spellings(cellAt(at)).includes(name));
    this.isFirst = false;
    return isHeader;
  }

  keeps(cellAt: (at: number) => string | undefined): boolean {
    const { names, identifying, person } = this.edit;
    const isPerson = identifying.some((name) =>
      spellings(cellAt(names.indexOf(name))).some((cell) => person.is(cell)),
    );
    this[isPerson ? 'removed' : 'kept'] += 1;
    return !isPerson;
  }
}

/** A cell that a spreadsheet would run as a formula, such as `+31 20 555`, is written after an apostrophe. */
function spellings(cell: string | undefined): string[] {
  return cell === undefined ? [] : [cell, cell.replace(/^'(?=[=+\-@\t\r])/, '')];
}

async function editCsv(edit: FileEdit): Promise<RowCounts> {
  const rows = new RowFilter(edit);
  await pipeline(
    createReadStream(edit.source),
    parse({ delimiter: edit.delimiter ?? ',', record_delimiter: '\n', raw: true }),
    async function* (records: AsyncIterable<{ record: string[]; raw: string }>) {
      for await (const { record, raw } of records)
        if (rows.isHeader((at) => record[at]) || rows.keeps((at) => record[at])) yield raw;
    },
    createWriteStream(edit.target),
  );
  return rows;
}

/** Both JSON formats have one object on each line. */
async function editJson(edit: FileEdit, isArray: boolean): Promise<RowCounts> {
  const rows = new RowFilter(edit);
  async function* lines(): AsyncGenerator<string> {
    if (isArray) yield '[\n';
    for await (const line of splitAfter('\n', createReadStream(edit.source))) {
      if (/^[[\]]?\s*$/.test(line)) continue;
      const object = line.replace(/,?\s*$/, '');
      // Numbers are quoted first, because a JavaScript number cannot hold every id.
      const cells = JSON.parse(
        object.replace(/"(?:\\.|[^"\\])*"|(-?\d[\d.eE+-]*)/g, (token, number?: string) =>
          number === undefined ? token : `"${number}"`,
        ),
      ) as Record<string, string | null>;
      if (!rows.keeps((at) => cells[edit.names[at] ?? ''] ?? undefined)) continue;
      yield isArray ? (rows.kept > 1 ? ',\n' : '') + object : `${object}\n`;
    }
    if (isArray) yield '\n]\n';
  }
  await pipeline(lines, createWriteStream(edit.target));
  return rows;
}

async function editWorkbook(edit: FileEdit): Promise<RowCounts> {
  const members = await workbookMembers(edit.source);
  const [rows, body] = [new RowFilter(edit), `${edit.target}.xml`];
  let [start, number] = ['', 0];
  async function* keptRows(): AsyncGenerator<string> {
    for await (const piece of sheetRows(members)) {
      // The first piece has the start of the sheet too, whose size is known only at the end.
      const from = start === '' ? Math.max(0, piece.indexOf('<row ')) : 0;
      start ||= piece.slice(0, from);
      const xml = piece.slice(from);
      const cells = cellsOf(xml);
      const cellAt = (at: number): string | undefined => {
        const cell = cells.get(columnLetters(at));
        return cell?.text ?? cell?.number;
      };
      if (!xml.trimStart().startsWith('<row ')) yield xml;
      else if (rows.isHeader(cellAt) || rows.keeps(cellAt)) {
        number += 1;
        yield xml.replace(
          /(<(?:row|c) r="[A-Z]*)\d+/g,
          (_, address: string) => `${address}${number}`,
        );
      }
    }
  }
  await pipeline(keptRows, createWriteStream(body));
  if (rows.removed === 0) return rows;

  async function* newSheet(): AsyncGenerator<Buffer> {
    yield Buffer.from(start.replace(/(?<=<dimension ref="A1:[A-Z]+)\d+/, `${Math.max(1, number)}`));
    yield* createReadStream(body) as AsyncIterable<Buffer>;
  }
  const zip = new ZipFile();
  for (const [name, read] of members)
    zip.addReadStream(Readable.from(name === SHEET ? newSheet() : read()), name);
  zip.end();
  const file = createWriteStream(edit.target);
  zip.on('error', (error: Error) => file.destroy(error));
  await pipeline(zip.outputStream, file);
  return rows;
}
