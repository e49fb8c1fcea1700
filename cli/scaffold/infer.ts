import { BucketlineError, type Warning } from '../../shared/core/errors';
import { decideMark } from '../../shared/readers/values/conventions';
import type { DateOrder } from '../../shared/sql/parse/dates';
import type { ColumnType } from '../../shared/schema/schema';
import { foldName, quoted } from '../../shared/core/names';
import { profileSample, type Profile } from './profile';
import { findSampleHeader } from './sample-header';

interface Typing {
  type: ColumnType;
  percent?: true;
  /** Which part is the day, where the column's own cells show it. */
  dateOrder?: DateOrder;
  /** Why it was left as text, and how to do better. */
  doubt?: string;
}

export interface InferredColumn extends Typing {
  /** What the job calls it. */
  name: string;
  header: string;
}

/** What a job is written from. */
export interface Inference {
  columns: InferredColumn[];
  dateOrder?: DateOrder;
  /** A column with few values, to sum up by. */
  category?: string;
  warnings: Warning[];
}

/** Labels that happen to be digits, whose next file may have leading zeros. */
const LABEL = /(^|_)(id|code|zip|postcode|phone|sku|isbn)$/;

export async function inferColumns(path: string, signal: AbortSignal): Promise<Inference> {
  const { cells, delimiter } = await findSampleHeader(path);
  const folded = cells.map(foldName);
  const isUsable = (name: string): boolean =>
    name !== '' && folded.indexOf(name) === folded.lastIndexOf(name);
  const headers = cells.filter((cell) => isUsable(foldName(cell)));
  const leftOut = cells.flatMap((cell, at) => (headers.includes(cell) ? [] : [at + 1]));
  if (headers.length === 0)
    throw new BucketlineError(
      'INVALID_SAMPLE',
      `No column of ${path} has a header of its own. Name them apart.`,
    );

  const { profiles, warnings } = await profileSample(path, headers, signal);
  const names = namesFor(headers, folded);
  const columns = profiles.map((profile, at): InferredColumn => {
    const [name = '', header = ''] = [names[at], headers[at]];
    return { name, header, ...(LABEL.test(name) ? { type: 'text' } : typeOf(profile, delimiter)) };
  });
  const orders = new Set(columns.flatMap(({ dateOrder }) => dateOrder ?? []));
  const category = columns.find(({ type, doubt }, at) => {
    const { cells = 0, distinct = 0 } = profiles[at] ?? {};
    return type === 'text' && !doubt && distinct > 1 && distinct < cells && distinct <= 50;
  });

  for (const { header, doubt } of columns) {
    if (doubt)
      warnings.push({
        code: 'LEFT_AS_TEXT',
        message: `${quoted(header)} is left as text. ${doubt}`,
      });
  }
  if (leftOut.length > 0) {
    const message = `Left out, for an empty or repeated header: column ${leftOut.join(', ')}.`;
    warnings.push({ code: 'COLUMN_LEFT_OUT', message });
  }
  const dateOrder = orders.size === 1 ? [...orders][0] : undefined;
  return { columns, dateOrder, category: category?.name, warnings };
}

/** `Order ID` gives `order_id`. No name may fit another column's header, or both would match it. */
function namesFor(headers: string[], foldedHeaders: string[]): string[] {
  const taken = new Set(foldedHeaders);
  return headers.map((header) => {
    const words = header
      .replace(/(\p{Ll})(\p{Lu})/gu, '$1 $2')
      .toLowerCase()
      .match(/[\p{L}\p{M}\p{Nd}]+/gu);
    const stem = (words?.join('_') ?? 'column').normalize('NFC').replace(/^(?=\P{L})/u, '_');
    let name = stem;
    for (let n = 2; foldName(name) !== foldName(header) && taken.has(foldName(name)); n++)
      name = `${stem}_${n}`;
    taken.add(foldName(name));
    return name;
  });
}

function typeOf(profile: Profile, delimiter: string): Typing {
  const bothAnswers = profile.count('yes') > 0 && profile.count('no') > 0;
  // A column of nothing but F, or NO, is as likely a code.
  if (profile.reads('boolean') && (bothAnswers || profile.count('trueOrFalse') > 0))
    return { type: 'boolean' };
  return asDate(profile) ?? asNumber(profile, delimiter) ?? { type: 'text' };
}

function asDate(profile: Profile): Typing | undefined {
  const type = profile.count('time') > 0 ? 'timestamp' : 'date';
  const [dayFirst, monthFirst] = [profile.reads(type, 'dmy'), profile.reads(type, 'mdy')];
  if (dayFirst !== monthFirst) return { type, dateOrder: dayFirst ? 'dmy' : 'mdy' };
  if (!dayFirst) return undefined;
  if (profile.evidence.date[2] === 0) return { type };
  return {
    type: 'text',
    doubt: `Either part may be the day: use ${type}(), and set dateOrder to "dmy" or "mdy".`,
  };
}

function asNumber(profile: Profile, delimiter: string): Typing | undefined {
  if (profile.count('digitString') > 0) return undefined;
  if (!profile.reads('decimal', '.') && !profile.reads('decimal', ',')) return undefined;
  const mark = decideMark({ type: 'decimal' }, profile.evidence.number, delimiter);
  if (mark === undefined || !profile.reads('decimal', mark)) {
    return {
      type: 'text',
      doubt:
        'Its mark may set off thousands or decimals: use decimal(), and set decimal to "." or ",".',
    };
  }
  if (profile.count('percent') > 0) return { type: 'decimal', percent: true };
  const fractional = profile.count(mark === '.' ? 'point' : 'comma') + profile.count('currency');
  return { type: fractional === 0 && profile.reads('integer', mark) ? 'integer' : 'decimal' };
}
