import { decimal, integer, numeric } from '../../../shared/job/columns';
import { choose, constant, greatest, least } from '../../../shared/transforms';
import { _, type Suite } from './suite';

const MOST = '9223372036854775807';

export const numbers: Suite = {
  columns: { i: integer(), x: decimal() },
  rows: [
    [7, 0.3],
    [-7, -2.5],
    [MOST, 1.005],
    [_, _],
  ],
  values: [
    ['modulo', (r) => r.i.modulo(4), [3, -3, 3, _]],
    ['modulo zero', (r) => r.i.modulo(0), [_, _, _, _]],
    [
      'modulo of the least integer',
      () => constant('integer', -(2n ** 63n)).modulo(-1),
      [0, 0, 0, 0],
    ],
    ['modulo of decimals', (r) => r.x.modulo(0.1), ['0.0', '0.0', '0.005', _]],
    ['sqrt', (r) => r.x.sqrt(), ['0.547722558', _, '1.002496883', _]],
    ['floor', (r) => r.x.floor(), [0, -3, 1, _]],
    ['floor has no noise', (r) => r.x.dividedBy(0.1).floor(), [3, -25, 10, _]],
    ['ceiling', (r) => r.x.ceiling(), [1, -2, 2, _]],
    ['floor and ceiling of integers', (r) => r.i.floor().ceiling(), [7, -7, MOST, _]],
    ['isIn', (r) => r.i.isIn([7.5, -7, BigInt(MOST) - 1n]), [false, true, false, _]],
    ['isIn, past 64 bits', (r) => r.i.plus(1).isIn([8, BigInt(MOST)]), [true, false, false, _]],
    ['between', (r) => r.x.between(0.3, r.i), [true, false, true, _]],
    ['nullIf', (r) => r.i.nullIf(7), [_, -7, MOST, _]],
    ['least', (r) => least(0.5, r.x, r.i.modulo(5)), ['0.3', '-2.5', '0.5', '0.5']],
    [
      'greatest keeps every digit',
      (r) => greatest(r.i.minus(1), r.i.minus(2)).toInteger(),
      [6, -8, '9223372036854775806', _],
    ],
    ['toDecimal', (r) => r.i.modulo(10).toDecimal(), ['7.0', '-7.0', '7.0', _]],
    [
      'toNumeric rounds the decimal as written',
      (r) => r.x.toNumeric(3, 2),
      ['0.30', '-2.50', '1.01', _],
    ],
    [
      'toNumeric of an integer',
      (r) => r.i.times(r.i).toNumeric(38, 0),
      [49, 49, String(BigInt(MOST) ** 2n), _],
    ],
  ],
};

export const numerics: Suite = {
  columns: { a: numeric(18, 2), rate: numeric(4, 4), fine: numeric(30, 12), q: integer() },
  rows: [
    ['9999999999999999.99', '.0825', '123456789012345678.000000000001', 9],
    ['-0.05', '5e-1', '-1.5E-11', -2],
    ['£1,000.100', '0', '1e3', 0],
    [_, _, _, _],
  ],
  values: [
    ['a cell', (r) => r.a, ['9999999999999999.99', '-0.05', '1000.10', _]],
    ['a cell with no whole digits', (r) => r.rate, ['0.0825', '0.5000', '0.0000', _]],
    [
      'a cell of many places',
      (r) => r.fine,
      ['123456789012345678.000000000001', '-0.000000000015', '1000.000000000000', _],
    ],
    ['plus', (r) => r.a.plus(r.a), ['19999999999999999.98', '-0.10', '2000.20', _]],
    ['minus', (r) => r.q.minus(r.rate).minus(0.00001), ['8.91749', '-2.50001', '-0.00001', _]],
    ['times an integer', (r) => r.a.times(r.q), ['89999999999999999.91', '0.10', '0.00', _]],
    [
      'times a numeric',
      (r) => r.a.times(r.rate),
      ['824999999999999.999175', '-0.025000', '0.000000', _],
    ],
    [
      'a product that could have over 38 digits',
      (r) => r.fine.times(r.q).plus('0.000000000001'),
      ['1111111101111111102.000000000010', '0.000000000031', '0.000000000001', _],
    ],
    ['dividedBy', (r) => r.a.dividedBy(r.q), ['1111111111111111.110000000', '0.025000000', _, _]],
    [
      'dividedBy rounds half away from zero',
      (r) => r.fine.dividedBy(0.03),
      ['4115226300411522600.000000000', '-0.000000001', '33333.333333333', _],
    ],
    [
      'an integer over a numeric',
      (r) => r.q.dividedBy(r.rate),
      ['109.090909091', '-4.000000000', _, _],
    ],
    ['modulo', (r) => r.a.modulo(0.3), ['0.09', '-0.05', '0.20', _]],
    ['abs', (r) => r.a.abs(), ['9999999999999999.99', '0.05', '1000.10', _]],
    [
      'abs of a numeric of over 34 digits',
      (r) => r.a.times(0).minus('12345678901234567890123456789012345.67').abs(),
      [...Array(3).fill('12345678901234567890123456789012345.67'), _],
    ],
    ['round', (r) => r.a.round(1), ['10000000000000000.0', '-0.1', '1000.1', _]],
    ['round to more places', (r) => r.rate.round(5), ['0.08250', '0.50000', '0.00000', _]],
    ['floor', (r) => r.a.floor(), ['9999999999999999', -1, 1000, _]],
    ['ceiling', (r) => r.a.ceiling(), ['10000000000000000', 0, 1001, _]],
    ['toInteger', (r) => r.rate.times(-1).toInteger(), [0, -1, 0, _]],
    ['toDecimal', (r) => r.a.toDecimal(), ['10000000000000000.0', '-0.05', '1000.1', _]],
    ['toNumeric', (r) => r.rate.toNumeric(3, 3), ['0.083', '0.500', '0.000', _]],
    [
      'a comparison to the last digit',
      (r) => r.a.gt('9999999999999999.98').and(r.fine.gt(123456789012345678n)),
      [true, false, false, _],
    ],
    [
      'a comparison with a decimal',
      (r) => r.rate.eq(constant('decimal', 0.0825)),
      [true, false, false, _],
    ],
    ['isIn', (r) => r.a.isIn([1000.1, -0.051]), [false, false, true, _]],
    ['orElse', (r) => r.rate.orElse(100), ['0.0825', '0.5000', '0.0000', '100.0000']],
    [
      'choose',
      (r) =>
        choose(
          'numeric',
          [
            [r.q.lt(0), r.rate],
            [r.q.eq(0), r.a],
          ],
          1,
        ),
      ['1.0000', '0.5000', '1000.1000', '1.0000'],
    ],
    ['least', (r) => least(r.a, r.rate), ['0.0825', '-0.0500', '0.0000', _]],
  ],
};

/** Each fails the run, on the rows of the suite that it names. */
export const overflows: [
  title: string,
  suite: 'numbers' | 'numerics' | 'dates',
  compute: (r) => unknown,
][] = [
  ['a product', 'numerics', (r) => r.fine.times(r.a).times(r.a)],
  ['a conversion', 'numerics', (r) => r.a.toNumeric(17, 1)],
  ['a whole part', 'numerics', (r) => r.fine.times(1000).floor()],
  ['a date', 'dates', (r) => r.d.add(8000, 'year')],
];
