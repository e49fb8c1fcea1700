/** Runs one of the plan's checks on a sender's file, and finds the lines that break it. */
import { rulesFor } from '../../core/codes';
import type { Session } from '../../engines/duckdb/session';
import type { Findings } from '../../engines/engine';
import { CheckLog } from '../../engines/explain-check';
import { nullTest } from '../../plan/conditions';
import { columnsOf } from '../../plan/expression';
import { sourcesOf } from '../../plan/explain';
import { maySpillSensitive } from '../../plan/lineage';
import type { PlanCheck } from '../../plan/plan';
import { inputOf, project, type Relation, scan, withInputs } from '../../plan/relation';
import { LISTED_REJECTS } from '../../readers/reject-codes';
import type { Reject } from '../../schema/results';
import { fieldOf, namesOf } from '../../schema/schema';
import { asTextSql } from '../../sql/as-text';
import { type CheckStep, compilePlan } from '../../sql/compile-plan';
import { RelationCompiler } from '../../sql/compile-relation';
import { duckdb as d } from '../../sql/dialects/duckdb';
import { KeySql } from '../../sql/keys';
import { copies } from '../../transforms/row';
import { PLACE } from '../trace/load';
import { isUnique } from './own-rules';

/** A row to correct. `columns` are the input's columns that the rule is about. */
export type BadRow = Omit<Reject, 'column'> & { columns: string[] };

export interface BrokenRule {
  code: string;
  /** For the sender. */
  message: string;
  severity: PlanCheck['severity'];
  /** Empty if the rule is not about single rows, as with a row count or a sum. */
  rows: BadRow[];
}

/** Undefined if the check passes. The plan must not be optimised, and the inputs must be loaded with `PLACE`. */
export async function findBrokenRule(
  session: Session,
  check: PlanCheck,
): Promise<BrokenRule | undefined> {
  const { rule, severity } = check;
  const [step] = compilePlan(d, { checks: [check], outputs: [] }).steps as [CheckStep];
  const found = await session.rows(step.sql);
  if (found.length === 0) return undefined;
  // A sender does not know the names of the job's tables. As a warning, the check does not stop the later ones.
  const worded = rule.name === 'expectation' ? { ...rule, table: 'The job' } : rule;
  const findings: Findings = { files: [], rejects: [], warnings: [] };
  new CheckLog(findings).add({ ...step, rule: worded, severity: 'warn' }, found, []);
  const [warning] = findings.warnings;
  if (warning === undefined) return undefined;

  const { code, facts } = warning;
  const rows = await rowsThatBreak(session, check, code);
  // The engine's words for a conflict quote its keys. They are needed only if no row shows them.
  const quotesKeys = rows.length === 0 && !check.subjects.some(maySpillSensitive);
  const conflict = quotesKeys
    ? facts?.explanation?.text
    : `Some rows have the same ${rule.keys.names.join(' and ')}, but different values.`;
  const cause = (rule.name === 'expectation' ? rule.description : conflict) ?? warning.message;
  return { code, severity, rows, message: `${cause} ${rulesFor(code).sender ?? ''}`.trim() };
}

/** Whether each row that breaks a check does so whatever other files its input has. */
export function isAboutRows({ rule, subjects: [subject] }: PlanCheck): boolean {
  const hasShare = rule.name === 'expectation' && rule.share !== undefined;
  return !hasShare && (subject?.kind === 'lookup' || isUnique(subject) || isScalar(subject));
}

const isScalar = (node?: Relation): boolean =>
  node?.kind === 'scan' ||
  ((node?.kind === 'filter' || node?.kind === 'project') && isScalar(inputOf(node)));

async function rowsThatBreak(session: Session, check: PlanCheck, code: string): Promise<BadRow[]> {
  const { rule } = check;
  const [subject] = check.subjects as [Relation];
  const placed = withPlaces(subject);
  if (placed === undefined) return [];
  const tested = subject.kind === 'filter' ? columnsOf(subject.condition) : [];
  const hasKeys = subject.kind === 'lookup' || subject.kind === 'join';
  const about = hasKeys ? subject.keys : { names: namesOf(tested), ignoreCase: false };
  const [file, line] = PLACE.map(({ name }) => d.id(name)) as [string, string];

  const isConflict = rule.name === 'conflictingKeys';
  const isRepeat = isConflict || isUnique(subject);
  const sameKey = `PARTITION BY ${new KeySql(d, about, placed.schema).compared().join(', ')}`;
  // The first row of a key points to the second, and every other row points to the first.
  const inOrder = `(${sameKey} ORDER BY ${file}, ${line})`;
  const twin = (name: string): string =>
    `CASE WHEN row_number() OVER ${inOrder} = 1 THEN lead(${name}) OVER ${inOrder} ELSE first(${name}) OVER ${inOrder} END`;
  const others = namesOf(subject.schema).filter((name) => !about.names.includes(name));
  const differing = `QUALIFY count(DISTINCT row(${others.map((name) => d.id(name)).join(', ')})) OVER (${sameKey}) > 1`;
  const cells = about.names.map((name) => asTextSql(d, d.id(name), fieldOf(placed.schema, name)));
  const isShown = cells.length > 0 && !maySpillSensitive(subject);
  const value = isShown ? `concat_ws(', ', ${cells.join(', ')})` : 'NULL';
  const list = [file, line, value, ...(isRepeat ? [twin(file), twin(line)] : [])];
  const from = new RelationCompiler(d, () => '', []).from(placed);
  const rows = await session.rows(
    `SELECT ${list.join(', ')} FROM ${from} ${isConflict ? differing : ''} ORDER BY 1, 2 LIMIT ${LISTED_REJECTS}`,
  );

  const sources = about.names.flatMap((name) => sourcesOf(subject, name));
  const columns = [...new Set(sources.map((source) => source.slice(source.indexOf('.') + 1)))];
  const isEmptyCell =
    subject.kind === 'filter' &&
    tested.some((column) => nullTest('isNull', column).id === subject.condition.id);
  return rows.map(([name, at, cell, twinFile, twinLine]): BadRow => {
    const row = { file: name ?? '', line: Number(at), columns, value: cell || null };
    if (isRepeat) {
      const where = twinFile === name ? '' : ` of ${twinFile ?? ''}`;
      const description = `Line ${twinLine ?? ''}${where} has the same ${about.names.join(' and ')}`;
      return { ...row, code, description };
    }
    if (isEmptyCell || rule.name !== 'expectation') return { ...row, code: 'EMPTY_KEY' };
    return { ...row, code, description: rule.description ?? `The job expects ${rule.expected}` };
  });
}

/** The same rows, each with its file and line. Undefined if a row does not come from one line, as after an aggregate. */
function withPlaces(node: Relation): Relation | undefined {
  if (node.kind === 'scan') return scan({ ...node, schema: [...node.schema, ...PLACE] });
  const keepsRows =
    ['project', 'filter', 'lookup', 'explode', 'top', 'limit'].includes(node.kind) ||
    (node.kind === 'join' && node.how !== 'full');
  const source = keepsRows ? withPlaces(inputOf(node)) : undefined;
  // A lookup makes one row of identical rows. Here each of them keeps its line.
  if (source === undefined || node.kind === 'lookup') return source;
  return node.kind === 'project'
    ? project(source, [...node.columns, ...copies(source, namesOf(PLACE))])
    : withInputs(node, [source, ...node.inputs.slice(1)]);
}
