import { statSync } from 'node:fs';
import { duckdb as d } from '../../shared/sql/dialects/duckdb';
import { queryBatch } from '../../shared/engines/duckdb/query';
import type { Warning } from '../../shared/core/errors';
import { faultSql, valueSql } from '../../shared/readers/values/cells';
import {
  evidenceSql,
  type Convention,
  type Evidence,
} from '../../shared/readers/values/conventions';
import { text, type Column } from '../../shared/job/columns';
import { defineJob } from '../../shared/job/job';
import { resolveSettings } from '../../shared/job/settings';
import { withScratch } from '../../shared/runs/batch/scratch';

/** What the cells of one column of a sample are like. Empty cells are left out. */
export interface Profile {
  cells: number;
  distinct: number;
  /** How many cells have this trait. */
  count(trait: keyof typeof traits): number;
  /** Whether a run would read every cell as this type, and find a value in at least one. */
  reads(type: Column['type'], convention?: Convention): boolean;
  evidence: { number: Evidence; date: Evidence };
}

const traits = {
  /** Digits that a number would not keep: leading zeros, a dialling prefix, or too many. */
  digitString: /^(?:0\d|\+\d{8}|\d{16}|\d{4}(?: \d{3,4}){2})/,
  point: /[.]/,
  comma: /,/,
  currency: /\p{Sc}/u,
  percent: /%/,
  time: /:/,
  yes: /^(?:true|t|yes|y)$/i,
  no: /^(?:false|f|no|n)$/i,
  trueOrFalse: /^(?:true|false)$/i,
};

const readings: [Column['type'], Convention?][] = [
  ['boolean'],
  ['integer', '.'],
  ['integer', ','],
  ['decimal', '.'],
  ['decimal', ','],
  ['date', 'dmy'],
  ['date', 'mdy'],
  ['timestamp', 'dmy'],
  ['timestamp', 'mdy'],
];

/** Conditions on a cell, by name. They are a run's own, so that a run agrees with what they show. */
function conditions(): Record<string, string> {
  const named: Record<string, string> = {};
  for (const [name, pattern] of Object.entries(traits)) named[name] = d.matches('cell', pattern);
  for (const [type, convention] of readings) {
    const column = { type, percent: true };
    const value = valueSql(d, 'cell', column, convention);
    named[`read ${type} ${convention ?? ''}`] = `${value} IS NOT NULL`;
    named[`fault ${type} ${convention ?? ''}`] =
      `${faultSql(d, 'cell', value, column, convention)} IS NOT NULL`;
  }
  for (const type of ['decimal', 'date'] as const) {
    evidenceSql(d, 'cell', { type, percent: true }).forEach(
      (sql, at) => (named[`${type} ${at}`] = sql),
    );
  }
  return named;
}

/** Reads the whole sample as text, as a run would, and profiles the columns with these headers. */
export async function profileSample(
  path: string,
  headers: string[],
  signal: AbortSignal,
): Promise<{ profiles: Profile[]; warnings: Warning[] }> {
  const job = defineJob({
    name: 'sample',
    description: '',
    inputs: { sample: { columns: Object.fromEntries(headers.map((_, at) => [`c${at}`, text()])) } },
    outputs: { rows: { query: ({ sample }) => sample } },
  });
  const columns = Object.fromEntries(headers.map((header, at) => [`c${at}`, header]));
  const values = { inputs: { sample: { columns, header: true } }, maxRejectRatio: 0.5 };
  const settings = resolveSettings(job, [{ source: path, values }]);
  const files = [{ input: 'sample', name: path, path, bytes: statSync(path).size }];

  const named = conditions();
  const counts = Object.values(named).map((when) => `sum(CASE WHEN ${when} THEN n ELSE 0 END)`);
  const sql = `SELECT name, sum(n), count(*), ${counts.join(', ')} FROM (
    SELECT name, cell, count(*) AS n FROM input.sample UNPIVOT (cell FOR name IN (COLUMNS(*))) GROUP BY ALL
  ) GROUP BY name`;
  const { rows, warnings } = await withScratch(({ work }) =>
    queryBatch({ job, settings, files, scratch: work, signal }, sql),
  );

  const profiles = headers.map((_, at): Profile => {
    const [, cells = 0, distinct = 0, ...found] =
      rows.find(([name]) => name === `c${at}`)?.map(Number) ?? [];
    const count = (name: string): number => found[Object.keys(named).indexOf(name)] ?? 0;
    const evidence = (type: string): Evidence =>
      [0, 1, 2, 3].map((at) => count(`${type} ${at}`)) as Evidence;
    return {
      cells,
      distinct,
      count,
      reads: (type, convention) =>
        count(`read ${type} ${convention ?? ''}`) > 0 &&
        count(`fault ${type} ${convention ?? ''}`) === 0,
      evidence: { number: evidence('decimal'), date: evidence('date') },
    };
  });
  return { profiles, warnings };
}
