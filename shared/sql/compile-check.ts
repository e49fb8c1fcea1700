/** Compiles a check to a query that looks for violations. The query returns no rows if the check passes. */
import type { PlanCheck } from '../plan/plan';
import type { Relation } from '../plan/relation';
import { fieldOf } from '../schema/schema';
import { asTextSql } from './as-text';
import { compileExpression } from './compile-expression';
import type { Dialect } from './dialects/dialect';
import { KeySql } from './keys';

/** How many of the rows or keys that break a check are shown. */
export const EXAMPLES = 5;

/** How many names are fetched, from which to pick a "did you mean" suggestion. */
const CANDIDATES = 5000;

export interface CheckQueries {
  sql: string;
  /** A query for one column of names to suggest. It is run only if `sql` returned rows. */
  candidates?: string;
}

export function compileCheck(
  d: Dialect,
  { rule, subjects }: PlanCheck,
  fromOf: (node: Relation) => string,
): CheckQueries {
  const [from = '', other = ''] = subjects.map(fromOf);
  const keys = new KeySql(d, rule.keys, subjects[0]?.schema ?? []);
  const namesIn = (rows: string): string | undefined =>
    keys.isText ? `${rows} ORDER BY k LIMIT ${CANDIDATES}` : undefined;

  switch (rule.name) {
    // The query returns a few unmatched keys, each with the total number of unmatched keys.
    case 'unmatchedKeys': {
      const unmatched = (l: string, r: string): string =>
        `SELECT min(${keys.shown('l.')}) AS k FROM ${l} l ANTI JOIN ${r} r ` +
        `ON ${keys.equal()} GROUP BY ${keys.compared('l.').join(', ')}`;
      return {
        sql:
          `WITH unmatched AS (${unmatched(from, other)}) ` +
          `SELECT k, (SELECT count(*) FROM unmatched) AS n FROM unmatched ORDER BY k LIMIT ${EXAMPLES}`,
        candidates: namesIn(unmatched(other, from)),
      };
    }
    // The query returns the position of each unmatched value in `rule.values`.
    case 'unmatchedValues': {
      const key = d.id(rule.keys.names.join());
      const fold = (sql: string): string =>
        rule.keys.ignoreCase && keys.isText ? d.lower(sql) : sql;
      const present = `SELECT DISTINCT ${key} AS k FROM ${from} WHERE ${key} IS NOT NULL`;
      const asked = rule.values.map((value, at) => `(${at}, ${compileExpression(d, value)})`);
      return {
        sql: `SELECT i FROM (VALUES ${asked.join(', ')}) AS a(i, k) ANTI JOIN (${present}) p ON ${fold('a.k')} = ${fold('p.k')} ORDER BY i`,
        candidates: namesIn(present),
      };
    }
    // The query returns the first few bad rows. Each has the total number of bad rows, and then its cells.
    // With `share`, the number of all the rows comes last.
    case 'expectation': {
      const shown = rule.keys.names.map((name) => fieldOf(subjects[0]?.schema ?? [], name));
      const cells = shown.map(
        (field, at) => `${asTextSql(d, `b.${d.id(field.name)}`, field)} AS c${at}`,
      );
      if (rule.share !== undefined)
        cells.push(`(SELECT max(${d.id('rows')}) FROM ${other}) AS total`);
      const order = shown.map(({ name }) => `b.${d.id(name)} NULLS LAST`).join(', ') || 'n';
      return {
        sql:
          `WITH breaches AS (SELECT * FROM ${from}) SELECT ${['t.n', ...cells].join(', ')} ` +
          `FROM breaches b, (SELECT count(*) AS n FROM breaches) t ORDER BY ${order} LIMIT ${EXAMPLES}`,
      };
    }
    // The query returns a few of the duplicated keys.
    case 'conflictingKeys':
      return {
        sql:
          `SELECT min(${keys.shown()}) FROM ${from} GROUP BY ${keys.compared().join(', ')} ` +
          `HAVING count(*) > 1 ORDER BY 1 LIMIT ${EXAMPLES}`,
      };
  }
}
