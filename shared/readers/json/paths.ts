/** Lists the key paths in a JSON document, for a caller that does not yet know where the rows are. */
import { isBucketlineError } from '../../core/errors';
import { MAX_COLUMNS, MIB, SAMPLED_CELLS, tooManyColumns } from '../limits';
import type { JsonDocument } from './document';
import type { Span } from './parse';

/** How much of a file is searched for keys. */
const SEARCHED_BYTES = 64 * MIB;
const MAX_PATHS = 10 * MAX_COLUMNS;
const MAX_MALFORMED_LINES = 100;

/** What was found under one dotted path from the root. An array adds no step to a path. */
export interface PathFacts {
  /** How many times the key occurs. */
  count: number;
  /** How many objects there are, whether alone or in arrays. */
  objects: number;
  /** Whether one of those objects has a key. */
  hasKeys: boolean;
  /** Whether the key ever holds something other than an object or null. */
  isFilled: boolean;
  isArray: boolean;
  /** Whether one object has the key twice, as XML writes a list. */
  isRepeated: boolean;
  /** Where the first values are that are not objects, arrays or null. */
  firstValues: Span[];
}

/** The path of the top-level objects is the empty text. Every other path starts with a dot. */
export type Paths = Map<string, PathFacts>;

/** `isLines` means that each line is a value of its own, so that the search can go on after a malformed line. */
export function pathsIn(
  document: JsonDocument,
  isLines = false,
): { paths: Paths; isWhole: boolean } {
  const paths: Paths = new Map();
  const factsOf = (path: string): PathFacts => {
    let facts = paths.get(path);
    if (facts === undefined) {
      facts = {
        count: 0,
        objects: 0,
        hasKeys: false,
        isFilled: false,
        isArray: false,
        isRepeated: false,
        firstValues: [],
      };
      paths.set(path, facts);
    }
    return facts;
  };
  const visit = (value: Span, path: string, facts: PathFacts, depth: number): void => {
    const first = document.charAt(value.start);
    if (first === '{') facts.objects++;
    else if (first !== 'n') facts.isFilled = true;
    if (first !== '{' && first !== '[') {
      if (first !== 'n' && facts.firstValues.length < SAMPLED_CELLS) facts.firstValues.push(value);
      return;
    }
    const seen = new Set<string>();
    let element: string | undefined;
    for (const child of document.children(value, depth)) {
      if (child.start > SEARCHED_BYTES || paths.size > MAX_PATHS) return;
      if (first === '[') {
        facts.isArray = true;
        visit(child, path, facts, depth + 1);
        continue;
      }
      const inner = `${path}.${child.key}`;
      const own = factsOf(inner);
      facts.hasKeys = true;
      own.count++;
      // The attributes of an XML element with no children follow it, as in `price` and then `price.currency`.
      if (element === undefined || !child.key.startsWith(`${element}.`)) {
        own.isRepeated ||= seen.has(child.key);
        seen.add((element = child.key));
      }
      visit(child, inner, own, depth + 1);
    }
  };

  const top = factsOf('');
  let position = 0;
  for (let faults = 0; faults < MAX_MALFORMED_LINES; faults++) {
    try {
      for (const root of document.roots(position)) {
        if ((position = root.start) > SEARCHED_BYTES) break;
        visit(root, '', top, 0);
        if (isLines && root.end === Infinity) throw document.damaged(root.start);
        position = root.end;
      }
      break;
    } catch (error) {
      // The reader reports the fault when it reads the file.
      if (!isBucketlineError(error)) throw error;
      const line = /\S[^\r\n]*[\r\n]/.exec(document.text(position, position + MIB));
      if (!isLines || line === null) break;
      position += line.index + line[0].length;
    }
  }
  if (paths.size > MAX_PATHS) throw tooManyColumns(document.about.name);
  return { paths, isWhole: document.bytes <= SEARCHED_BYTES };
}
