import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import {
  date,
  decimal,
  defineFunction,
  defineJob,
  integer,
  numeric,
  sensitive,
  sql,
  sum,
  testJob,
  text,
  z,
} from '../../index';
import { folderWith, lines, runOn } from '../support/run';

const columns = {
  id: integer(),
  name: text(),
  price: numeric(6, 2),
  day: date(),
  card: sensitive(),
};
const rows = [
  { id: 1, name: 'b', price: '5.10', day: '2026-01-31' },
  { id: 2, name: "o'é", price: '7.25', day: '2026-02-01' },
  { id: 3, name: 'a', price: '5.10' },
];
const CSV = lines('id,name,price,day,card', '1,b,5.10,2026-01-31,4111', '2,a,7.25,,4111');

const jobOf = (output, more = {}) =>
  defineJob({
    name: 'steps',
    description: '',
    inputs: { t: { columns } },
    outputs: { out: output.query ? output : { query: output } },
    ...more,
  });
const answer = async (query, more?, settings?) =>
  (await testJob(jobOf(query, more), { t: rows }, settings)).outputs.out.map((row) =>
    Object.values(row as object).join(),
  );
/** A step whose text is made at run time, with the table where it has `$T`. */
const written =
  (text: string) =>
  ({ t }) => {
    const raw = text.split('$T');
    return sql(Object.assign([...raw], { raw }), ...raw.slice(1).map(() => t));
  };

describe('a SQL step', () => {
  it('has the columns and types that DuckDB gives it', async () => {
    const query = ({ t }) => sql`
      select sum(price * id) as total, count(*) as n, avg(id) as mean, max(day) + interval 1 hour as late,
        any_value(id) > 0 as some_, min(name) as "naïve name" from ${t};`;

    const run = await runOn(jobOf(query), { 't.csv': CSV });

    expect(run.outputs[0].columns.map((column) => Object.values(column).join(' '))).toEqual([
      ...['total numeric 38 2', 'n integer', 'mean decimal'],
      ...['late timestamp', 'some_ boolean', 'naïve name text'],
    ]);
    expect(run.outputs[0].preview).toEqual([
      ['19.60', '2', '1.5', '2026-01-31 01:00:00', 'true', 'a'],
    ]);
  });

  it.each([
    ['select name from $T order by price * -1', ["o'é", 'a', 'b']],
    ['select name from $T order by price limit 1 -- no limit', ['a']],
    [
      "select name from (from $T order by id limit 3) where name <> 'offset' order by price offset 1",
      ['b', "o'é"],
    ],
    ['select id from $T union all select 9 order by all desc', ['9', '3', '2', '1']],
    ['select name from $T', ['a', 'b', "o'é"]],
    ['with t as (from $T) select a.id from t a join $T b using (price) where a.id < b.id', ['1']],
    [String.raw`select regexp_extract('a1', '\d') as n, x from range(1) r(x)`, ['1,0']],
    ["select timestamptz '2026-06-01 12:00:00+02' as t", ['2026-06-01 10:00:00']],
  ])('gives its rows in a total order: %s', async (text, expected) => {
    expect(await answer(written(text))).toEqual(expected);
  });

  it('keeps its order over many row groups', async () => {
    const query = () =>
      sql`select i % 1000 as n, i from range(400000) r(i) order by i % 1000 desc, -i`;

    const found = (
      await runOn(jobOf(query), { 't.csv': CSV + '1,b,5,,4\n'.repeat(300_000) })
    ).csv();

    const expected = Array.from({ length: 400_000 }, (_, at) => 999 - Math.floor(at / 400)).map(
      (n, at) => `${n},${(399 - (at % 400)) * 1000 + n}\n`,
    );
    expect(found === `n,i\n${expected.join('')}`).toBe(true);
  });

  it('reads methods and other steps, and feeds methods', async () => {
    const query = ({ t }) => {
      const dear = sql`from ${t.filter((r) => r.id.gt(1)).derive((r) => ({ next: r.id.plus(1) }))}`;
      return sql`select price, name, next from ${dear} order by id desc`
        .returns({ name: text(), price: numeric(10, 3), next: decimal() })
        .derive((r) => ({ all: sum(r.price).over() }))
        .limit(1);
    };

    expect(await answer(query)).toEqual(['a,5.100,4,12.350']);
  });

  it("calls the job's functions", async () => {
    const twice = defineFunction('twice', ['integer'], (n) => n.times(2).toInteger());

    expect(
      await answer(({ t }) => sql`select max(twice(id)) as n from ${t}`, { functions: [twice] }),
    ).toEqual(['6']);
  });

  it('is checked and partitioned as any output is', async () => {
    const query = ({ t }) => sql`select name, price from ${t}`;

    await expect(answer({ query, expect: { unique: ['price'] } })).rejects.toThrow(
      '2 rows break that',
    );
    const run = await runOn(jobOf({ query, partitionBy: ['name'] }), { 't.csv': CSV });
    expect(run.manifest?.outputs[0].files.map(({ key }) => key)).toEqual([
      'out/name=a/part-00000.csv',
      'out/name=b/part-00000.csv',
    ]);
  });

  it('fails the run for a number that is none', async () => {
    await expect(answer(written('select id / 0 as share from $T'))).rejects.toThrow(
      'NaN in the column "share"',
    );
  });

  it('is refused on Spark, by name, if it cannot be translated', async () => {
    const { error } = await runOn(
      jobOf(({ t }) => sql`select mode(id) as id from ${t}`),
      { 't.csv': CSV },
      { engine: 'spark' },
    );

    expect(error).toEqual({
      code: 'SPARK_UNSUPPORTED_QUERY',
      message: expect.stringMatching(
        /sql-steps.test.ts:\d+: The output out has a SQL step that uses mode\(\)/,
      ),
    });
  });
});

describe('a parameter', () => {
  const given = (value, query) =>
    answer(
      ({ t }, { value }) => query(t, value),
      { params: { value: z.any() } },
      { params: { value } },
    );

  it.each([
    "' or true --",
    "\\'; drop table x; --",
    '$_bucketline_value0',
    '$$',
    '") or ("1',
    'a\0b',
    '${t}',
    "$' $&",
  ])('is only ever a value: %j', async (value) => {
    expect(
      await given(
        value,
        (t, v) =>
          sql`select ${v} as v, count(*) as n from ${t} where name = ${v} or name in ${[v, v]}`,
      ),
    ).toEqual([`${value},0`]);
  });

  it.each([
    ["o'é", (t, v) => sql`select id from ${t} where name=${v}`, ['2']],
    [5.1, (t, v) => sql`select price - ${v} as rest from ${t} where id = 2`, ['2.15']],
    [-1, (t, v) => sql`select day -${v} as next from ${t} where id = 1`, ['2026-02-01']],
    ['2026-02-01', (t, v) => sql`select id from ${t} where day < ${v}`, ['1']],
    [2, (t, v) => sql`select id from ${t} order by id desc limit ${v}`, ['3', '2']],
    [['a', 'b'], (t, v) => sql`select id from ${t} where name in (${v})`, ['1', '3']],
    [['2026-02-01'], (t, v) => sql`select id from ${t} where day in ${v}`, ['2']],
    [[], (t, v) => sql`select id from ${t} where name not in ${v}`, ['1', '2', '3']],
    [null, (t, v) => sql`select id from ${t} where coalesce(${v}, id) = 3`, ['3']],
  ])('can be %j', async (value, query, expected) => {
    expect(await given(value, query)).toEqual(expected);
  });

  it('keeps every digit as a BigInt, and is warned of as a number that cannot', async () => {
    const query = (_, { n }) => sql`select ${n} as n, ${2 ** 60} as rough`;
    const job = jobOf(query, { params: { n: z.coerce.bigint() } });

    const run = await runOn(job, { 't.csv': CSV }, { params: { n: '9007199254740993' } });

    expect([run.outputs[0].preview[0][0], run.manifest?.params.n]).toEqual(
      Array(2).fill('9007199254740993'),
    );
    expect(run.codes).toEqual(['INEXACT_NUMBER']);
  });

  it.each([
    (t, v) => sql`from ${t} where name = '${v}'`,
    (t, v) => sql`from ${t} where name = $$${v}$$`,
    (t, v) => sql`select "${v}" from ${t}`,
    (t, v) => sql`from ${t} /* ${v} */`,
    (t, v) => sql`from ${t} -- ${v}`,
  ])('is refused inside quotes or a comment (%#)', async (query) => {
    await expect(given('x', query)).rejects.toThrow('inside quotes or a comment');
  });
});

describe('before any row is read, and with its line, a step is refused for', () => {
  const secret = join(folderWith(), 'secret.csv');
  writeFileSync(secret, 'a\n4111\n');

  it.each([
    ['select nmae from $T', /"nmae" not found.*"name"/],
    ['select card from $T', /"card" not found/],
    ['select t.id from $T', /as in from \$\{t\} as t/],
    ['from $T limit 1', /LIMIT needs an ORDER BY/],
    ['selec 1', /syntax error/],
    ['from t', /no table t\. Write \$\{t\}/],
    ['from _in_t', /no table _in_t/],
    ['select 1 as a; select 2', /exactly one SELECT/],
    ['set threads = 1', /exactly one SELECT/],
    [`copy (select 1) to '${secret}'`, /exactly one SELECT/],
    [`from '${secret}'`, /cannot read files/],
    [`from read_csv('${secret}')`, /read_csv\(\)/],
    [`select (select count(*) from glob('/*')) as n`, /glob\(\)/],
    [`from query('select 1')`, /query\(\)/],
    ['from duckdb_settings()', /duckdb_settings\(\)/],
    ['from pg_settings', /the table pg_settings/],
    ['from information_schema.tables', /the table tables/],
    ['from (describe $T)', /DESCRIBE/],
    [`select current_setting('threads') as n`, /current_setting\(\)/],
    [`select ('threads').CURRENT_SETTING() as n`, /current_setting\(\)/],
    ['select now() as t', /now\(\)/],
    ['select today() as t', /today\(\)/],
    ['select ago(interval 1 day) as t', /ago\(\)/],
    ['select current_date as t', /current_date/],
    ['select x.current_timestamp as t from $T x', /current_timestamp/],
    ['select age(day)::varchar as t from $T', /age\(\)/],
    ['from $T order by random()', /random\(\)/],
    ['select uuid() as id', /uuid\(\)/],
    ['from $T using sample 1', /a sample/],
    ['select list(id) as ids from $T', /"ids" is BIGINT\[\]/],
    ['select id, id from $T', /Two columns would be named "id"/],
  ])('%s', async (text, message) => {
    const { error, inputs } = await runOn(jobOf(written(text)), { 't.csv': CSV });

    expect(error).toEqual({ code: 'INVALID_JOB_FILE', message: expect.stringMatching(message) });
    expect(error?.message).toMatch(/^test\S+sql-steps.test.ts:\d+: In the output out/);
    expect(inputs).toEqual([]);
  });

  it.each([
    [(step) => step.returns({ id: integer() }), 'gives id, price, but returns declares id'],
    [(step) => step.returns({ id: text(), price: numeric(6, 2) }), '"id" as integer'],
    [(step) => step.returns({ id: integer(), price: numeric(6, 1) }), 'as numeric(6, 2)'],
    [(step) => step.returns({ id: integer({ key: true }), price: numeric(6, 2) }), 'only a type'],
    [(step, t) => t.join(step, { on: 'id' }), 'needs .returns'],
    [() => sql`select ${undefined as never} as a`, 'is undefined'],
    [() => sql('select 1' as never), 'takes a template'],
  ])('what follows it (%#)', async (use, message) => {
    await expect(answer(({ t }) => use(sql`select id, price from ${t}`, t))).rejects.toThrow(
      message,
    );
  });
});
