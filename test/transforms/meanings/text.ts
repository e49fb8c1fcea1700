import { createHash } from 'node:crypto';
import { integer, text } from '../../../shared/job/columns';
import { constant, greatest, joinText, least } from '../../../shared/transforms';
import { _, type Suite } from './suite';

const sha = (value: string) => createHash('sha256').update(value).digest('hex');
const EMPTY = () => constant('text', '');

export const texts: Suite = {
  columns: { s: text({ trim: false }), n: integer() },
  rows: [
    [' a-b-c ', 2],
    ['Straße é😀', -2],
    ['-', 0],
    [_, _],
  ],
  values: [
    ['an untrimmed cell', (r) => r.s, [' a-b-c ', 'Straße é😀', '-', _]],
    ['concat', (r) => r.s.concat('/', r.n, 1), [' a-b-c /21', 'Straße é😀/-21', '-/01', _]],
    ['concat of empty text', (r) => EMPTY().concat(r.n), [2, -2, 0, _]],
    [
      'joinText',
      (r) => joinText('+', r.n.nullIf(0), r.s.trim()),
      ['2+a-b-c', '-2+Straße é😀', '-', _],
    ],
    ['joinText keeps empty text', (r) => joinText('+', EMPTY(), r.n), ['+2', '+-2', '+0', '']],
    ['upper', (r) => r.s.upper(), [' A-B-C ', 'STRASSE É😀', '-', _]],
    ['lower', (r) => r.s.upper().lower(), [' a-b-c ', 'strasse é😀', '-', _]],
    ['trim', (r) => r.s.trim(), ['a-b-c', 'Straße é😀', '-', _]],
    ['trim of characters', (r) => r.s.trim('- a😀'), ['b-c', 'Straße é', '', _]],
    ['length', (r) => r.s.length(), [7, 9, 1, _]],
    ['length of empty text', () => EMPTY().length(), [0, 0, 0, 0]],
    ['substring', (r) => r.s.substring(5, 5), ['-c ', 'ße é😀', '', _]],
    ['substring to the end', (r) => r.s.substring(-2), ['c ', 'é😀', '-', _]],
    ['substring from before the start', (r) => r.s.substring(-8, 2), [' ', 'tr', '', _]],
    ['substring at a column', (r) => r.s.substring(r.n, 2), ['a-', 'é😀', '-', _]],
    ['substring of a negative length', (r) => r.s.substring(3, r.n), ['-b', '', '', _]],
    ['substring far out', (r) => r.s.substring(2n ** 62n, 2n ** 62n), ['', '', '', _]],
    ['split', (r) => r.s.split('-', 2), ['b', _, '', _]],
    ['split from the end', (r) => r.s.split(/[\s.]+/, -1), ['', 'é😀', '-', _]],
    ['split at a column', (r) => r.s.split('-', r.n), ['b', _, _, _]],
    ['split at a sign of patterns', (r) => r.s.concat('|x').split('|', 2), ['x', 'x', 'x', _]],
    ['split of empty text', () => EMPTY().split(',', 1), ['', '', '', '']],
    ['replace', (r) => r.s.replace('-', '$1\\'), [' a$1\\b$1\\c ', 'Straße é😀', '$1\\', _]],
    [
      'replace by groups',
      (r) => r.s.replace(/(\w)-|ß/, '$10$$$&'),
      [' a0$a-b0$b-c ', 'Stra0$ße é😀', '-', _],
    ],
    ['replace with nothing', (r) => r.s.replace(/[^a-z]*/, ''), ['abc', 'trae', '', _]],
    ['padStart', (r) => r.s.padStart(8, 'é0'), ['é a-b-c ', 'Straße é😀', 'é0é0é0é-', _]],
    ['padEnd', (r) => r.n.toText().padEnd(3), ['2  ', '-2 ', '0  ', _]],
    ['padStart of empty text', () => EMPTY().padStart(2, '0'), ['00', '00', '00', '00']],
    [
      'startsWith',
      (r) => r.s.startsWith('Straß').or(r.s.startsWith(' A')),
      [false, true, false, _],
    ],
    ['endsWith', (r) => r.s.endsWith('😀'), [false, true, false, _]],
    ['endsWith empty text', (r) => r.s.endsWith(''), [true, true, true, _]],
    ['is', (r) => r.s.is('STRAßE É😀'), [false, true, false, _]],
    ['contains', (r) => r.s.contains(r.s.substring(2).upper()), [true, false, true, _]],
    ['matches', (r) => r.s.matches(/é.$/u), [false, true, false, _]],
    ['extract', (r) => r.s.extract(/-(.*)/), ['b-c', _, _, _]],
    ['extract of a group', (r) => r.s.extract(/(\w)-(\w)|(é)/, 2), ['b', _, _, _]],
    ['isDistinctFrom', (r) => r.s.nullIf('-').isDistinctFrom(r.s), [false, false, true, false]],
    [
      'concat of integer arithmetic',
      (r) => r.s.trim().concat(r.n.plus(1)),
      ['a-b-c3', 'Straße é😀-1', '-1', _],
    ],
    ['sha256', (r) => r.s.sha256(), [sha(' a-b-c '), sha('Straße é😀'), sha('-'), _]],
    ['sha256 of empty text', (r) => r.s.substring(99).sha256(), [sha(''), sha(''), sha(''), _]],
    ['isIn', (r) => r.s.isIn(['-', 'straße é😀']), [false, false, true, _]],
    ['isIn nothing', (r) => r.s.isIn([]), [false, false, false, _]],
    ['between, by code point', (r) => r.s.between('-', 'a'), [false, true, true, _]],
    [
      'nullIf empty text',
      (r) => r.s.trim('-').nullIf('').orElse('none'),
      [' a-b-c ', 'Straße é😀', 'none', 'none'],
    ],
    ['least', (r) => least(r.s, 'A'), [' a-b-c ', 'A', '-', 'A']],
    [
      'greatest',
      (r) => greatest(r.s.substring(-1), '\uff21'),
      ['\uff21', '😀', '\uff21', '\uff21'],
    ],
    ['eq, ne and not', (r) => r.s.eq('-').and(r.n.ne(0).not()), [false, false, true, _]],
    [
      'lt, lte, gt and gte',
      (r) =>
        r.n
          .lt(2)
          .and(r.n.gt(-2))
          .or(r.n.lte(-2).and(r.n.gte(0))),
      [false, false, true, _],
    ],
    [
      'isNull and isNotNull',
      (r) => r.s.isNull().or(EMPTY().isNotNull().not()),
      [false, false, false, true],
    ],
  ],
};

export const parsing: Suite = {
  columns: { number: text(), flag: text(), day: text(), time: text() },
  rows: [
    ['£1,234.50', 'Yes', '29/02/2024', '2026-03-01T00:30:00.25+02:00'],
    ['-12', '0', '29/02/2023', '1 Mar 2026 1:05 pm'],
    ['1.005', 'é', '3/4/1999', '2026-03-01'],
    ['1,5e3', 'F', '2024-02-29', '2026-13-01 00:00'],
    [_, _, _, _],
  ],
  values: [
    ['toInteger', (r) => r.number.toInteger(), [_, -12, _, _, _]],
    ['toDecimal', (r) => r.number.toDecimal(), ['1234.5', '-12.0', '1.005', _, _]],
    ['toNumeric loses no digit', (r) => r.number.toNumeric(6, 2), ['1234.50', '-12.00', _, _, _]],
    [
      'toNumeric of too large a text',
      (r) => r.number.toNumeric(5, 3),
      [_, '-12.000', '1.005', _, _],
    ],
    [
      'toNumeric with a comma',
      (r) => r.number.toNumeric(6, 1, { decimal: ',' }),
      [_, '-12.0', '1005.0', '1500.0', _],
    ],
    [
      'parsing empty text',
      () =>
        joinText(
          '',
          EMPTY().toInteger(),
          EMPTY().toDecimal(),
          EMPTY().toNumeric(3, 1),
          EMPTY().toBoolean(),
          EMPTY().toDate(),
          EMPTY().toTimestamp('%Y'),
        ),
      [_, _, _, _, _],
    ],
    ['toBoolean', (r) => r.flag.toBoolean(), [true, false, _, false, _]],
    ['toBoolean of an integer', (r) => r.at.toBoolean(), [false, true, true, true, true]],
    ['toDate guesses no order', (r) => r.day.toDate(), [_, _, _, '2024-02-29', _]],
    ['toDate by a pattern', (r) => r.day.toDate('%d/%m/%Y'), ['2024-02-29', _, '1999-04-03', _, _]],
    ['toDate, month first', (r) => r.day.toDate('%m/%d/%Y'), [_, _, '1999-03-04', _, _]],
    [
      'toDate with a short year',
      (r) => r.day.substring(-2).toDate('%y'),
      ['2024-01-01', '2023-01-01', '1999-01-01', '2029-01-01', _],
    ],
    [
      'toTimestamp',
      (r) => r.time.toTimestamp(),
      ['2026-02-28 22:30:00.25', '2026-03-01 13:05:00', '2026-03-01 00:00:00', _, _],
    ],
    [
      'toTimestamp with an offset',
      (r) => r.time.toTimestamp('%Y-%m-%dT%H:%M:%S.%f%z'),
      ['2026-02-28 22:30:00.25', _, _, _, _],
    ],
    [
      'toTimestamp with names',
      (r) => r.time.toTimestamp('%d %b %Y %I:%M %p'),
      [_, '2026-03-01 13:05:00', _, _, _],
    ],
  ],
};
