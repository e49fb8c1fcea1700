import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import {
  boolean,
  date,
  decimal,
  integer,
  numeric,
  sensitive,
  text,
} from '../../shared/job/columns';
import { sampleJson } from '../../shared/readers/json/head';
import { lines } from '../support/run';
import { read, readBothWays, sorted } from './support/read';
import { runs } from './support/tables';

const columns = { item: text({ key: true }), count: integer() };
const records = [
  { item: 'a', count: 1 },
  { Count: 2, other: [{ item: 'x' }], ITEM: 'é' },
];
const jsonLines = (...all: unknown[]) => lines(...all.map((each) => JSON.stringify(each)));
const many = (count: number) => '{"item":"a","count":1}\n'.repeat(count);

test.each([
  ['JSON Lines', jsonLines(...records)],
  [
    'a mark, CRLF and blank lines',
    `\ufeff\r\n${jsonLines(...records)
      .replace('\n', '\r\n \r\n')
      .trim()}`,
  ],
  ['an array on one line', JSON.stringify(records)],
  ['a pretty array', JSON.stringify(records, null, 2)],
  ['pretty objects', records.map((each) => JSON.stringify(each, null, 2)).join('\n')],
  ['objects on one line', records.map((each) => JSON.stringify(each)).join('')],
  ['gzip', gzipSync(JSON.stringify(records))],
  ['UTF-16', iconv.encode(jsonLines(...records), 'utf-16')],
  ['Windows-1252', iconv.encode(jsonLines(...records), 'cp1252')],
])('%s gives the same rows', async (_, content) => {
  const { rows, files } = await readBothWays(columns, content);
  expect(rows.join(' ')).toBe('a,1 é,2');
  expect(files).toMatchObject([{ readAs: { container: 'json' }, rowsRead: 2 }]);
});

test.each(['[]', '[ ]\n'])('%j has no rows, and is no error', async (content) => {
  expect(await read(columns, content)).toMatchObject({ rows: [], error: undefined, codes: [] });
});

test('CSV that starts with a bracket stays CSV', async () => {
  expect((await read(columns, lines('[id],item,count', '{1},a,1'))).rows).toEqual([['a', 1]]);
  expect((await read(columns, lines('{a},1', '{b},2'))).rows).toHaveLength(2);
});

describe('values', () => {
  test('keep every digit, and strings meet the rules for cells', async () => {
    const declared = {
      id: integer(),
      exact: numeric(30, 10),
      code: text(),
      on: date(),
      ok: boolean(),
    };
    const { rows } = await readBothWays(
      declared,
      lines(
        '{"id":9007199254740993,"exact":12345678901234567890.0123456789,"code":1.50,"on":"2 March 2026","ok":true}',
        '{"id":" 1 000 ","exact":"N/A","code":12345678901234567890123,"on":null,"ok":"no"}',
        '{"code":{"a": [1, "\\n"]}}',
      ),
    );
    expect(rows).toEqual([
      ['9007199254740993', '12345678901234567890.0123456789', '1.50', '2026-03-02', 'true'],
      [1000, null, '12345678901234567890123', null, 'false'],
      [null, null, '{"a": [1, "\\n"]}', null, null],
    ]);
  });

  test.each([{}, { decimal: ',' as const }])(
    'numbers have a point beside strings with a comma, given %j',
    async (settings) => {
      const content = jsonLines(...[1.234, '2,5', 3.5, '4,125', 0.5].map((price) => ({ price })));
      const { rows } = await readBothWays({ price: decimal() }, content, settings);
      expect(rows.flat()).toEqual([0.5, 1.234, 2.5, 3.5, 4.125]);
    },
  );

  test('numbers do not settle what a string leaves open', async () => {
    const content = jsonLines({ price: 1.5 }, { price: 2.5 }, { price: '1,234' });
    expect((await read({ price: decimal() }, content)).error?.code).toBe('AMBIGUOUS_DECIMAL');
  });
});

describe('keys', () => {
  test('are nested by a dotted alias or setting', async () => {
    const declared = { city: text({ aliases: ['address.city'] }), lat: decimal() };
    const content = jsonLines(
      { Address: { City: 'Ayr', geo: { lat: 1.5 } } },
      { 'address.city': 'Bath', address: null },
      { address: [{ city: 'no' }], other: { city: 'no' } },
    );
    const { rows } = await readBothWays(declared, content, { columns: { lat: 'address.geo.lat' } });
    expect(rows).toEqual([
      ['Ayr', 1.5],
      ['Bath', null],
      [null, null],
    ]);
  });

  test('may first appear past the head, and are absent only if they never do', async () => {
    const declared = { ...columns, late: text(), never: text({ optional: true }) };
    const { files, warnings, error } = await read(
      declared,
      `${many(100_000)}{"item":"z","LATE":"x"}`,
    );
    expect([error, files[0].rowsRead]).toEqual([undefined, 100_001]);
    expect(warnings).toEqual([
      { code: 'MISSING_OPTIONAL_COLUMN', message: expect.stringContaining('"never"') },
    ]);
  });

  test('that no record has are named with the nearest, which the setting then reads', async () => {
    const [declared, content] = [
      { ...columns, price: decimal() },
      `${many(300)}{"item":"z","prize":2}`,
    ];
    expect((await read(declared, content)).error).toEqual({
      code: 'MISSING_COLUMN',
      message: expect.stringContaining(
        'nearest is "prize". To use it, set inputs.table.columns.price',
      ),
    });
    expect((await read(declared, content, { columns: { price: 'prize' } })).rows).toContainEqual([
      'z',
      null,
      2,
    ]);
  });

  test('that differ only in spelling are told apart by the exact name, or by the setting', async () => {
    const content = jsonLines({ _id: 'x', id: 1 }, { id: 2, _id: 'y' });
    expect((await read({ id: text() }, content)).rows).toEqual([['1'], ['2']]);
    const unsettled = jsonLines({ _id: 'x', ID: 1 });
    expect((await read({ id: text() }, unsettled)).error?.code).toBe('DUPLICATE_COLUMN');
    expect((await read({ id: text() }, content, { columns: { id: '_id' } })).rows).toEqual([
      ['x'],
      ['y'],
    ]);
  });

  test('may be more than the kernel has room for', async () => {
    const all = Array.from({ length: 6000 }, (_, at) => ({ [`k${at}`]: 0, item: 'a', count: at }));
    const { rows } = await read(columns, jsonLines(...all, ...all));
    expect(rows.reduce((sum, [, count]) => sum + Number(count), 0)).toBe(5999 * 6000);
  });

  test('are listed, with their cells, for a file that has no job', () => {
    const content = jsonLines({ a: null, b: [1] }, { a: { x: 'é', y: null }, c: true });
    expect(sampleJson('t', Buffer.from(content), true)).toEqual({
      names: ['b', 'a.x', 'a.y', 'c'],
      rows: [
        ['[1]', '', '', ''],
        ['', 'é', '', 'true'],
      ],
    });
    expect(sampleJson('t', Buffer.from('a,b\n'), true)).toBeUndefined();
  });
});

describe('rejects', () => {
  test('have their true lines', async () => {
    const { rows, faults } = await readBothWays(
      columns,
      lines(
        '{"item":"cut',
        '{"item":"a","count":1,"x":1,"x":2}',
        '',
        '{"item":"b","count":1,"count":2}',
        '{"item":"c","count":[1]}',
        '[1]',
        '{"item":"\\ud800","count":1}',
        '{"count":1}',
        '{"item":"d","count":1} x',
        '{"item":"é\\u0000","count":1}',
      ),
    );
    expect(rows).toEqual([['a', 1]]);
    expect(faults.join()).toBe(
      '1 MALFORMED_JSON,4 DUPLICATE_KEY,5 NOT_A_NUMBER,6 MALFORMED_JSON,7 BAD_ENCODING,8 EMPTY_KEY,9 MALFORMED_JSON,10 BAD_ENCODING',
    );
  });

  test('are not records with two spellings of a key, wherever they are, if one is exact', async () => {
    const { rows, faults } = await readBothWays(
      columns,
      [
        '{"item":"a","count":1}',
        '{"Item":"x","item":"b","count":2}',
        '{"Item":"x","ITEM":"y","count":3}',
      ].join('\n'),
    );
    expect(rows).toEqual([
      ['a', 1],
      ['b', 2],
    ]);
    expect(faults).toEqual(['3 DUPLICATE_KEY']);
  });

  test("of an array have the record's first line or, if all are on one, its number", async () => {
    const all = [records[0], null, { item: 'b', count: 'x' }, { item: 'c', count: -1 }];
    const checked = {
      ...columns,
      count: integer({ checks: { NEGATIVE: (count) => count.gte(0) } }),
    };
    const faultsOf = async (indent) =>
      (await readBothWays(checked, JSON.stringify(all, null, indent))).faults;
    expect(await faultsOf(1)).toEqual(['6 MALFORMED_JSON', '7 NOT_A_NUMBER', '11 NEGATIVE']);
    expect(await faultsOf(0)).toEqual(['2 MALFORMED_JSON', '3 NOT_A_NUMBER', '4 NEGATIVE']);
  });
});

describe('an object around the records', () => {
  const wrapped = JSON.stringify({ Records: records });

  test.each([
    ['on one line', wrapped],
    ['with a mark', `\ufeff${wrapped}\n`],
    [
      'between other keys',
      JSON.stringify({ count: 2, links: [{ to: '[' }], a: { b: records }, z: [] }, null, 2),
    ],
    [
      'several times over',
      [[], [records[0]], [], [records[1]]].map((Records) => JSON.stringify({ Records })).join(''),
    ],
    ['on each line', jsonLines(...records.map((each) => ({ page: 1, Records: [each] })))],
  ])('%s is read', async (_, content) => {
    const { rows, codes, error } = await readBothWays(columns, content);
    expect([rows.join(' '), codes, error]).toEqual(['a,1 é,2', [], undefined]);
  });

  test('may be of any size, and keeps the lines of its rejects', async () => {
    const before = `{"ids":[${'1,\n'.repeat(1_000_000)}1],\n`;
    const content = `${before}"data":[\n${many(200_000).replaceAll('\n', ',\n')}{"item":"z","count":"x"}]}`;
    const { files, faults } = await read(columns, content);
    expect([files[0].rowsRead, faults]).toEqual([200_001, ['1200003 NOT_A_NUMBER']]);
  });

  test('may be empty', async () => {
    expect(await read(columns, '{"Records":[]}')).toMatchObject({ rows: [], error: undefined });
    expect((await read(columns, '{"error":"denied","details":[]}')).error?.code).toBe(
      'MISSING_COLUMN',
    );
  });

  test('warns of an array that has only some of the columns', async () => {
    const { rows, codes } = await read(columns, JSON.stringify({ gone: [{ item: 'x' }], records }));
    expect([rows.length, codes]).toEqual([2, ['ARRAYS_IGNORED']]);
  });

  test('is not seen in rows that have lists of their own', async () => {
    const content = jsonLines(
      ...records.map((each) => ({ ...each, parts: [{ item: 'x', count: 9 }] })),
    );
    expect((await read(columns, content)).rows.join(' ')).toBe('a,1 é,2');
  });

  test.each([
    [JSON.stringify({ old: records, new: records }), 'UNSUPPORTED_FORMAT', '"old" and "new"'],
    [wrapped + JSON.stringify({ Records: [], more: records }), 'UNSUPPORTED_FORMAT', 'two arrays'],
    [`${wrapped}\n${many(1)}`, 'UNSUPPORTED_FORMAT', 'object number 2 lacks'],
    [
      jsonLines({ item: 'p', records }, { item: 'q', records }),
      'UNSUPPORTED_FORMAT',
      'columns both',
    ],
    [wrapped.slice(0, -1), 'DAMAGED_FILE', 'at byte 1.'],
    [wrapped + wrapped.slice(0, -9), 'DAMAGED_FILE', `at byte ${Buffer.byteLength(wrapped) + 1}.`],
    [`${wrapped}x${wrapped}`, 'DAMAGED_FILE', `at byte ${Buffer.byteLength(wrapped) + 1}.`],
  ])('is never read in part: %#', async (content, code, cause) => {
    expect((await read(columns, content)).error).toEqual({
      code,
      message: expect.stringContaining(cause),
    });
  });
});

test('a file may lack a key only if another file has it', async () => {
  const [lacking, whole] = [jsonLines({ item: 'b' }), many(1)];
  const { rows, warnings } = await read(columns, [lacking, whole]);
  expect(rows).toEqual([
    ['a', 1],
    ['b', null],
  ]);
  expect(warnings).toMatchObject([{ message: expect.stringContaining('"count" in table.csv') }]);
  for (const files of [
    [lacking, lacking],
    [lacking, '[]'],
    [jsonLines({ other: 1 }), whole],
  ])
    expect((await read(columns, files)).error?.code).toBe('MISSING_COLUMN');
});

test.each([
  ['an array', (all: string[]) => `[${all.join(',\n')}]`],
  ['JSON Lines', (all: string[]) => lines(...all)],
])('a bare NaN or Infinity in %s costs at most its row', async (_, write) => {
  const content = write([
    '{"item":"a","count":1,"unused":[NaN,-Infinity]}',
    '{"item":"b","count":NaN}',
    '{"item":"c","count":-Infinity}',
    '{"item":NaN,"count":4}',
    '{"item":"NaN","count":5,"unused":Infinity}',
  ]);
  const declared = { item: text(), count: integer() };
  const { rows, faults } = await readBothWays(declared, content);
  expect([rows.join(' '), faults.join()]).toEqual([
    'NaN,5 a,1',
    '2 NOT_A_NUMBER,3 NOT_A_NUMBER,4 MALFORMED_JSON',
  ]);
  expect((await read(declared, content, { nulls: ['NaN'] })).faults).toEqual(['3 NOT_A_NUMBER']);
});

test('a record may have 2,000 keys, and no more', async () => {
  const wide = (keys: number) =>
    jsonLines({ ...records[0], ...Array.from({ length: keys - 2 }, () => 0) });
  expect((await read(columns, wide(2000))).rows).toEqual([['a', 1]]);
  for (const content of [wide(2001), many(300) + wide(5000)])
    expect((await read(columns, content)).error?.code).toBe('TOO_MANY_COLUMNS');
});

describe('a sensitive field', () => {
  const declared = { ...columns, note: text(), card: sensitive() };
  const secret = '4111111111111111';

  test('is in no row and no reject', async () => {
    const result = await readBothWays(
      declared,
      jsonLines(
        { item: 'a', count: 1, note: 'x', card: secret },
        { item: 'b', count: 1, note: { card: secret } },
        { item: 'c', count: secret + 'x' },
      ),
    );
    expect(result.faults).toEqual(['2 NESTED_VALUE', '3 NOT_A_NUMBER']);
    expect(JSON.stringify(result)).not.toContain(secret);
  });

  test.each(['Card', 'card.number'])(
    'cannot be reached by setting a column to %s',
    async (note) => {
      const content = jsonLines({ item: 'a', count: 1, card: { number: secret } });
      expect((await read(declared, content, { columns: { note } })).error?.code).toBe(
        'SENSITIVE_COLUMN',
      );
    },
  );
});

const list = JSON.stringify(records);
test.each([
  ['an array with no end', list.slice(0, -1), 'DAMAGED_FILE', 'cut off'],
  [
    'an array cut in a record',
    JSON.stringify(records, null, 1).slice(0, -9),
    'DAMAGED_FILE',
    'cut off on line 6',
  ],
  ['an array with no comma', list.replace('},', '}'), 'DAMAGED_FILE', 'lacks a comma'],
  ['text after an array', `${list}x`, 'DAMAGED_FILE', 'after its array'],
  [
    'a wrapper with the keys',
    `{"item":"all","count":2,"a":{"b":${list}}}`,
    'UNSUPPORTED_FORMAT',
    '"a.b"',
  ],
  [
    'a long wrapper with the keys',
    `{"item":"all","count":2,"data":[${many(99_000).replaceAll('\n', ',')}{}]}`,
    'UNSUPPORTED_FORMAT',
    '"data"',
  ],
  [
    'columns as lists',
    '{"item":["a","b"],"count":[1,2]}',
    'UNSUPPORTED_FORMAT',
    'list for each column',
  ],
  ['deep nesting', `${many(2)}{"item":${'['.repeat(99_000)}`, 'RECORD_TOO_DEEP', 'line 3'],
  ['a long line', `${many(2)}{"item":"${'x'.repeat(2 ** 20)}"}\n`, 'RECORD_TOO_LONG', 'line 3'],
  ['a long item', `[\n{"item":"${'x'.repeat(2 ** 22)}"}]`, 'RECORD_TOO_LONG', 'line 2'],
])('%s fails', async (_, content, code, cause) => {
  expect((await read(columns, content)).error).toEqual({
    code,
    message: expect.stringContaining(cause),
  });
});

describe('agrees with JSON.parse, at any size of block and segment', () => {
  const declared = {
    a: text({ trim: false }),
    b: text({ trim: false, aliases: ['n.b'] }),
    c: decimal(),
  };
  const word = fc.string({ unit: fc.constantFrom(...'a "\\/\n\t\x01é€😀{}[],:'), minLength: 1 });
  const record = fc.record(
    {
      a: fc.oneof(word, fc.constant(null), fc.boolean()),
      other: fc.jsonValue({ maxDepth: 3 }),
      n: fc.record({ a: word, b: word }, { requiredKeys: [] }),
      c: fc.double({ min: -1e15, max: 1e15, noNaN: true }),
    },
    { requiredKeys: [] },
  );
  const pacing = fc.record({
    threads: fc.constantFrom(1, 1, 1, 1, 1, 1, 1, 2),
    segmentBytes: fc.integer({ min: 100, max: 3000 }),
    blockBytes: fc.integer({ min: 1, max: 600 }),
  });
  const first = { a: 'a', other: 0, n: { a: 'a', b: 'b' }, c: 1 };
  const rowOf = ({ a, n, c }) => [
    a == null ? null : String(a),
    n?.b ?? null,
    c == null ? null : c + 0,
  ];
  const escaped = (json: string) =>
    json.replace(/[^ -~\n]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);

  test('on sound files of each shape', async () => {
    const forms = [
      (all) => jsonLines(...all),
      (all) => escaped(jsonLines(...all)).replaceAll('\n', '\r\n'),
      (all) => JSON.stringify(all),
      (all) =>
        JSON.stringify({
          before: [all[1].other ?? 0].map(String),
          page: { rows: all },
          after: '"]}',
        }),
      (all) => all.map((each) => JSON.stringify({ rows: [each] }, null, 1)).join(''),
      (all) => JSON.stringify(all, null, '\t').replaceAll('\n', '\r\n'),
      (all) => all.map((each) => JSON.stringify(each, null, 1)).join('\n'),
    ];
    await fc.assert(
      fc.asyncProperty(
        fc.array(record, { minLength: 20, maxLength: 60 }),
        fc.constantFrom(...forms),
        pacing,
        async (rest, write, pacing) => {
          const all = JSON.parse(JSON.stringify([first, ...rest]));
          const { rows, faults, error } = await read(declared, write(all), { pacing });
          expect([error, faults, rows]).toEqual([undefined, [], sorted(all.map(rowOf))]);
        },
      ),
      runs(30),
    );
  });

  test('on which lines are malformed', async () => {
    const damage = fc.tuple(
      record,
      fc.nat(),
      fc.nat(1),
      fc.constantFrom('', ...'"\\{}[],:0-.eu \tt'),
    );
    const isObject = (line: string) => {
      try {
        return JSON.stringify(JSON.parse(line)).startsWith('{');
      } catch {
        return false;
      }
    };
    await fc.assert(
      fc.asyncProperty(
        fc.array(damage, { minLength: 150, maxLength: 200 }),
        pacing,
        async (damages, pacing) => {
          const all = [
            JSON.stringify(first),
            ...damages.map(([each, place, cut, put]) => {
              const line = escaped(JSON.stringify({ x: 0, ...each }));
              return (
                line.slice(0, place % line.length) + put + line.slice((place % line.length) + cut)
              );
            }),
          ];
          const { rejects, files } = await read(declared, lines(...all), { pacing });
          expect(
            rejects.flatMap(({ line, code }) => (code === 'MALFORMED_JSON' ? line : [])),
          ).toEqual(all.flatMap((line, at) => (isObject(line) ? [] : at + 1)));
          expect(files[0].rowsRead).toBe(all.length);
        },
      ),
      runs(15),
    );
  });
});
