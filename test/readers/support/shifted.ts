/** Files with sensitive columns, in which a minority of rows have gained or lost separators. */
import fc from 'fast-check';
import { integer, sensitive, text } from '../../../shared/job/columns';
import { defineJob, type Job } from '../../../shared/job/job';
import { lines } from '../../support/run';

/** Sensitive cells are made of this letter alone, so that any piece of one is noticed. */
export const SECRET = 'Ж';

const columns = {
  id: integer({ key: true }),
  name: sensitive(),
  email: text(),
  card: sensitive(),
  country: text(),
};

/** Publishes every cell that it accepts. */
export const people: Job = defineJob({
  name: 'people',
  description: '',
  inputs: { people: { columns } },
  outputs: { all: { query: (inputs) => inputs.people } },
});

export interface ShiftedFile {
  content: string;
  /** How many rows are as they were written. */
  intact: number;
  /** Whether it has no header and starts with a damaged row, so that it may be refused. */
  startsBadly: boolean;
}

const secret = fc.constantFrom('ЖЖЖ', 'ЖЖЖ', '"ЖЖ, Ж"', '"Ж,Ж,Ж"');
const row = fc.record({
  name: secret,
  card: secret,
  country: fc.constantFrom('Spain', '', ''),
  /** Where separators are gained or lost, if this row is one of the minority. */
  places: fc.array(fc.nat(99), { minLength: 1, maxLength: 5, size: 'max' }),
});

function gain(line: string, place: number): string {
  const at = place % (line.length + 1);
  return `${line.slice(0, at)}\0${line.slice(at)}`;
}

function lose(line: string, place: number): string {
  const separators = [...line.matchAll(/\0/g)];
  const at = separators[place % separators.length]?.index ?? line.length;
  return line.slice(0, at) + line.slice(at + 1);
}

export const shiftedFile: fc.Arbitrary<ShiftedFile> = fc
  .record({
    rows: fc.array(row, { minLength: 3, maxLength: 9 }),
    // At 250 times, the damaged rows fill all that a reader samples from the start of a file.
    times: fc.constantFrom(1, 1, 1, 250),
    damage: fc.constantFrom(gain, lose),
    share: fc.nat(),
    where: fc.constantFrom('first', 'last', 'between'),
    headerEnd: fc.constantFrom('', '', ',', ',,', undefined),
    rowEnd: fc.constantFrom('', '', '\0', '\0\0'),
  })
  .map(({ rows, times, damage, share, where, headerEnd, rowEnd }) => {
    const damaged = 1 + (share % ((rows.length - 1) >> 1));
    const from = { first: 0, last: rows.length - damaged, between: 1 }[where];
    // Until the end a separator is a zero, to tell it from the commas in quotes.
    const body = rows.flatMap(({ name, card, country, places }, at) => {
      const line = [at + 1, name, `p${at}@a.test`, card, country].join('\0') + rowEnd;
      const written = at >= from && at < from + damaged ? places.reduce(damage, line) : line;
      return Array<string>(times).fill(written.replaceAll('\0', ','));
    });
    const header = headerEnd === undefined ? [] : [Object.keys(columns).join() + headerEnd];
    return {
      content: lines(...header, ...body),
      intact: (rows.length - damaged) * times,
      startsBadly: header.length === 0 && from === 0,
    };
  });

const HEADER = Object.keys(columns).join();
const GOOD = '1,Ж,a@a.test,Ж,Spain';
const GAINED = '2,Ж,Ж,Ж,Spain,';
const repeat = (count: number, line: string): string[] => Array<string>(count).fill(line);

/** Each file, and its rejects as `line code`. */
export const shiftedCases: [title: string, content: string, faults: string[]][] = [
  ['a split cell and an empty last one', lines(HEADER, GOOD, GAINED, GOOD), ['3 TOO_MANY_CELLS']],
  ['one such row of two', lines(HEADER, GAINED, GOOD), ['2 TOO_MANY_CELLS']],
  ['such a row last, with no line end', lines(HEADER, GOOD, GOOD) + GAINED, ['4 TOO_MANY_CELLS']],
  ['such a row first, with no header', lines(GAINED, GOOD, GOOD), ['1 TOO_MANY_CELLS']],
  [
    'such a row after one with a spare separator',
    lines(HEADER, GOOD, GOOD, `${GOOD},`, '2,Ж, Ж,Ж,Spain,', GOOD),
    ['4 TOO_MANY_CELLS', '5 TOO_MANY_CELLS'],
  ],
  [
    'such a row as wide as a header with a spare separator',
    lines(`${HEADER},`, GOOD, GAINED, GOOD),
    ['3 TOO_MANY_CELLS'],
  ],
  [
    'such rows from the start, for longer than any sample',
    lines(HEADER, ...repeat(300, GAINED), ...repeat(301, GOOD)),
    Array.from({ length: 300 }, (_, at) => `${at + 2} TOO_MANY_CELLS`),
  ],
  [
    'a lost separator among rows with a spare one',
    lines(HEADER, `${GOOD},`, '2,Ж,a@a.testЖ,Spain,', `${GOOD},`),
    ['3 TOO_FEW_CELLS'],
  ],
  [
    'a split cell among rows that leave off their last',
    lines(HEADER, '1,Ж,a@a.test,Ж', '2,Ж,Ж,a@a.test,Ж', '3,Ж,a@a.test,Ж'),
    ['2 TOO_FEW_CELLS', '3 TOO_MANY_CELLS', '4 TOO_FEW_CELLS'],
  ],
  [
    'a lost separator that lays bare a quoted one',
    lines(HEADER, GOOD, '2,Ж,a@a.test"Ж, Ж",Spain', '3,"Ж ""Ж""",5" a,Ж,Spain'),
    ['3 STRAY_QUOTE'],
  ],
  ['a spare separator in every row', lines(HEADER, `${GOOD},`, `${GOOD},`), []],
  ['more notes than rows', lines(HEADER, GOOD, '', 'Source: a, b', 'Draft', 'Page 1 of 1'), []],
  [
    'joined files of different widths',
    lines(HEADER, `${GOOD},`, `${HEADER},more`, `${GOOD},x,`, `${GOOD},x,`),
    [],
  ],
];
