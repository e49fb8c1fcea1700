import { planJob } from '../../shared/job/plan-job';
import { relationsOf } from '../../shared/plan/plan';
import { queryBatch } from '../../shared/engines/duckdb/query';
import { withTask } from '../engines/spark/parity';
import { inputs, randomFiles, randomQueries } from '../plan/random-queries';
import { jobOf, traceFiles } from './support';

const PLANS = Number(process.env.BUCKETLINE_PLANS ?? 60);

/** The job's result as an ordinary run computes it, with the optimiser and without any of the trace's code. */
const resultOf = (job, files) =>
  withTask(job, files, {}, (task) => queryBatch(task, 'from output.result'));

it(
  `gives the traced row again from the listed lines alone wherever it is exact, for ${PLANS} random jobs`,
  async () => {
    const seen = { traces: 0, exact: 0, fewer: 0, kinds: new Set<string>() };
    for (let seed = 1; seed <= PLANS; seed += 1) {
      const job = jobOf(inputs, ({ a, b }) => randomQueries(seed, [a, b], 3)[2]);
      const files = randomFiles(seed);
      const { columns, rows } = await resultOf(job, files);
      if (rows.length === 0) continue;
      const row = rows[seed % rows.length];
      const copiesIn = (all) => all.filter((each) => String(each) === String(row));
      const cells = Object.fromEntries(columns.map((name, at) => [name, row[at]]));

      const traced = await traceFiles(job, files, cells);

      expect({ seed, chosen: traced.counts.chosen }).toEqual({
        seed,
        chosen: copiesIn(rows).length,
      });
      seen.traces += 1;
      if (!traced.exact) continue;
      const isListed = (name, at) =>
        traced.rows.some(({ file, line }) => file === name && line === at + 1);
      const listed = Object.entries<string>(files).map(([name, text]) => [
        name,
        text
          .split(/(?<=\n)/)
          .filter((_, at) => at === 0 || isListed(name, at))
          .join(''),
      ]);
      const again = await resultOf(job, Object.fromEntries(listed));
      expect({ seed, rows: copiesIn(again.rows) }).toEqual({ seed, rows: copiesIn(rows) });

      const relations = relationsOf(planJob(job, { params: {} }));
      const rowsRead = 12 * relations.filter(({ kind }) => kind === 'scan').length;
      seen.exact += 1;
      seen.fewer += Number(traced.rows.length < rowsRead);
      for (const node of relations) seen.kinds.add(node.kind === 'join' ? node.how : node.kind);
    }
    expect(seen.traces).toBeGreaterThan(PLANS * 0.7);
    expect(seen.exact).toBeGreaterThan(seen.traces * 0.9);
    expect(seen.fewer).toBeGreaterThan(seen.exact * 0.7);
    expect([...seen.kinds].sort().join()).toBe(
      'aggregate,anti,cache,explode,filter,full,inner,left,limit,lookup,project,scan,semi,top,union',
    );
  },
  PLANS * 3000,
);
