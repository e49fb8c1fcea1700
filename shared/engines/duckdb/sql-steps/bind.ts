/** Asks DuckDB for the columns of each SQL step, in a database that has no rows and can open no file. */
import { tmpdir } from 'node:os';
import { BucketlineError, messageOf } from '../../../core/errors';
import type { Job } from '../../../job/job';
import { type JobPlan, planJob, type PlanOptions } from '../../../job/plan-job';
import type { Settings } from '../../../job/settings';
import { assignableTo } from '../../../plan/conditions';
import type { RelationOf } from '../../../plan/relation';
import { type Binding, declaredColumns, isUnknown, tablePlaceholder } from '../../../plan/sql-step';
import {
  type ColumnType,
  type Field,
  INTERNAL,
  namesOf,
  numericType,
  type Schema,
  schemaOf,
  typeName,
} from '../../../schema/schema';
import { sqlType } from '../../../sql/dialects/dialect';
import { duckdb as d } from '../../../sql/dialects/duckdb';
import { withValues } from '../../../sql/sql-step';
import { located } from '../../../transforms/lint';
import { macroSql } from '../macros';
import { allowSql } from '../paths';
import { Session, StatementError } from '../session';
import { orderLength, parse, vet } from './vet';

const TYPES: [RegExp, ColumnType][] = [
  [/^(?:VARCHAR|JSON|UUID|TIME|ENUM\(.*\))$/s, 'text'],
  [/^(?:U?(?:TINY|SMALL|BIG|HUGE)INT|U?INTEGER)$/, 'integer'],
  [/^(?:FLOAT|DOUBLE)$/, 'decimal'],
  [/^BOOLEAN$/, 'boolean'],
  [/^DATE$/, 'date'],
  [/^TIMESTAMP(?:_[MN]?S| WITH TIME ZONE)?$/, 'timestamp'],
];

/** The plan of a job, ready to be compiled. Throws INVALID_JOB_FILE as `planJob` does. */
export async function planWithSteps(
  job: Job,
  settings: Pick<Settings, 'params' | 'format'>,
  options: PlanOptions = {},
): Promise<JobPlan> {
  const draft = planJob(job, settings, options);
  if (draft.sqlSteps.length === 0) return draft;
  const bindings = new Map<string, Binding>();
  const session = new Session(tmpdir(), undefined, 0);
  try {
    await session.rows(confinement(job, [], []));
    for (const { output, step } of draft.sqlSteps) {
      if (bindings.has(step.id)) continue;
      const schemas = step.inputs.map((input) => bindings.get(input.id)?.schema ?? input.schema);
      const binding = await bind(session, step, schemas).catch((cause: unknown) => {
        const message = `In the output ${output}: ${explained(cause)}`;
        throw new BucketlineError('INVALID_JOB_FILE', located(step.where, message), { cause });
      });
      bindings.set(step.id, binding);
    }
  } finally {
    await session.close();
  }
  return planJob(job, settings, { ...options, bindings });
}

/** The statements after which a database can run a job's SQL, and reach no file but these, and those in these folders. */
export function confinement({ functions }: Job, folders: string[], files: string[]): string {
  return [
    ...functions.map(macroSql),
    `SET TimeZone = 'UTC'; SET Calendar = 'gregorian'`,
    allowSql('directories', folders),
    allowSql('paths', files),
    'SET enable_external_access = false',
  ].join(';\n');
}

async function bind(
  session: Session,
  step: RelationOf<'sql'>,
  schemas: Schema[],
): Promise<Binding> {
  const parsed = await vet(session, step);
  const tables = schemas.map((schema, at) => {
    const columns = schema.map((field) => `${d.id(field.name)} ${sqlType(d, field)}`);
    return `CREATE TABLE ${tablePlaceholder(at)} (${columns.join(', ')});`;
  });
  await session.rows(`BEGIN; ${tables.join(' ')}`);
  const described = await session.rows(`DESCRIBE ${withValues(d, step.text, step.values)}`);
  await session.rows('ROLLBACK');

  const schema = schemaOf(described.map(([name, type]) => fieldFor(name ?? '', type ?? '')));
  if (!isUnknown(step)) requireDeclared(declaredColumns(step), schema);
  const keys = orderLength(parsed);
  const text = keys > 0 ? await withTiesBroken(session, step.text, keys, schema.length) : step.text;
  return { text, schema, isOrdered: keys > 0 };
}

function fieldFor(name: string, stored: string): Field {
  if (name.includes(INTERNAL)) throw new TypeError('Give each computed column a name, with AS.');
  const [, precision, scale] = /^DECIMAL\((\d+),(\d+)\)$/.exec(stored) ?? [];
  if (precision) return { name, ...numericType(Number(precision), Number(scale)) };
  const type = TYPES.find(([pattern]) => pattern.test(stored))?.[1];
  if (type !== undefined) return { name, type };
  throw new TypeError(
    `"${name}" is ${stored}, which no column can hold. Cast it to VARCHAR, or take it apart.`,
  );
}

function requireDeclared(declared: Schema, found: Schema): void {
  const [names, given] = [namesOf(declared), namesOf(found)];
  if (names.length !== given.length || names.some((name) => !given.includes(name))) {
    throw new TypeError(
      `The step gives ${given.join(', ')}, but returns declares ${names.join(', ')}.`,
    );
  }
  for (const field of found) {
    const wanted = declared.find(({ name }) => name === field.name) ?? field;
    if (assignableTo(wanted.type).includes(field.type) && (field.scale ?? 0) <= (wanted.scale ?? 0))
      continue;
    throw new TypeError(
      `The step gives "${field.name}" as ${typeName(field)}, but returns declares ${typeName(wanted)}. Declare that, or cast it in the step.`,
    );
  }
}

/** Adds every column to the ORDER BY. The parser says which of the places where that might end is right. */
async function withTiesBroken(
  session: Session,
  text: string,
  keys: number,
  columns: number,
): Promise<string> {
  const positions = Array.from({ length: columns }, (_, at) => at + 1).join(', ');
  const ends = [...text.matchAll(/\b(?:limit|offset|fetch)\b|\)\s*$/gi)].map(({ index }) => index);
  for (const end of [text.length, ...ends.toReversed()]) {
    const total = `${text.slice(0, end)}\n, ${positions}\n${text.slice(end)}`;
    if (orderLength(await parse(session, total)) === keys + columns) return total;
  }
  // ORDER BY ALL takes no more, and needs none.
  return text;
}

/** The database has no rows, so DuckDB's words quote no cell. */
function explained(error: unknown): string {
  const words = error instanceof StatementError ? error.detail() : messageOf(error);
  const plain = words
    .replace(/\s*LINE \d+:[^]*/, '')
    .replace(new RegExp(`\\$?${INTERNAL}(?:table|value)\\d+`, 'g'), '${…}')
    .replace(/\s*\n\s*/g, ' ');
  const [, table] = /^Catalog Error: Table with name (.*?) does not exist/.exec(plain) ?? [];
  if (table !== undefined)
    return `The step has no table ${table}. Write \${${table}} to read one of the job's.`;
  const [, alias] = /Referenced table "(.*?)" not found/.exec(plain) ?? [];
  if (alias !== undefined)
    return `No table of the step is called ${alias}. Name it, as in from \${${alias}} as ${alias}.`;
  return plain.startsWith('Permission Error')
    ? 'A SQL step cannot read files. Declare the file as an input.'
    : plain;
}
