/** Chooses the job's name for each column, and how the job finds that column in a file. */
import { BucketlineError } from '../../../shared/core/errors';
import { foldName, nearestHeader, quoted } from '../../../shared/core/names';
import type { InputSettings } from '../../../shared/job/settings';
import type { Heading } from '../sample/headings';

export interface NamedColumn extends Heading {
  name: string;
  /** The column's header, if the name does not match the header. */
  alias?: string;
  /** The value for the `columns` setting, if neither the name nor an alias would find the column. */
  setting?: string | number;
}

/** Signs that carry a header's meaning, as in `Item #` and `% done`. */
const SIGNS: Record<string, string> = { '#': ' number ', '%': ' percent ' };
const MAX_WORDS = 8;

/** `Order ID` gives `order_id`. Letters of any script are kept, since they are valid in identifiers. */
export function identifierFor(header: string): string | undefined {
  const words = header
    .normalize('NFKC')
    .replace(/[#%]/g, (sign) => SIGNS[sign] ?? '')
    .replace(/(\p{Ll})(\p{Lu})/gu, '$1 $2')
    .toLowerCase()
    .match(/(?:(?!_)\p{ID_Continue})+/gu);
  return words
    ?.slice(0, MAX_WORDS)
    .join('_')
    .normalize('NFC')
    .replace(/^(?=\P{L})/u, '_');
}

/** Names every column. `chosen` is the `columns` setting: a column listed there takes its key as its name. */
export function nameColumns(
  headings: Heading[],
  chosen: InputSettings['columns'] = {},
  isHeaded = true,
): NamedColumn[] {
  const fitting = new Map<string, Set<Heading>>();
  for (const heading of headings) {
    for (const each of [heading.header, heading.lower ?? ''].map(foldName))
      fitting.set(each, (fitting.get(each) ?? new Set()).add(heading));
  }
  const isOwn = (text = ''): boolean =>
    foldName(text) !== '' && fitting.get(foldName(text))?.size === 1;
  const given = new Map(
    Object.entries(chosen).map(([name, to]) => [
      pick(headings, name, to, Object.values(chosen)),
      name,
    ]),
  );
  const taken = new Set([...given.values()].map(foldName));

  return headings.map((heading, at) => {
    const { header, lower, position = at + 1 } = heading;
    const own = given.get(heading);
    if (own !== undefined)
      return { ...heading, name: own, setting: isHeaded ? chosen[own] : undefined };

    const label = lower !== undefined && isOwn(lower) && isMeaningfulAlone(lower) ? lower : header;
    const stem = identifierFor(heading.stem ?? label) ?? `column_${position}`;
    // Avoid a name that also matches another column's header, unless the columns are found by position.
    const isFree = (name: string): boolean =>
      !taken.has(foldName(name)) &&
      [...(fitting.get(foldName(name)) ?? [])].every(
        (other) =>
          other === heading ||
          (!isOwn(label) && !isOwn(other.header) && (other.header !== name || header === name)),
      );
    let name = stem;
    for (let n = 2; !isFree(name); n++) name = `${stem}_${n}`;
    taken.add(foldName(name));

    if (!isHeaded) return { ...heading, name };
    if (!isOwn(label)) {
      // A key is given as an alias, because a setting would make an optional column required.
      const isKey = heading.position === undefined;
      return isKey ? { ...heading, name, alias: header } : { ...heading, name, setting: position };
    }
    return { ...heading, name, alias: foldName(name) === foldName(label) ? undefined : label };
  });
}

/** Whether the lower heading can name a column by itself. A unit or a year means little without the heading above. */
function isMeaningfulAlone(lower: string): boolean {
  return /^\p{L}[^/]{2}|^\p{Lo}/u.test(lower);
}

/** `used` has the header or the position of every column that a flag names. */
function pick(
  headings: Heading[],
  name: string,
  wanted: string | number,
  used: (string | number)[],
): Heading {
  const refusal = (problem: string): BucketlineError =>
    new BucketlineError('INVALID_SETTINGS', `--set columns.${name} ${problem}`);
  if (!/^[\p{ID_Start}_]\p{ID_Continue}*$/u.test(name) || name === '__proto__')
    throw refusal('cannot name a column. Use letters, digits and _, starting with a letter.');
  const fits = ({ header, lower, position }: Heading, to: string | number): boolean =>
    typeof to === 'number'
      ? position === to
      : [header, lower ?? header].map(foldName).includes(foldName(to));
  const found = headings.find((heading) => fits(heading, wanted));
  if (found) return found;
  const free = headings.filter((heading) => !used.some((to) => fits(heading, to)));
  const guess = nearestHeader(
    String(wanted),
    free.map(({ header }) => header),
  );
  throw refusal(
    `asks for the column ${quoted(String(wanted))}, which the sample lacks. ` +
      (guess
        ? `The nearest is ${quoted(guess)}.`
        : `Give a header, or a position up to ${headings.length}.`),
  );
}
