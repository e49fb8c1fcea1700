/** Finds the keys of a JSON file that no declared column reads, for `otherColumns: 'keep'`. */
import { statSync } from 'node:fs';
import type { Input } from '../../job/job';
import type { CsvSource } from '../format';
import { freeHeadings, type Heading } from '../kept-headings';
import { MAX_COLUMNS, tooManyColumns } from '../limits';
import { findKeys } from '../segments/find-keys';
import type { SourceFile } from '../source-file';
import { type KeyRules, keyRules, normalPath } from './keys';
import { type JsonLayout, KeysSeen } from './layout';

/** The rules of one column that no key matches. A search for it reads the whole file, and meets every top-level key. */
const NO_KEY: KeyRules = {
  names: [[]],
  distinct: [],
  exact: [null],
  parents: [],
  refused: [[]],
  hasOuter: false,
};

/** Any record may bring a new key, so this reads the whole file. A key that holds an object or an array is one column. */
export async function undeclaredKeys(
  source: CsvSource & { json: JsonLayout },
  signal?: AbortSignal,
): Promise<{
  sourceFile: SourceFile;
  headings: Heading[];
  reopen(declared: Input, matches: (Heading | undefined)[]): CsvSource;
}> {
  const { sourceFile, layout, path, json } = source;
  const { rules } = json;
  const seen = new KeysSeen();
  const file = { sourceFile, path, bytes: statSync(path).size, layout, isExport: false };
  await findKeys({ ...file, json: { ...json, rules: NO_KEY } }, source.encoding, seen, signal);
  if (seen.paths.size >= MAX_COLUMNS) throw tooManyColumns(sourceFile.name);
  const pathOf = (key: string): string => normalPath(key, rules.distinct);
  const isDeclared = (key: string): boolean =>
    rules.names.some(
      (names, at) => names.includes(pathOf(key)) && (rules.exact[at] ?? key) === key,
    );
  const keys = [...seen.paths].filter((key) => !isDeclared(key));

  return {
    sourceFile,
    headings: freeHeadings(keys, []),
    reopen(declared, matches) {
      const widened = { ...sourceFile, declared };
      const own = matches.map((heading) => heading && keys[heading.position]);
      const width = rules.names.length + own.length;
      const all = {
        ...rules,
        names: [...rules.names, ...own.map((key) => (key === undefined ? [] : [pathOf(key)]))],
        exact: [...rules.exact, ...own.map((key) => key ?? null)],
        refused: keyRules(widened).refused,
      };
      const positions = [...layout.positions, ...own.map((_, at) => rules.names.length + at)];
      return {
        ...source,
        sourceFile: widened,
        json: { ...json, rules: all },
        layout: { ...layout, width, usualCells: width, positions },
      };
    },
  };
}
