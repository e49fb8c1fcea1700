/** Implements `expect`. Each expectation becomes a query for the rows that break it. */
import { aggregateCall } from '../../plan/aggregates';
import { compare, isIn, logic, nullTest } from '../../plan/conditions';
import { type ExprNode, requireType } from '../../plan/expression';
import { inputNames } from '../../plan/lineage';
import { literal, show } from '../../plan/literal';
import * as plan from '../../plan/relation';
import { INTERNAL } from '../../schema/schema';
import { noteExpectation } from '../lint';
import { listOf, nodeOf, objectOf, oneOf, oneOrMore, operandOf, optionsOf } from '../operands';
import { copies, reference, relationOf, type RowFunction, withRow } from '../row';
import { expecting } from './breach';
import { join, type JoinRequest } from './join';
import { filter, keysOf } from './rows';

interface Reference extends Pick<JoinRequest, 'on' | 'ignoreCase'> {
  table: unknown;
}

export interface ExpectRequest {
  unique?: readonly string[];
  notNull?: readonly string[];
  accepted?: Partial<Record<string, readonly unknown[]>>;
  references?: Reference | readonly Reference[];
  rowCount?: { min?: number; max?: number };
  conditions?: Record<string, RowFunction>;
  description?: string;
  share?: number;
  severity?: plan.Severity;
}

const RULES = ['unique', 'notNull', 'accepted', 'references', 'rowCount', 'conditions'];
const KEYS = [...RULES, 'description', 'share', 'severity'];

type Breach = [expected: string, rows: plan.Relation, isCount?: boolean];

/** Adds a check for each expectation. `table` names the rows in messages, and defaults to their inputs' names. */
export function expect(
  source: plan.Relation,
  requests: ExpectRequest | readonly ExpectRequest[],
  table = inputNames(source),
): plan.Relation {
  let checked = source;
  for (const request of oneOrMore(requests)) {
    const severity = oneOf('severity', optionsOf('expect', request, KEYS).severity ?? 'fail', [
      'fail',
      'warn',
    ]);
    const share = shareOf(request);
    const allowed = share > 0 ? { share, total: rowCountOf(source) } : undefined;
    const common = { table, severity, allowed, ...descriptionOf(request) };
    for (const [expected, rows, isCount] of breachesOf(source, request)) {
      checked = expecting(checked, rows, { ...common, expected, isCount });
    }
  }
  if (checked !== source) noteExpectation(checked.id);
  return checked;
}

function descriptionOf({ description }: ExpectRequest): { description?: string } {
  if (description === undefined) return {};
  if (typeof description === 'string') return { description };
  throw new TypeError(`description must be text, in quotes, but is ${show(description)}.`);
}

function shareOf(request: ExpectRequest): number {
  const { share, rowCount } = request;
  if (share === undefined) return 0;
  if (!RULES.some((rule) => rule in request)) {
    throw new TypeError(
      "share needs a rule in the same object, as in { notNull: ['email'], share: 0.01 }.",
    );
  }
  if (typeof share !== 'number' || !(share >= 0 && share < 1)) {
    throw new TypeError(
      `share must be a number from 0 to below 1, such as 0.01 for 1% of the rows, but got ${show(share)}.`,
    );
  }
  if (rowCount !== undefined) {
    throw new TypeError(
      'share does not apply to rowCount, which no single row breaks. Give a list of two expectations.',
    );
  }
  return share;
}

function* breachesOf(source: plan.Relation, request: ExpectRequest): Generator<Breach> {
  const { unique, notNull, accepted = {}, references, rowCount, conditions = {} } = request;
  objectOf('accepted', accepted);
  objectOf('conditions', conditions);
  if (unique) yield repeats(source, unique);
  for (const { name, value } of copies(source, notNull ?? [])) {
    yield [`"${name}" not to be null`, plan.filter(source, nullTest('isNull', value))];
  }
  for (const [name, values = []] of Object.entries(accepted)) {
    const key = reference(source, name);
    const allowed = listOf('accepted', values).map((value) => operandOf(value, key));
    const shown = [...values.slice(0, 10).map(show), ...(values.length > 10 ? ['…'] : [])];
    yield [
      `"${name}" to be one of ${shown.join(', ')}`,
      plan.filter(source, logic('not', isIn(key, allowed))),
    ];
  }
  for (const each of oneOrMore(references)) yield orphans(source, each);
  if (rowCount !== undefined) yield wrongCount(source, rowCount);
  for (const [name, test] of Object.entries(conditions)) {
    const condition = nodeOf(withRow(source, test), `The condition ${name}`);
    requireType(`The condition ${name}`, condition, ['boolean']);
    yield [`the condition ${name} to hold`, filter(source, logic('not', condition))];
  }
}

const quotedNames = (names: readonly string[]): string =>
  names.map((name) => `"${name}"`).join(' with ');

function repeats(source: plan.Relation, names: readonly string[]): Breach {
  const times = { name: `${INTERNAL}times`, value: aggregateCall({ name: 'count' }) };
  const counts = plan.aggregate(source, copies(source, names), [times]);
  const repeated = plan.filter(
    counts,
    compare('>', reference(counts, times.name), literal(1, 'integer')),
  );
  return [
    `${quotedNames(names)} to be unique`,
    plan.join(source, repeated, { how: 'semi', keys: keysOf(names) }),
  ];
}

function orphans(source: plan.Relation, given: Reference): Breach {
  const { table, ...key } = optionsOf('references', given, ['table', 'on', 'ignoreCase']);
  const other = relationOf(table);
  const unmatched = join(source, other, { ...key, how: 'anti' });
  const names = unmatched.kind === 'join' ? unmatched.keys.names : [];
  const withKeys = names.reduce(
    (rows, name) => plan.filter(rows, nullTest('isNotNull', reference(rows, name))),
    unmatched,
  );
  return [
    `${quotedNames(names)} to be found in ${inputNames(other) || 'the other table'}`,
    withKeys,
  ];
}

function rowCountOf(source: plan.Relation): plan.Relation {
  return plan.aggregate(source, [], [{ name: 'rows', value: aggregateCall({ name: 'count' }) }]);
}

function wrongCount(source: plan.Relation, range: NonNullable<ExpectRequest['rowCount']>): Breach {
  const { min, max } = optionsOf('rowCount', range, ['min', 'max']);
  const total = rowCountOf(source);
  const beyond = (operator: '<' | '>', limit: number | undefined): ExprNode =>
    limit === undefined
      ? literal(false, 'boolean')
      : compare(operator, reference(total, 'rows'), literal(limit, 'integer', 'A row count'));
  const limits = [min !== undefined && `at least ${min}`, max !== undefined && `at most ${max}`];
  const wrong = plan.filter(total, logic('or', beyond('<', min), beyond('>', max)));
  return [`a row count of ${limits.filter(Boolean).join(' and ')}`, wrong, true];
}
