/** Matches the keys of JSON records to an input's columns, as the cells of a header are matched. */
import { foldName } from '../../core/names';
import { usedColumns } from '../../job/columns';
import { chosenFor, rankedNames } from '../header';
import type { SourceFile } from '../source-file';
import type { Span, Value } from './parse';
import type { JsonRecord } from './record';

/** How one file's keys are matched to columns. Plain data, so it can be sent to a worker thread. */
export interface KeyRules {
  /** For each used column, the key paths that match it, normalised by `normalPath`. */
  names: string[][];
  /** The keys that two columns tell apart by spelling alone, such as `Tag` and `tag`, as `placeOf` writes them. */
  distinct: string[];
  /** For each used column, the only spelling to accept if several keys match it, such as `id` and `_id`. */
  exact: (string | null)[];
  /** The normalised paths of the objects that may hold a column, such as `address` for `address.city`. */
  parents: string[];
  /**
   * For each used column, the unquoted words, such as `NaN`, that reject a record. A text column would keep them as
   * text.
   */
  refused: string[][];
  /** Whether the records may end with fields from the objects around them, under keys that `outerKey` makes. */
  hasOuter: boolean;
}

/** What a key maps to: the used columns that it fills, and the nested object that it opens. */
export interface Meaning {
  /** For a key that `outerKey` made, this has the complement (`~`) of the column's index. */
  columns: number[];
  /** The key's index in `KeyRules.parents`, or -1 if no column is nested under the key. */
  child: number;
}

const NOT_FINITE = ['NaN', 'Infinity', '-Infinity'];

/** The parent index of a record's top-level keys. */
export const TOP = -1;

export const OUTER_MARK = '\x01';

/** The key, as JSON, under which a row gets a column's value from an object around it. */
export function outerKey(column: number): string {
  return JSON.stringify(OUTER_MARK + String(column));
}

/** The keys on the path to the input's rows. Empty if the input has no `rows`. */
export function stepsOf({
  declared,
  settings,
}: Pick<SourceFile, 'declared' | 'settings'>): string[] {
  return (settings.rows ?? declared.rows)?.split('.') ?? [];
}

/** Returns the key that the `columns` setting gives for a column. A position is ignored, as JSON keys have no order. */
export function chosenKey(sourceFile: SourceFile, column: string): string | undefined {
  const chosen = chosenFor(sourceFile, column);
  return chosen && typeof chosen === 'string' ? chosen : undefined;
}

/** Returns every key that the job or a setting gives a column, normalised by `foldName`. */
export function namesOf(sourceFile: SourceFile, column: string): string[] {
  return [...new Set(rankedNames(sourceFile, column).flat().map(foldName))];
}

/**
 * Returns the normalised key paths that match a column, whether the column is used or sensitive. They are relative to
 * the objects at `level`, which is a number of steps along the `rows` path. By default those objects are the rows.
 *
 * A name matches at every level, unless the column has a path from the root. Such a path starts with `$.` or with the
 * first key of `rows`, and matches at one level only.
 */
export function pathsOf(sourceFile: SourceFile, column: string, level?: number): string[] {
  const steps = stepsOf(sourceFile).map(foldName);
  const groups = rankedNames(sourceFile, column).map((group) => group.map(foldName));
  return [...new Set(groups.flatMap((names) => pathsAtLevel(names, steps, level)))];
}

/** Every path from the root of the file at which one of these keys is looked for, normalised by `foldName`. */
export function pathsFromRoot(sourceFile: SourceFile, keys: string[]): string[] {
  const steps = stepsOf(sourceFile).map(foldName);
  return [...steps.keys(), steps.length].flatMap((level) =>
    pathsAtLevel(keys.map(foldName), steps, level).map((path) =>
      [...steps.slice(0, level), path].join('.'),
    ),
  );
}

function pathsAtLevel(names: string[], steps: string[], level?: number): string[] {
  const fromRoot = names
    .map((name) => name.split('.'))
    .filter((keys) => keys.length > 1 && (keys[0] === '$' || keys[0] === steps[0]))
    .map((keys) => (keys[0] === '$' ? keys.slice(1) : keys));
  if (fromRoot.length === 0 || steps.length === 0) return names;
  return fromRoot.flatMap((keys) => {
    let own = 0;
    while (own < steps.length && keys[own] === steps[own]) own++;
    if (own !== (level ?? steps.length)) return [];
    // The path of the rows themselves names the values of an array that holds no objects.
    return keys.slice(Math.min(own, keys.length - 1)).join('.');
  });
}

export function keyRules(sourceFile: SourceFile, level?: number): KeyRules {
  const used = usedColumns(sourceFile.declared.columns);
  const written = (column: string, keys: string[]): string[] =>
    pathsOf(sourceFile, column, level).flatMap((path) => {
      const ends = keys.map((key) => key.split('.').slice(-path.split('.').length).join('.'));
      return ends.filter((end) => foldName(end) === path);
    });
  const distinct = distinctKeys(
    used.map(([name, { aliases = [] }]) => {
      const chosen = chosenKey(sourceFile, name);
      return written(name, chosen === undefined ? [...aliases] : [chosen]);
    }),
  );
  const names = used.map(([name]) => {
    const paths = written(name, rankedNames(sourceFile, name).flat());
    return [...new Set(paths.map((path) => normalPath(path, distinct)))];
  });
  const parents = names
    .flat()
    .flatMap((name) => [...name.matchAll(/\./g)].map(({ index }) => name.slice(0, index)));
  const words = NOT_FINITE.filter((word) => !sourceFile.settings.nulls?.includes(word));
  const refused = used.map(([, { type }]) => (type === 'text' ? words : []));
  const hasOuter = level === undefined && stepsOf(sourceFile).length > 0;
  const exact = names.map(() => null);
  return { names, distinct, exact, parents: [...new Set(parents)], refused, hasOuter };
}

/** Finds where two columns' paths are the same apart from spelling. `paths` has a list for each column. */
function distinctKeys(paths: string[][]): string[] {
  const owners = new Map<string, [column: number, keys: string[]][]>();
  for (const [column, own] of paths.entries()) {
    for (const path of own)
      owners.set(foldName(path), [
        ...(owners.get(foldName(path)) ?? []),
        [column, path.split('.')],
      ]);
  }
  return [...owners.values()].flatMap((alike) =>
    alike.flatMap(([column, keys]) =>
      keys.flatMap((key, at) =>
        alike.some(([other, its]) => other !== column && its[at] !== key) ? placeOf(keys, at) : [],
      ),
    ),
  );
}

/** A path up to one of its keys, in which only that key keeps its spelling. */
function placeOf(keys: string[], at: number): string {
  return [...keys.slice(0, at).map(foldName), keys[at]].join('.');
}

/** Applies `foldName` to each key of a path, except those that are `distinct`. */
export function normalPath(path: string, distinct: string[]): string {
  if (distinct.length === 0) return foldName(path);
  return path
    .split('.')
    .map((key, at, keys) => (distinct.includes(placeOf(keys, at)) ? key : foldName(key)))
    .join('.');
}

export interface Match {
  /** For each used column, the record's fields that match it. */
  hits: { path: string; value: Value }[][];
  /** Whether the record repeats the key of an object that may hold a column. */
  repeatsParent: boolean;
}

export class KeyMatcher {
  private readonly columnsOf = new Map<string, number[]>();

  constructor(readonly rules: KeyRules) {
    for (const [at, names] of rules.names.entries())
      for (const name of names) this.columnsOf.set(name, [...(this.columnsOf.get(name) ?? []), at]);
  }

  /** Finds the record's fields for each used column. Calls `onKey` for each key that it looks up. */
  match(
    record: JsonRecord,
    onKey?: (parent: number, span: Span, meaning: Meaning, path: string) => void,
  ): Match {
    const match: Match = { hits: this.rules.names.map(() => []), repeatsParent: false };
    const [entered, outer] = [new Set<number>(), new Set<number>()];
    const enter = (object: Value, parent: number, prefix: string): void => {
      for (const { key: span, value } of object.fields ?? []) {
        const key = record.string(span);
        const [meaning, path] = [this.meaningOf(parent, key), prefix + key];
        onKey?.(parent, span, meaning, path);
        for (const column of meaning.columns) {
          if (column < 0 && match.hits[~column]?.length === 0) outer.add(column);
          if (column >= 0 || outer.has(column))
            match.hits[column < 0 ? ~column : column]?.push({ path, value });
        }
        if (meaning.child < 0 || value.kind !== 'object') continue;
        match.repeatsParent ||= entered.has(meaning.child);
        entered.add(meaning.child);
        enter(value, meaning.child, `${path}.`);
      }
    };
    enter(record.value, TOP, '');
    return match;
  }

  /** Whether a top-level key is a column, or may hold one. */
  uses(key: string): boolean {
    const { columns, child } = this.meaningOf(TOP, key);
    return columns.length > 0 || child >= 0;
  }

  private meaningOf(parent: number, key: string): Meaning {
    const { parents, distinct, exact, hasOuter } = this.rules;
    if (hasOuter && parent === TOP && key.startsWith(OUTER_MARK)) {
      const column = Number(key.slice(1));
      return { columns: exact[column] === undefined ? [] : [~column], child: -1 };
    }
    const path = normalPath(parent === TOP ? key : `${parents[parent]}.${key}`, distinct);
    const isSpelt = (column: number): boolean =>
      exact[column] === null || `.${exact[column]}`.endsWith(`.${key}`);
    return {
      columns: this.columnsOf.get(path)?.filter(isSpelt) ?? [],
      child: parents.indexOf(path),
    };
  }
}
