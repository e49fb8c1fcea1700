import { bucketline, folderWith } from './support';

const jobWith = (query: string) =>
  folderWith({
    'job.ts': `import { defineJob, integer, numeric, sql, sum, text, z } from 'bucketline';
      export default defineJob({ name: 'own', description: '', params: { least: z.number().default(1) },
        inputs: { sales: { columns: { shop: text(), q: integer(), price: numeric(8, 2) } } },
        outputs: { out: { query: ({ sales }, { least }) => ${query} } } });`,
  });

const TOTALS =
  "sales.filter((r) => r.q.gte(least)).aggregate(['shop'], (r) => ({ total: sum(r.price.times(r.q)) }))";
const STEP = 'sql`select sum(price) as total from ${sales}`';
const UNTRANSLATED = STEP.replace('sum', 'mode');

describe('check', () => {
  it('gives the columns of a sound job, and says what keeps it off Spark', async () => {
    const { code, stdout } = await bucketline(['check', 'job.ts'], { cwd: jobWith(UNTRANSLATED) });

    expect([code, stdout]).toEqual([
      0,
      'out: total numeric(8, 2)\nSpark cannot run it. job.ts:4: The output out has a SQL step that uses mode(), ' +
        'which is not translated for Spark. Without .onSpark(sql`…`), only DuckDB runs it.\n',
    ]);
  });

  it('fails for a warning, and for a type error that a run would pass over', async () => {
    const cwd = jobWith("sales.filter((r) => r.q.gt(1) && r.q.lt('5'))");

    const { code, stderr } = await bucketline(['check', 'job.ts'], { cwd });

    expect(code).toBe(1);
    expect(stderr).toMatch(
      /job.ts:4: .*TYPE_ERROR[^]*job.ts:4: .*UNUSED_CONDITION[^]*has 2 problems/,
    );
  });

  it('passes a built-in job', async () => {
    const { code, stdout } = await bucketline(['check', 'vehicles']);

    expect([code, stdout]).toEqual([0, expect.stringContaining('Spark can run it.')]);
  });
});

describe('explain', () => {
  it.each([
    ['duckdb', 'FROM "_in_sales"'],
    ['spark', 'FROM `_in_sales`'],
  ])('shows the tree, the sources of each column, and the SQL for %s', async (engine, from) => {
    const args = ['explain', 'job.ts', '--engine', engine, '--set', 'params.least=7'];

    const { stdout } = await bucketline(args, { cwd: jobWith(TOTALS) });

    expect(stdout).toContain(
      '  aggregate total = sum(times("price", "q")) by shop\n  └─ filter "q" >= 7\n     └─ scan sales: shop, q, price\n',
    );
    expect(stdout).toMatch(/total +numeric\(38, 2\) +sales.price, sales.q\n/);
    expect(stdout).toContain(from);
  });

  it('shows a SQL step, and for Spark its translation or why it has none', async () => {
    const cwd = jobWith(STEP);

    expect((await bucketline(['explain', 'job.ts'], { cwd })).stdout).toMatch(
      /total +numeric\(38, 2\) +sales.price\n/,
    );
    const forSpark = ['explain', 'job.ts', '--engine', 'spark'];
    expect((await bucketline(forSpark, { cwd })).stdout).toContain('sum(price_1)');
    expect((await bucketline(forSpark, { cwd: jobWith(UNTRANSLATED) })).stderr).toMatch(
      /mode\(\).*SPARK_UNSUPPORTED_QUERY/,
    );
  });
});
