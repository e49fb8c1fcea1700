import { date, integer, timestamp } from '../../../shared/job/columns';
import { constant, greatest } from '../../../shared/transforms';
import { _, type Suite } from './suite';

export const dates: Suite = {
  columns: { d: date(), t: timestamp(), n: integer() },
  rows: [
    ['2024-01-31', '2024-02-29 23:59:59.5', 1],
    ['2021-01-03', '1969-12-31 00:00:00.000001', -1],
    ['2024-02-29', '2024-02-28 12:00:00', 12],
    [_, _, _],
  ],
  values: [
    ['year', (r) => r.d.year(), [2024, 2021, 2024, _]],
    ['quarter', (r) => r.t.quarter(), [1, 4, 1, _]],
    ['month', (r) => r.t.month(), [2, 12, 2, _]],
    ['week', (r) => r.d.week(), [5, 53, 9, _]],
    ['day', (r) => r.d.day(), [31, 3, 29, _]],
    ['dayOfWeek', (r) => r.d.dayOfWeek(), [3, 7, 4, _]],
    ['dayOfYear', (r) => r.t.dayOfYear(), [60, 365, 59, _]],
    ['hour', (r) => r.t.hour(), [23, 0, 12, _]],
    ['minute', (r) => r.t.minute(), [59, 0, 0, _]],
    ['second', (r) => r.t.second(), [59, 0, 0, _]],
    ['toDate', (r) => r.t.toDate(), ['2024-02-29', '1969-12-31', '2024-02-28', _]],
    [
      'toTimestamp',
      (r) => r.d.toTimestamp().add(-1, 'millisecond'),
      ['2024-01-30 23:59:59.999', '2021-01-02 23:59:59.999', '2024-02-28 23:59:59.999', _],
    ],
    [
      'truncate to a week',
      (r) => r.d.truncate('week'),
      ['2024-01-29', '2020-12-28', '2024-02-26', _],
    ],
    [
      'truncate to a quarter',
      (r) => r.t.truncate('quarter'),
      ['2024-01-01 00:00:00', '1969-10-01 00:00:00', '2024-01-01 00:00:00', _],
    ],
    [
      'truncate to a second',
      (r) => r.t.truncate('second'),
      ['2024-02-29 23:59:59', '1969-12-31 00:00:00', '2024-02-28 12:00:00', _],
    ],
    ['add months', (r) => r.d.add(r.n, 'month'), ['2024-02-29', '2020-12-03', '2025-02-28', _]],
    [
      'add a month to the end of a short one',
      (r) => r.d.add(1, 'month'),
      ['2024-02-29', '2021-02-03', '2024-03-29', _],
    ],
    [
      'add a year',
      (r) => r.t.add(-1, 'year'),
      ['2023-02-28 23:59:59.5', '1968-12-31 00:00:00.000001', '2023-02-28 12:00:00', _],
    ],
    ['add days', (r) => r.d.add(r.n, 'day'), ['2024-02-01', '2021-01-02', '2024-03-12', _]],
    [
      'add hours',
      (r) => r.t.add(r.n, 'hour'),
      ['2024-03-01 00:59:59.5', '1969-12-30 23:00:00.000001', '2024-02-29 00:00:00', _],
    ],
    ['since, in days', (r) => r.t.since(r.d, 'day'), [29, -18630, 0, _]],
    ['since, in months', (r) => r.t.since(r.d, 'month'), [1, -612, 0, _]],
    ['since, short of a month', (r) => r.d.since('2024-02-01', 'month'), [0, -36, 0, _]],
    [
      'since a leap day, in years',
      (r) => constant('date', '2025-02-28').since(r.d, 'year'),
      [1, 4, 1, _],
    ],
    ['since 1970', (r) => r.t.since('1970-01-01', 'second'), [1709251199, -86399, 1709121600, _]],
    [
      'format',
      (r) => r.d.format("%a %-d %b '%y, %G-W%V é%%"),
      [
        "Wed 31 Jan '24, 2024-W05 é%",
        "Sun 3 Jan '21, 2020-W53 é%",
        "Thu 29 Feb '24, 2024-W09 é%",
        _,
      ],
    ],
    [
      'format a time',
      (r) => r.t.format('%Y%m%d %H:%M:%S.%f'),
      ['20240229 23:59:59.500000', '19691231 00:00:00.000001', '20240228 12:00:00.000000', _],
    ],
    [
      'format names',
      (r) => r.t.format('%A %u %B %j %I %p'),
      [
        'Thursday 4 February 060 11 PM',
        'Wednesday 3 December 365 12 AM',
        'Wednesday 3 February 059 12 PM',
        _,
      ],
    ],
    [
      'toTimestamp of seconds',
      (r) => r.n.toTimestamp('second'),
      ['1970-01-01 00:00:01', '1969-12-31 23:59:59', '1970-01-01 00:00:12', _],
    ],
    [
      'a constant with an offset',
      (r) => r.t.eq('2024-03-01T01:29:59.5+01:30').or(r.t.isIn(['2024-02-28 07:00-05'])),
      [true, false, true, _],
    ],
    ['a date against a time of day', (r) => r.d.lt('2024-02-29T12:00:00'), [true, true, true, _]],
    ['between', (r) => r.t.between(r.d, '2024-03-01'), [true, false, false, _]],
    ['isIn', (r) => r.d.isIn(['2024-02-29']), [false, false, true, _]],
    [
      'greatest',
      (r) => greatest(r.d, '2024-01-31'),
      ['2024-01-31', '2024-01-31', '2024-02-29', '2024-01-31'],
    ],
  ],
};

export const zones: Suite = {
  columns: { t: timestamp() },
  rows: [
    ['2026-03-29 00:30'],
    ['2026-03-29 01:30'],
    ['2026-10-25 01:30'],
    ['2026-10-25 02:00'],
    [_],
  ],
  values: [
    [
      'toTimeZone',
      (r) => r.t.toTimeZone('Europe/London').format('%H:%M'),
      ['00:30', '02:30', '01:30', '02:00', _],
    ],
    [
      'toTimeZone, half an hour off',
      (r) => r.t.toTimeZone('asia/kolkata').format('%H:%M'),
      ['06:00', '07:00', '07:00', '07:30', _],
    ],
    // 01:30 does not exist in March, and comes twice in October.
    [
      'fromTimeZone',
      (r) => r.t.fromTimeZone('Europe/London').format('%H:%M'),
      ['00:30', '01:30', '00:30', '02:00', _],
    ],
  ],
};
