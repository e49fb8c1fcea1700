/** Expressions over two of the awkward rows, `a` and `b`. Each must give the same value on both engines. */

const each = (names: string, write: (name: string) => string | string[]) =>
  names.split(' ').flatMap(write);

/** No column can hold infinity or NaN, so this says which it is. */
const orInfinite = (value: string) => [
  `case when isfinite(${value}) then ${value} end`,
  `case when isnan(${value}) then 0 else sign(${value}) end + isnan(${value})::int * 9`,
];

const LONG = '(a.w * 100000000000 + 0.0000000001)';

const numbers = [
  ...each('+ - *', (sign) => each('i n x f', (c) => `a.${c} ${sign} b.${c}`)),
  ...each('i n x w', (c) => [`-a.${c}`, `abs(a.${c})`]),
  ...['a.i % b.i', 'a.n % b.f', 'a.w % b.w', 'mod(a.big, b.i)'],
  ...each('floor ceil ceiling trunc round sign', (name) =>
    each('i n x w', (c) => `${name}(a.${c})`),
  ),
  ...each('-1 1 2', (places) => each('i n x w', (c) => `round(a.${c}, ${places})`)),
  ...[
    'a.i / b.i',
    'a.n / b.n',
    'a.w / b.x',
    'a.x / -b.x',
    'a.x % b.x',
    'a.x * 1e300 * 1e300',
  ].flatMap(orInfinite),
  ...[
    'a.i // b.i',
    'a.big // b.i',
    'a.x // b.x',
    'a.i / 4',
    '(a.big::hugeint * 1000 // b.i)::varchar',
  ],
  // Spark by itself would keep only six places of these.
  ...['a.w + b.w', 'a.w - b.n', 'a.w * b.f', 'a.w * b.i', 'a.f * b.f * a.f * b.n'],
  ...['a.w * 1000000000'],
  // Spark rounds some of what has over 34 digits.
  ...['-', 'abs', '7.7 % ', 'a.i < '].map((name) => `${name}(${LONG})`),
  ...each('floor ceil', (name) => `${name}(${LONG})::varchar`),
  ...[`round(${LONG}, 9)`, `${LONG} % 7.7`, `(-(a.big::hugeint * a.big))::varchar`],
  ...['a.n * (1 - b.f)', 'a.n + 1', 'a.i * 1.10', 'a.n + b.x', 'a.i + 12345678901234567890.12'],
  ...['sqrt(abs(a.x))', 'pow(1, a.x * 1e300 * 1e300)', 'power(a.i, 2)', 'a.i ** 3', '2 ^ a.i'],
];

const conditions = [
  ...each('= <> < <= > >=', (sign) => [`a.s ${sign} b.s`, `a.n ${sign} b.x`]),
  ...[
    'a.d < b.t',
    'a.big = b.big + 0.0',
    'a.b < b.b',
    "a.d >= '2024-1-31'",
    "a.i = '1'",
    'a.w > b.n',
  ],
  ...['a.k is distinct from b.k', 'a.k is not distinct from b.k', 'a.k is null', 'a.k is not null'],
  ...['a.b and b.b', 'a.b or b.b', 'not a.b', 'a.b is true', 'a.b is not false'],
  ...[
    'a.i in (1, 2, null)',
    'a.i not in (1, b.k)',
    '-a.x in (0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11)',
  ],
  ...['a.i between b.k and 7', 'a.i + 1 not between 2 and b.i', '(a.x * 1e300 * 1e300) * 0 > b.x'],
  ...['case a.k when 1 then b.n when 2 then b.i end', 'if(a.b, a.s, null)', 'nullif(a.i, b.i)'],
  ...[
    "case when a.id < 0 then error('never') else a.id end",
    'coalesce(a.k, b.n, 0)',
    'ifnull(a.s, b.s)',
  ],
  ...each('greatest least', (name) => [
    `${name}(a.i, b.n, null)`,
    `${name}(a.s, b.s)`,
    `${name}(a.d)`,
  ]),
  ...['null', 'a.i + null', "'it''s \\n ${x} `'"],
];

const casts = [
  ...each('b i big n w f d t', (c) => `a.${c}::varchar`),
  ...each('n x w f b', (c) => `a.${c}::bigint`),
  ...each('big n w x', (c) => [`try_cast(a.${c} as int)`, `try_cast(a.${c} as decimal(6, 2))`]),
  ...each('big n w', (c) => `a.${c}::double`),
  ...[
    'try_cast(a.big::double as bigint)',
    'try_cast(a.x * 1e30 as hugeint)::varchar',
    'a.x::decimal(38, 20)',
  ],
  ...['a.x::decimal(18, 2)', 'a.n::decimal(9, 0)', 'a.i::boolean', 'a.i::tinyint', 'a.i::smallint'],
  ...[
    'a.d::timestamp',
    'a.t::date',
    "try_cast('1.5' as int)",
    "try_cast('x' as date)",
    "'1e2'::double",
  ],
];

const texts = [
  ...each(
    'lower upper lcase ucase length len char_length strlen trim ltrim rtrim md5 sha256',
    (name) => `${name}(a.s)`,
  ),
  ...each(
    'contains starts_with prefix ends_with suffix instr strpos trim ltrim rtrim',
    (name) => `${name}(a.s, b.s)`,
  ),
  ...[
    'a.s || b.s',
    'a.s || a.n',
    'concat(a.s, b.i, b.d)',
    'concat_ws(b.s, a.s, null, a.k)',
    'position(b.s in a.s)',
  ],
  ...['like', 'not like', 'ilike', 'not ilike'].map((word) => `a.s ${word} b.s`),
  ...[
    "a.s like '%\\'",
    "a.s like 'a\\_'",
    "a.s like '__,%'",
    "a.s like '😀_%😀'",
    "a.s like 'ab%5_'",
    "a.s ilike '%σ i%'",
  ],
  ...["replace(a.s, b.s, '$1\\')", 'repeat(a.s, b.i)', 'left(a.s, b.i)', 'right(a.s, b.i)'],
  ...[
    'substring(a.s, b.i)',
    'substr(a.s, 0, b.i)',
    'substring(a.s from 2 for 3)',
    'substring(a.s, 1, b.i)',
  ],
  ...['substring(a.s, b.k, 2)', "substring(a.s || 'é234567890123456789012345', b.i, a.i)"],
  ...["lpad(a.s, b.i::int, '😀x')", "rpad(a.s, b.i::int, 'ab')"],
  ...["split_part(a.s, ',', b.i)", "split(a.s, '\\')[2]", "list_extract(str_split(a.s, 'ab'), -1)"],
  ...[
    "regexp_matches(a.s, '\\d+$')",
    "regexp_matches(a.s, '^..,|\\bb\\$')",
    "a.s similar to '(a|b)+[^\\s]c?'",
  ],
  ...[
    "regexp_extract(a.s, '[0-9]{2,}')",
    "regexp_extract(a.s, '(x)?(\\w+?)\\s', 2)",
    "regexp_extract(a.s, '(x)?a', 1)",
  ],
  ...["regexp_replace(a.s, 'ab', '$1')", "regexp_replace(a.s, '(\\d)(\\d)', '\\2\\\\\\0\\11')"],
  ...[
    "regexp_replace(a.s, 'x*', '-')",
    "regexp_replace(a.s, '\\s*$', '!')",
    "regexp_replace(a.s, '^a|.$', '')",
  ],
  ...[
    "regexp_replace(a.s, '[^a-c&\\-]', '<\\0>', 'g')",
    "regexp_replace(a.s, '(a)|\\s+', '\\1', 'g')",
  ],
];

const PARTS = 'year quarter month week day dayofyear dayofweek isodow isoyear hour minute second';
const UNITS = 'year quarter month week day hour minute second';

const dates = [
  ...each('d t', (c) => [
    ...each(
      `${PARTS} dayofmonth weekofyear dayname monthname last_day epoch`,
      (name) => `${name}(a.${c})`,
    ),
    ...each('week dow doy HOURS', (part) => `date_part('${part}', a.${c})`),
    ...each(UNITS, (unit) => [
      `date_trunc('${unit}', a.${c})`,
      `date_diff('${unit}', a.${c}, b.${c})`,
    ]),
    `strftime(a.${c}, '%Y-%m-%d %H:%M:%S.%f %y %b %B %j %a %A %u %V %G %I%p %-d %% ''')`,
    `a.${c} + interval 1 month`,
    `a.${c} - interval '1 year 1 month 1 day 01:00:00.5'`,
  ]),
  ...[
    'extract(year from a.d)',
    "datepart('day', a.t)",
    "datetrunc('month', a.t)",
    "datediff('day', a.t, b.d)",
  ],
  ...['a.d + b.i::int', '1 + a.d', 'a.d - 30', 'a.d - b.d', 'date_add(a.d, interval 2 week)'],
  ...each('year month week day hour minute', (unit) => `a.t + interval (b.k) ${unit}`),
  ...[
    "a.d + interval '1 month -1 day' * b.k",
    'a.d - b.k * interval 1 day',
    'make_date(2024, a.k, b.k)',
  ],
];

export const EXPRESSIONS = { numbers, conditions, casts, texts, dates };

/** Their last digit is the maths library's, so they are compared to 12 places. */
export const NEARLY = [
  ...each('ln log log10 log2', (name) => `${name}(abs(a.x) + 1)`),
  ...['exp(a.f)', 'pow(abs(a.f), b.f + 1)'],
].map((value) => `round(${value}, 12)`);
