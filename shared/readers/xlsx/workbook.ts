/** Lists a workbook's sheets, and loads what their cells depend on: shared strings, styles and the date system. */
import { posix } from 'node:path';
import { SAVE_AS, unsupported } from '../container';
import type { UnpackedFile } from '../format';
import { damagedArchive } from '../zip/directory';
import { Archive } from './archive';
import { Styles } from './formats';
import { rangeOf } from './marks';
import { Scanner } from './scanner';
import type { Book, Sheet } from './sheet';
import { SharedStrings } from './strings';
import { awaitsCalculation } from './uncalculated';

/** Other file types that are zip archives, each recognised by a part that only that type has. */
const NOT_WORKBOOKS: [part: string, what: string][] = [
  ['xl/workbook.bin', 'a binary Excel workbook (.xlsb)'],
  ['content.xml', 'an OpenDocument file (.ods)'],
  ['Index/Document.iwa', 'a Numbers or Pages document'],
  ['word/document.xml', 'a Word document'],
  ['ppt/presentation.xml', 'a PowerPoint presentation'],
];

export async function openWorkbook(unpacked: UnpackedFile): Promise<Book> {
  const { name: file, settings } = unpacked.sourceFile;
  const archive = await Archive.open(unpacked);
  const other = NOT_WORKBOOKS.find(([part]) => archive.has(part));
  if (other) throw unsupported(file, other[1], SAVE_AS);
  const [main] = partsOf(await linksOf(archive, ''), 'officeDocument');
  if (main === undefined) throw unsupported(file, 'a zip archive');

  const links = await linksOf(archive, main);
  const texts = partsOf(links, 'sharedStrings').slice(0, 1);
  const styling = partsOf(links, 'styles').slice(0, 1);
  const streamed = partsOf(links, 'worksheet');
  archive.requireRoom({ held: [main, ...texts, ...styling], streamed });

  const worksheets = new Map(
    links.filter(({ kind }) => kind === 'worksheet').map(({ id, part }) => [id, part]),
  );
  const sheets: Sheet[] = [];
  let [from1904, isUncalculated] = [false, false];
  await archive.read(main, {
    open(name, attributes) {
      if (name === 'workbookPr') from1904 ||= /^(?:1|true)$/.test(attributes.date1904 ?? '');
      if (name === 'calcPr') isUncalculated = awaitsCalculation(attributes);
      if (name !== 'sheet') return;
      const id = Object.entries(attributes).find(([key]) => key.endsWith(':id'))?.[1] ?? '';
      const part = worksheets.get(id);
      worksheets.delete(id);
      const hidden = /hidden/i.test(attributes.state ?? '');
      // Copy the name. As a substring, it would keep the XML around it in memory after the workbook is closed.
      const title = structuredClone(attributes.name ?? '');
      if (part !== undefined) sheets.push({ name: title, part, hidden });
    },
  });
  if (sheets.length === 0) throw damagedArchive(file);

  const scanner = new Scanner();
  const [strings, styles] = [new SharedStrings(scanner), new Styles()];
  for (const part of texts.filter((each) => archive.has(each))) await archive.read(part, strings);
  for (const part of styling) await archive.read(part, styles);
  const mark = settings.decimal ?? '.';
  const { formats } = styles;
  const book = { file, archive, sheets, scanner, formats, from1904, isUncalculated, mark };
  scanner.setWorkbook(book);
  return book;
}

/** Returns the row numbers of the totals rows of the sheet's Excel tables. */
export async function totalsRowsOf({ archive }: Book, { part }: Sheet): Promise<number[]> {
  const tables = partsOf(await linksOf(archive, part), 'table').filter((each) => archive.has(each));
  archive.requireRoom({ held: [], streamed: tables });
  const rows: number[] = [];
  for (const table of new Set(tables)) {
    await archive.read(table, {
      open(name, { ref, totalsRowCount }) {
        const range = name === 'table' && Number(totalsRowCount) > 0 && rangeOf(ref);
        if (range) rows.push(range.bottom);
      },
    });
  }
  return rows;
}

interface Link {
  id: string;
  kind: string;
  part: string;
}

function partsOf(links: Link[], kind: string): string[] {
  return links.filter((link) => link.kind === kind).map(({ part }) => part);
}

/** Returns the parts that a part refers to, from its `.rels` file. Pass `''` for the archive's top-level links. */
async function linksOf(archive: Archive, part: string): Promise<Link[]> {
  const folder = posix.dirname(part);
  const list = posix.join(folder, '_rels', `${posix.basename(part)}.rels`);
  const links: Link[] = [];
  if (!archive.has(list)) return links;
  archive.requireRoom({ held: [list], streamed: [] });
  await archive.read(list, {
    open(_, { Id: id = '', Type: type, Target: target }) {
      if (type === undefined || target === undefined) return;
      // This name is only looked up inside the archive. It is never used as a path on disk.
      const name = target.startsWith('/') ? target.slice(1) : posix.join(folder, target);
      links.push({ id, kind: posix.basename(type), part: name });
    },
  });
  return links;
}
