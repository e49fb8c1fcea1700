import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

/** The rows of a page's tables, each as its cells by their headings. */
export function tableRows(page: string): Record<string, string>[] {
  const cellsOf = (line: string) =>
    line
      .split(/(?<!\\)\|/)
      .slice(1, -1)
      .map((cell) => cell.trim().replaceAll('\\|', '|'));
  return (page.match(/(?:^\|.*\n)+/gm) ?? []).flatMap((table) => {
    const [headings, , ...rows] = table.trimEnd().split('\n').map(cellsOf);
    return rows.map((row) => Object.fromEntries(headings.map((name, at) => [name, row[at]])));
  });
}

/** What a text has between backticks. */
export function codeIn(text = ''): string[] {
  return [...text.matchAll(/`` (.+?) ``|`(.+?)`/g)].map(([, long, short]) => long ?? short);
}

const ROOT = join(__dirname, '../..');

/** The README and the manual's pages, as paths from the repository's root. */
export const pages = [
  'README.md',
  ...readdirSync(join(ROOT, 'docs'))
    .filter((file) => file.endsWith('.md'))
    .map((file) => `docs/${file}`),
];

export const textOf = (page: string) => readFileSync(join(ROOT, page), 'utf8');

const FENCED = /^( *)```(\w*)\n([^]*?)^\1```$/gm;

/** A page without its fenced blocks. */
export const proseOf = (page: string) => textOf(page).replace(FENCED, '');

export interface Example {
  page: string;
  /** The page and the line, such as `docs/files.md:5`. */
  site: string;
  code: string;
  /** The paragraph before the block. */
  lead: string;
}

/** Every fenced block of this language in the manual, with those that are indented in a list. */
export function examplesIn(language: string): Example[] {
  return pages.flatMap((page) => {
    const text = textOf(page);
    return [...text.matchAll(FENCED)]
      .filter((match) => match[2] === language)
      .map(({ 1: indent, 3: code, index }) => {
        const before = text.slice(0, index);
        return {
          page,
          site: `${page}:${before.split('\n').length}`,
          code: code.replace(new RegExp(`^${indent}`, 'gm'), ''),
          lead: before.trimEnd().split('\n\n').at(-1)!,
        };
      });
  });
}
