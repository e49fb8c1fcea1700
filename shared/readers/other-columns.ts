/**
 * `otherColumns: 'keep'`. After an input's files are opened, their undeclared columns are added to the input's
 * declaration as optional columns. From there on they are read like any other.
 */
import { createError, createWarning, type Warning } from '../core/errors';
import { quoted } from '../core/names';
import type { Column, KeptColumn } from '../job/columns';
import type { Input } from '../job/job';
import { claimName } from '../job/other-columns';
import { type DataType, type Field, INTERNAL, typeName } from '../schema/schema';
import { Head } from './csv/head';
import { HEAD_BYTES } from './csv/find-layout';
import { readPart } from './files';
import type { CsvSource } from './format';
import { ABSENT } from './header';
import { undeclaredKeys } from './json/other-keys';
import { freeHeadings, type Heading, matchKept } from './kept-headings';
import { MAX_COLUMNS, tooManyColumns } from './limits';
import type { SourceFile } from './source-file';

/** The undeclared columns of one file. */
export interface OtherColumns<Opened> {
  sourceFile: SourceFile;
  headings: Heading[];
  /** The type of the column at each position, for a format that stores types. Any other format gives text. */
  types?: DataType[];
  /** Makes the file ready to be read with `declared`. `matches` has its heading, if any, for each kept column. */
  reopen(declared: Input, matches: (Heading | undefined)[]): Opened | Promise<Opened>;
}

export interface Widened {
  /** The input's declaration, with the kept columns after its own. */
  declared: Input;
  /** The kept columns, for the plan. */
  others: Field[];
  warnings: Warning[];
}

/** Adds the files' undeclared columns to an input. No such column takes one of the `reserved` names. */
export async function keepOtherColumns(
  input: Input,
  files: OtherColumns<void>[],
  reserved: readonly string[],
): Promise<Widened> {
  const taken = new Set([...Object.keys(input.columns), ...reserved].map((n) => n.toLowerCase()));
  const kept: (KeptColumn & { file: string })[] = [];
  for (const { sourceFile, headings } of files) {
    for (const { header } of matchKept(kept, headings).left)
      kept.push({ header, index: kept.length, file: sourceFile.name });
    if (kept.length > MAX_COLUMNS)
      throw tooManyColumns(`${sourceFile.name}, with the files before it,`);
  }

  // Headers that need no new name are served first, so `a, a, a_2` leaves the third column its own name.
  const isFree = (header: string): boolean =>
    !header.toLowerCase().startsWith(INTERNAL) && !taken.has(header.toLowerCase());
  const names = kept
    .map(({ header }) => (isFree(header) ? claimName(header, taken) : undefined))
    .map((name, at) => name ?? claimName(withoutInternalPrefix(kept[at]?.header ?? ''), taken));

  const matches = files.map(({ headings }) => matchKept(kept, headings).matches);
  const columns = kept.map(({ header, index }): [string, Column] => {
    const types = files.flatMap(({ types: stored }, file) => {
      const heading = matches[file]?.[index];
      return heading ? (stored?.[heading.position] ?? TEXT) : [];
    });
    const [type = TEXT] = new Set(types.map(typeName)).size === 1 ? types : [];
    return [names[index] ?? '', { ...type, optional: true, kept: { header, index } }];
  });
  const declared = {
    ...input,
    isWidened: true,
    columns: { ...input.columns, ...Object.fromEntries(columns) },
  };
  if (Object.values(declared.columns).every((column) => 'holds' in column)) {
    const file = files[0]?.sourceFile.name ?? '';
    throw createError('EMPTY_FILE', {
      file,
      explanation: `${file} has no columns, and the job declares none for it. Upload a file that has a row.`,
    });
  }

  for (const [at, file] of files.entries()) await file.reopen(declared, matches[at] ?? []);
  return {
    declared,
    others: columns.map(([name, { type, precision, scale }]) => ({ name, type, precision, scale })),
    warnings: kept.flatMap(({ header, file }, at) =>
      names[at] === header
        ? []
        : createWarning('COLUMN_RENAMED', {
            file,
            explanation: `The column ${quoted(header)} of ${file} is kept as ${quoted(names[at] ?? '')}, because another column has its name.`,
          }),
    ),
  };
}

const TEXT: DataType = { type: 'text' };

function withoutInternalPrefix(header: string): string {
  return header.toLowerCase().startsWith(INTERNAL) ? header.slice(1) : header;
}

/** The undeclared columns of a file of text, a sheet or JSON. */
export async function otherColumnsOfText(
  source: CsvSource,
  signal?: AbortSignal,
): Promise<OtherColumns<CsvSource>> {
  const { sourceFile, layout, json } = source;
  if (json) return undeclaredKeys({ ...source, json }, signal);
  const width = widthWithValues(source);
  const names = layout.header ?? layout.order ?? [];
  const cells = Array.from({ length: width }, (_, at) => names[at] ?? '');
  return {
    sourceFile,
    headings: freeHeadings(cells, layout.positions),
    reopen: (declared, matches) => ({
      ...source,
      sourceFile: { ...sourceFile, declared },
      layout: {
        ...layout,
        width,
        // With no room for cells past the header, a later row that has a value there is rejected, and not cut short.
        unnamed: 0,
        positions: [...layout.positions, ...matches.map((each) => each?.position ?? ABSENT)],
      },
    }),
  };
}

/** The table's width, including any columns at its end that have no header, but have values in the first rows. */
function widthWithValues({ sourceFile, layout, path }: CsvSource): number {
  const { width, unnamed, header, usualCells, delimiter, start } = layout;
  const widest =
    sourceFile.sheet !== undefined ? MAX_COLUMNS : header ? width + unnamed : usualCells;
  if (widest <= width) return width;
  const head = readPart(path, 0, HEAD_BYTES);
  const rows = new Head(sourceFile, head, head.length < HEAD_BYTES).rowsFrom(
    delimiter,
    start.offset,
    Infinity,
  );
  const filled = rows.reduce((most, row) => Math.max(most, row.findLastIndex(Boolean) + 1), width);
  return Math.min(filled, widest);
}
