/** Why a column has not the type that its cells suggest, and what would settle it. */
import { counted, quoted } from '../../shared/core/names';
import { isMoney, isTime } from './clues';
import type { Trial } from './propose';
import type { Verdict } from './verdicts';

export interface Doubt {
  code: string;
  /** For the warning, after the column's header. */
  message: string;
  /** For the job. It holds no cell. */
  comment?: string;
}

function leftAsText(why: string, flags: string | undefined, byHand: string): Doubt {
  const advice = flags ? `Give ${flags}, or in the job ${byHand}.` : `In the job, ${byHand}.`;
  return {
    code: 'LEFT_AS_TEXT',
    message: `is left as text. ${why}. ${advice}`,
    comment: `${why}: ${byHand}.`,
  };
}

/** As a shell takes it. */
export function setFlag(key: string, value: string): string {
  const pair = `${key}=${value}`;
  return `--set ${/^[\p{L}\d_=.,/%:-]+$/u.test(pair) ? pair : `'${pair.replaceAll("'", `'\\''`)}'`}`;
}

export const doubts = {
  sensitive: {
    code: 'SENSITIVE_PROPOSED',
    message:
      'looks like card numbers, so it is sensitive() and no result has it. If it is not, make it text() in the job.',
  },
  mayBeSensitive: {
    code: 'MAY_BE_SENSITIVE',
    message:
      'has cells like card numbers, though its header does not say so. If they are, make it sensitive() in the job.',
    comment: 'If these are card numbers, use sensitive().',
  },
  order: (type: string): Doubt =>
    leftAsText(
      'Either part may be the day',
      '--set dateOrder=dmy or --set dateOrder=mdy',
      `use ${type}(), and set dateOrder to "dmy" or "mdy"`,
    ),
  orderAssumed: (name: string, order: string): Doubt => ({
    code: 'DATE_ORDER_ASSUMED',
    message: `does not show which part is the day, and is read as ${order}, like the other dates. If that is wrong, give it a format, such as ${setFlag(`formats.${name}`, order === 'dmy' ? '%m/%d/%Y' : '%d/%m/%Y')}.`,
  }),
  mark: leftAsText(
    'Its mark may set off thousands or decimals',
    '--set decimal=. or --set decimal=,',
    'use numeric() or decimal(), and set decimal to "." or ","',
  ),
  rejected: (type: string, where: string, code: string): Doubt => ({
    ...leftAsText(
      `As ${type}(), ${where} is rejected (${code})`,
      undefined,
      `use ${type}() to have such rows set aside`,
    ),
    comment: `Not every cell fits ${type}().`,
  }),
  inexact: {
    code: 'LEFT_AS_DECIMAL',
    message:
      'looks like amounts, but has too many places for numeric(), which never rounds. It is a decimal(), which is a double.',
  },
};

/** Ways of writing a date that the reader takes only when told. */
const DAYS = [
  ...['%d%m%Y', '%m%d%Y', '%Y%m%d', '%y%m%d', '%d%m%y', '%m%d%y', '%d%b%Y', '%d%b%y', '%Y.%m.%d.'],
  ...['%Y年%m月%d日', '%a, %d %b %Y', '%a %d %b %Y', '%a %b %d %Y', '%a, %b %d, %Y', '%b %d %Y'],
  ...['%Y-%m-%d', '%Y/%m/%d', '%d/%m/%Y', '%m/%d/%Y', '%d.%m.%Y'],
];
const TIMES = [
  '',
  ' %H:%M',
  ' %H:%M:%S',
  ' %H:%M:%S %z',
  ' %H:%M:%S GMT',
  ':%H:%M:%S',
  ' %H.%M.%S',
  '%H%M%S',
  'T%H%M%S',
];
const FORMATS = [
  ...DAYS.flatMap((day) => TIMES.map((time) => day + time)),
  ...['%Y-%m', '%Y/%m', '%m/%Y', '%b %Y', '%b-%Y', '%b-%y', '%Y %b', '%d/%b/%Y:%H:%M:%S %z'],
  ...['%a %b %d %H:%M:%S %Y', '%a %b %d %H:%M:%S %z %Y'],
];

/** What is left of a cell or a format without its digits and names. */
const punctuation = (text: string): string =>
  text.replace(/%z|[-+]\d\d:?\d\d$/, '').replace(/%.|[\da-z]/gi, '');

/** The flags for the formats in which the reader takes every cell. */
async function formatFlags({ column, profile, judge }: Trial): Promise<string | undefined> {
  const shapes = new Set(
    profile.sample.flatMap((cell) => [punctuation(cell), cell.replace(/[\da-z]/gi, '')]),
  );
  const fitting: string[] = [];
  for (const format of FORMATS.filter((each) => shapes.has(punctuation(each)))) {
    const { good, bad } = await judge(profile, { type: 'timestamp' }, { format });
    if (good.length > 0 && bad.length === 0)
      fitting.push(setFlag(`formats.${column.name}`, format));
  }
  return fitting.slice(0, 3).join(' or ') || undefined;
}

const DATE_LIKE =
  /^\d{1,4}([-/.])\d\d?\1\d{2,4}(?![\d.-]*\d)|^(?:19|20)\d\d[-/](?:0[1-9]|1[0-2])$|^\d\d?\/\d{4}$|\d年\d|^.{0,12}(?<![a-z])(?:jan|feb|m[aä]r|apr|ma[iy]|jun|jul|aug|sep|o[ck]t|nov|de[cz])[a-z]{0,6}\W{0,2}\d\d?(?:\d|\W)/i;
const AMOUNT_LIKE =
  /^[-+(]?(?:[A-Z]{3} |[A-Z]{0,2}\p{Sc} ?|(?:kr|Rs|Fr)\.? ?)-?\d[\d.,' ]*\p{L}{0,3}\)?$|^[-+(]?\d[\d.,' ]*(?:[.,]\d\d ?[A-Z]{2,4}| (?:[A-Z]{3}|kr\.?|zł|Kč)|[元円])\)?$/u;

interface Misfits {
  dates: Verdict;
  numbers: Verdict;
  isDigitString: boolean;
}

/** For a column that no type fits. Plain words and ids need no excuse. */
export async function doubtOfText(trial: Trial, misfits: Misfits): Promise<Doubt | undefined> {
  const { column, profile } = trial;
  const { dates, numbers, isDigitString } = misfits;
  const mostly = (shape: RegExp): boolean =>
    2 * profile.sample.filter((cell) => shape.test(cell)).length >= profile.sample.length;
  const isMost = ({ good, bad, goodCount, badCount }: Verdict): boolean =>
    good.length > 0 && (goodCount >= badCount || good.length >= bad.length);
  const dateType = mostly(/\d:\d/) ? 'timestamp' : 'date';
  const hasDates =
    isMost(dates) && (isTime(column.name) || !dates.good.every((cell) => /^\d+$/.test(cell)));

  if (hasDates && dates.bad.length > 0) return strays(trial, dates, dateType);
  if (
    hasDates ||
    mostly(DATE_LIKE) ||
    (isTime(column.name) && mostly(/^\D*\d{4}|\d\D+\d{4}|^\d+\/\d/))
  ) {
    const flags =
      (await formatFlags(trial)) ??
      `${setFlag(`formats.${column.name}`, '<format>')}, such as %d/%m/%Y`;
    return leftAsText(
      'It may hold dates, in a form that needs a format',
      flags,
      `use ${dateType}(), and set formats.${column.name}`,
    );
  }
  if (isDigitString) {
    if (
      !isMoney(column.name) &&
      !mostly(/^\d+[.,]\d+(?:E\+\d+)?$/) &&
      !numbers.good.some((cell) => cell.includes('E+'))
    )
      return undefined;
    return leftAsText(
      'A number would lose its leading zeros, or some digits',
      undefined,
      'use numeric() if it holds amounts',
    );
  }
  if (isMost(numbers)) return strays(trial, numbers, 'numeric');
  if (mostly(AMOUNT_LIKE) || (isMoney(column.name) && mostly(/\d/))) {
    return leftAsText(
      'It may hold amounts, among letters or signs that no number has',
      undefined,
      'take the number out with extract()',
    );
  }
  return undefined;
}

/** Most cells are values, and some are not. */
function strays({ settings, profile }: Trial, verdict: Verdict, type: string): Doubt {
  const { bad, badCount } = verdict;
  const what = type === 'numeric' ? 'number' : type;
  const isAll = profile.sample.length === profile.distinct;
  const why = `Of ${counted(profile.cells, 'cell')}, ${isAll ? '' : 'at least '}${badCount} ${badCount === 1 ? 'is' : 'are'} no ${what}`;
  const use = type === 'numeric' ? 'use numeric() or decimal()' : `use ${type}()`;
  // Only short words are shown: anything else may be a cell that has strayed from a sensitive column.
  if (bad.length <= 5 && bad.every((cell) => /^(?:\D{1,30}|[<>]\s?\d{1,3}|[0\W]+)$/.test(cell))) {
    const words = [...(settings.nulls ?? []), ...bad];
    const list = words.some((word) => /[,"[]/.test(word)) ? JSON.stringify(words) : words.join(',');
    const doubt = leftAsText(why, undefined, `${use}, and set nulls`);
    const message = `is left as text. ${why}: ${bad.map(quoted).join(', ')}. If that stands for a missing value, give ${setFlag('nulls', list)}.`;
    return { ...doubt, message };
  }
  return leftAsText(why, undefined, `${use} to have those rows set aside`);
}

/** Counts of days, or of parts of a second, that fall between about 1950 and 2100. */
const COUNTS: [format: string, least: number, most: number][] = [
  ['excel', 18_000, 73_000],
  ['epoch', 1e8, 4.2e9],
  ['epoch_ms', 1e11, 4.2e12],
];

/** For a column of numbers whose name speaks of time. */
export async function doubtOfNumbers(trial: Trial, cells: string[]): Promise<Doubt | undefined> {
  const { name } = trial.column;
  if (
    !isTime(name) ||
    (/days|_(?:count|ms|s|sec|seconds)$/.test(name) && !/^(?:ts|time|epoch)/.test(name))
  )
    return undefined;
  const values = cells.map((cell) => Number(cell.replace(',', '.')));
  const [count] =
    COUNTS.find(([, least, most]) => values.every((value) => value >= least && value <= most)) ??
    [];
  const flags = count
    ? setFlag(`formats.${name}`, count)
    : cells.every((cell) => /^\d{6,}$/.test(cell)) && (await formatFlags(trial));
  if (!flags) return undefined;
  return {
    code: 'LEFT_AS_NUMBER',
    message: `is read as numbers, though it may hold dates. If it does, give ${flags}.`,
  };
}
