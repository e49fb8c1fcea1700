/** Finding a person in results whose input files are gone. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { count, defineJob, integer, max, sql, text } from '../../index';
import { flowsOf } from '../../shared/runs/erase/flow';
import { writeWithoutPerson } from '../../shared/runs/erase/output-files';
import { Person } from '../../shared/runs/erase/person';
import { folderWith } from '../support/run';

const personWith = (value: string) =>
  new Person([{ input: 'people', column: 'email', value }], { value });

it('follows the column through each kind of step', async () => {
  const queries = {
    renamed: ({ people }) => people.select((r) => ({ to: r.email.trim().lower(), id: r.id })),
    joined: ({ people, orders }) => orders.join(people, { on: 'id' }),
    grouped: ({ people }) => people.aggregate(['email'], () => ({ n: count() })),
    totals: ({ people }) => people.aggregate(['id'], (r) => ({ last: max(r.email) })),
    dropped: ({ people }) => people.select(['id']),
    masked: ({ people }) => people.select((r) => ({ email: r.email.sha256() })),
    filtering: ({ people, orders }) => orders.join(people, { on: 'id', how: 'semi' }),
    aliased: ({ people }) => sql`SELECT id, p.email AS contact FROM ${people} p`,
    replaced: ({ people }) => sql`SELECT reverse(email) AS email FROM ${people}`,
    summed: ({ people }) => sql`SELECT count(*) AS n FROM ${people}`,
  };
  const job = defineJob({
    ...{ name: 'own', description: '' },
    inputs: {
      people: { columns: { id: integer(), email: text() } },
      orders: { columns: { id: integer() } },
    },
    outputs: Object.fromEntries(Object.entries(queries).map(([name, query]) => [name, { query }])),
  } as never);
  expect(Object.fromEntries(await flowsOf(job, { people: { columns: ['email'] } }))).toEqual({
    renamed: { columns: ['to'] },
    joined: { columns: ['email'] },
    grouped: { columns: ['email'] },
    totals: { columns: [], unidentified: 'totals' },
    dropped: { columns: [], unidentified: 'rows' },
    masked: { columns: [], unidentified: 'rows' },
    filtering: undefined,
    aliased: { columns: ['contact'] },
    replaced: { columns: [], unidentified: 'rows' },
    summed: { columns: [], unidentified: 'totals' },
  });
});

it.each([
  [
    'csv',
    '+31 20',
    `a,email\n"1\r\n,""2",x\n3,'+31 20\n+31 20,\n`,
    `a,email\n"1\r\n,""2",x\n+31 20,\n`,
  ],
  ['csv', 'ann', 'Zoë,ANN\n,bo\n', ',bo\n'],
  [
    'jsonl',
    '9007199254740993',
    '{"a":"\u2028","email":9007199254740992}\n{"a":null,"email":9007199254740993}\n',
    '{"a":"\u2028","email":9007199254740992}\n',
  ],
  [
    'json',
    'ann',
    '[\n{"a":1.50,"email":"bo"},\n{"a":2,"email":"ann"}\n]\n',
    '[\n{"a":1.50,"email":"bo"}\n]\n',
  ],
] as const)(
  'keeps the exact text of the other rows of a %s file',
  async (format, value, before, after) => {
    const folder = folderWith({ source: before });
    const [source, target] = ['source', 'target'].map((name) => join(folder, name));
    const edit = { source, target, names: ['a', 'email'], identifying: ['email'] };
    const counts = await writeWithoutPerson(format, {
      ...edit,
      person: personWith(value),
    } as never);
    expect([counts.removed, readFileSync(target, 'utf8')]).toEqual([1, after]);
  },
);

it.each([
  ["O'Hara@example.com", 'Write to <value>.'],
  ['o&#39;hara@example.com', 'Write to <value>.'],
  ['o%27hara@example.com', 'Write to <value>.'],
  ["jo'hara@example.com", "Write to jo'hara@example.com."],
  ["o'hara@example.com.au", "Write to o'hara@example.com.au."],
])(
  'finds the value in a text, however it is escaped, but not in another: %s',
  (address, hidden) => {
    expect(personWith("o'hara@example.com").hideIn(`Write to ${address}.`)).toBe(hidden);
  },
);
