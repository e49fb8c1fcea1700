/** Turns the key paths of nested records into the columns of one level, and lists the other levels. */
import type { Warning } from '../../../shared/core/errors';
import { foldName } from '../../../shared/core/names';
import type { PathFacts, Paths } from '../../../shared/readers/json/paths';
import { MAX_COLUMNS, tooManyColumns } from '../../../shared/readers/limits';
import type { Heading, Survey } from './headings';

/** A value in a DynamoDB export, such as `Item.address.M.city.S`. The last key is the value's type. */
const DYNAMO_VALUE =
  /^(?:Item|Keys|NewImage|OldImage)\.(?:[^.]+\.M\.)*[^.]+\.(?:[SNB]S?|BOOL|NULL|L|M)$/;
const ID_KEY = /(?:^|[^a-z])(?:id|key|number|no)$|^(?:ID|Id)$|[a-z](?:Id|ID|Key|Number)$/;

function isList({ isArray, isRepeated, hasKeys }: PathFacts): boolean {
  return isRepeated || (isArray && hasKeys);
}

/** The paths of the lists of records, with the largest first. */
export function listsIn(paths: Paths): string[] {
  return [...paths]
    .filter(([path, facts]) => path !== '' && isList(facts) && !`${path}.`.includes('..'))
    .sort(([, a], [, b]) => Math.max(b.objects, b.count) - Math.max(a.objects, a.count))
    .map(([path]) => path);
}

/** `level` is the path of the rows, as `Paths` writes it. `cellsAt` gives the first values at such a path. */
export function surveyLevel(
  file: string,
  paths: Paths,
  level: string,
  cellsAt: (path: string) => string[],
): Survey {
  const warnings: Warning[] = [];
  const keys = keysAt(paths, level);
  if (keys.size > MAX_COLUMNS) throw tooManyColumns(file);
  if (keys.delete('')) {
    const message = `${file} has an empty key, which is left out. To read it, give it a name in the file.`;
    warnings.push({ code: 'COLUMN_LEFT_OUT', message });
  }
  const steps = level.split('.');
  const around = steps.slice(1).map((_, at) => steps.slice(0, at + 1).join('.'));
  const outerKeys = new Set(
    around.flatMap((each) => [...keysAt(paths, each).keys()]).map(foldName),
  );
  const { objects = 0, count = 0, isFilled = false, isArray = false } = paths.get(level) ?? {};

  const headings = [...keys].flatMap(([key, times]): Heading[] => {
    // A key that most records lack is optional, because the next file may not have it at all. Nested records vary
    // more, as CloudTrail's do with the kind of event, so there it is enough that one record lacks the key.
    const records = isArray ? objects : Math.max(objects, count);
    const optional = (level === '' ? 2 * times : times) < records || undefined;
    const firstCells = cellsAt(`${level}.${key}`);
    // A record that lacks a key would get the value of the object around it, unless the path starts at the root.
    if (outerKeys.has(foldName(key)) || (level !== '' && key.startsWith(`${steps[1]}.`)))
      return [{ header: `${level.slice(1)}.${key}`, stem: key, optional, firstCells }];
    if (!DYNAMO_VALUE.test(key)) return [{ header: key, optional, firstCells }];
    const stem = key.replace(/^Item\.|\.M(?=\.)|\.\w+$/g, '');
    return key.endsWith('.NULL') ? [] : [{ header: key, stem, optional, firstCells }];
  });
  // XML elements with text of their own, or an array of plain values.
  if (level !== '' && isFilled && (!isArray || objects === 0) && count > 0)
    headings.unshift({ header: steps.at(-1) ?? '', firstCells: cellsAt(level) });

  const lists = listsIn(paths);
  const parent = around.findLast((each) => lists.includes(each) || idOf(paths, each) !== undefined);
  const id =
    parent === undefined
      ? undefined
      : (idOf(paths, parent) ?? [...keysAt(paths, parent).keys()][0]);
  if (parent !== undefined && id !== undefined && headings.length > 0) {
    const owner = parent.split('.').at(-1) || 'parent';
    const stem = foldName(id).startsWith(foldName(owner).replace(/s$/, '')) ? id : `${owner}.${id}`;
    headings.unshift({
      header: `${parent.slice(1) || '$'}.${id}`,
      stem,
      firstCells: cellsAt(`${parent}.${id}`),
    });
  }
  const levels = lists.filter((path) => path !== level && !DYNAMO_VALUE.test(path.slice(1)));
  return {
    headings,
    settings: level === '' ? {} : { rows: level.slice(1) },
    warnings,
    levels: levels.map((path) => path.slice(1)),
  };
}

function idOf(paths: Paths, level: string): string | undefined {
  const keys = [...keysAt(paths, level).keys()].filter((key) => !key.includes('.'));
  return keys.find((key) => foldName(key) === 'id') ?? keys.find((key) => ID_KEY.test(key));
}

/** Counts the keys that are columns at a level. A JSON array is one column, and what is inside a list is not. */
function keysAt(paths: Paths, level: string): Map<string, number> {
  const keys = new Map<string, number>();
  const inner = [...paths].filter(([path]) => path.startsWith(`${level}.`));
  const lists = inner.flatMap(([path, facts]) =>
    facts.isArray || facts.isRepeated ? `${path}.` : [],
  );
  for (const [path, { count, hasKeys, isFilled, isRepeated }] of inner) {
    if (isRepeated || (hasKeys && !isFilled) || lists.some((list) => path.startsWith(list)))
      continue;
    keys.set(path.slice(level.length + 1), count);
  }
  return keys;
}
