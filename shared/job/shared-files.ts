/** Inputs that read the same files, such as the levels of nested records. */
import { foldName } from '../core/names';
import { type Columns, hiddenColumns, holdsSensitive } from './columns';
import { parsePattern, prefixOf } from './pattern';

interface Input {
  columns: Columns;
  from?: string;
  files?: string[];
  rows?: string;
  otherColumns?: 'keep';
  source?: unknown;
}

type Inputs = Record<string, Input>;

/** An input with `rows` and no `from` also reads the files of each other input that its `files` names. */
export function lendersOf(inputs: Inputs, name: string): string[] {
  const { rows, from, files = [] } = inputs[name] ?? {};
  if (rows === undefined || from !== undefined) return [];
  return files.filter(
    (other) => other !== name && Object.hasOwn(inputs, other) && !inputs[other]?.source,
  );
}

/** Throws if one input would publish what another keeps secret in the same file. */
export function checkSharedSecrets(inputs: Inputs): void {
  const all = Object.entries(inputs);
  for (const [guarded, secret] of all.filter(([, { columns }]) => holdsSensitive(columns))) {
    for (const [name, input] of all) {
      if (name === guarded || !mayShareFiles(inputs, name, guarded)) continue;
      if (input.otherColumns !== undefined) {
        throw new TypeError(
          `The input ${name} cannot have otherColumns: 'keep', because it may read the same files as ${guarded}, and would publish the cells of that input's sensitive() or pseudonym() columns. Declare each column that the job needs.`,
        );
      }
      const [column, hidden] = exposure(input, secret) ?? [];
      if (column === undefined) continue;
      throw new TypeError(
        `The column ${column} of the input ${name} would publish ${hidden}, which ${guarded} keeps secret in the same files. Remove ${column}, or declare it sensitive() or pseudonym().`,
      );
    }
  }
}

function mayShareFiles(inputs: Inputs, a: string, b: string): boolean {
  const sourcesOf = (name: string): string[] => [name, ...lendersOf(inputs, name)];
  return sourcesOf(a).some((one) =>
    sourcesOf(b).some(
      (other) => one === other || mayOverlap(inputs[one]?.from, inputs[other]?.from),
    ),
  );
}

/** False if fixed text keeps two patterns apart: at their start, at their end, or at the start of the file's name. */
function mayOverlap(a?: string, b?: string): boolean {
  if (a === undefined || b === undefined) return false;
  const fixedTexts = (from: string): string[] => {
    const [pattern, name] = [parsePattern(from), from.slice(from.lastIndexOf('/') + 1)];
    return [
      prefixOf(pattern),
      prefixOf(pattern.toReversed()).split('').reverse().join(''),
      name.includes('**') ? '' : prefixOf(parsePattern(name)),
    ];
  };
  const others = fixedTexts(b);
  return fixedTexts(a).every((text, at) => {
    const other = others[at] ?? '';
    return text.startsWith(other) || other.startsWith(text);
  });
}

/** Finds a plain column of `input` that is, or holds, a nested value that `secret` hides. Returns both their names. */
function exposure(input: Input, secret: Input): [string, string] | undefined {
  if (input.rows === undefined && secret.rows === undefined) return undefined;
  const own = hiddenColumns(input.columns).map(([name]) => name);
  for (const column of Object.keys(input.columns).filter((name) => !own.includes(name))) {
    const paths = pathsOf(input, column);
    const found = hiddenColumns(secret.columns).find(([hidden]) =>
      pathsOf(secret, hidden).some((path) => paths.some((each) => path.startsWith(each))),
    );
    if (found) return [column, found[0]];
  }
  return undefined;
}

/** The paths from the root at which a column is first looked for, with a dot after each key. */
function pathsOf({ rows, columns }: Input, column: string): string[] {
  const declared = columns[column] ?? {};
  const aliases = ('aliases' in declared ? (declared.aliases as string[] | undefined) : []) ?? [];
  const level = rows?.split('.') ?? [];
  return [column, ...aliases].map((name) => {
    const keys = name.split('.');
    const isRooted = keys.length > 1 && keys[0] === level[0];
    const path = keys[0] === '$' ? keys.slice(1) : isRooted ? keys : [...level, ...keys];
    return path.map((key) => `${foldName(key)}.`).join('');
  });
}
