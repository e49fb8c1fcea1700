/** Works out, from a column's name and a value, how a person shows in a job's inputs and in stored files. */
import { createHmac } from 'node:crypto';
import { BucketlineError } from '../../core/errors';
import { nearest, quoted } from '../../core/names';
import { comparable, comparableSql } from '../../engines/duckdb/erased-rows';
import { type Column, usedColumns } from '../../job/columns';
import { fileInputs, type Job, sourcesOf } from '../../job/job';
import { readPseudonymKeys } from '../../secrets/pseudonym-keys';
import type { Secrets } from '../../secrets/secrets';
import { duckdb as d } from '../../sql/dialects/duckdb';
import { flowsOf } from './flow';

/** A shorter value, such as `42` or `Lee`, could stand in any column for something else. */
const DISTINCTIVE_LENGTH = 9;

export interface PersonQuery {
  /** Each is a column of an input, as `email` or `customers.email`, or a result's column that copies one. */
  columns: string[];
  value: string;
  matchCase?: boolean;
}

/** A column of an input that identifies the person, and the value that the job's queries see there. */
export interface Identifier {
  input: string;
  column: string;
  value: string;
  matchCase?: true;
  pseudonymKey?: string;
}

type InputColumn = Pick<Identifier, 'input' | 'column'> & { declared: Column };

export class Person {
  /** Finds the value, or its pseudonym, anywhere in a text. Undefined if the value is too common to search for. */
  readonly mention: RegExp | undefined;
  readonly matchCase: boolean;
  private readonly values: string[];

  constructor(
    readonly identifiers: Identifier[],
    { value, matchCase = false }: Pick<PersonQuery, 'value' | 'matchCase'>,
  ) {
    this.matchCase = matchCase;
    this.values = [...new Set(identifiers.map((each) => comparable(each.value, matchCase)))];
    const texts = [value.normalize('NFC').trim(), ...this.values].filter(isDistinctive);
    this.mention = texts.length > 0 ? mentionPattern(texts, matchCase) : undefined;
  }

  /** Whether a cell of a column that identifies people is this person's. */
  is(cell: string | null | undefined): boolean {
    return cell != null && this.values.includes(comparable(cell, this.matchCase));
  }

  /** A DuckDB condition for the rows in which any of these columns is this person's. */
  sql(columns: readonly string[]): string {
    const list = this.values.map((value) => d.text(value)).join(', ');
    const tests = columns.map(
      (name) => `coalesce(${comparableSql(d.id(name), this.matchCase)} IN (${list}), false)`,
    );
    return `(${tests.join(' OR ') || 'false'})`;
  }

  /** The text without the value. A message can name a key, and a key can hold the value, as a partition's does. */
  hideIn(text: string): string {
    const { mention } = this;
    return mention ? text.replace(new RegExp(mention, `g${mention.flags}`), '$1<value>$2') : text;
  }
}

export function isDistinctive(value: string): boolean {
  return value.includes('@') || value.length >= DISTINCTIVE_LENGTH;
}

/**
 * Matches any of the texts as a whole word, so that `ann@example.com` is not found in `joann@example.com`. A sign
 * may be escaped as in JSON, CSV, HTML or a partition's folder. Both JavaScript and DuckDB accept the pattern.
 */
function mentionPattern(texts: string[], matchCase: boolean): RegExp {
  const spelling = (character: string): string => {
    if (!/\p{ASCII}/u.test(character) || /[\da-z]/i.test(character)) return character;
    const hex = character.charCodeAt(0).toString(16).padStart(2, '0');
    const entity = '&<>"\''.includes(character) ? '|&#?\\w+;|""' : '';
    return `(?:\\\\*\\x${hex}|%${hex.toUpperCase()}${entity})`;
  };
  const choices = texts.map((text) => Array.from(text, spelling).join(''));
  const before = String.raw`(^|[^\p{L}\p{N}._+-]|\\[nrt])`;
  const after = String.raw`($|[^\p{L}\p{N}._@-]|\.$|\.[^\p{L}\p{N}])`;
  return new RegExp(`${before}(?:${choices.join('|')})${after}`, matchCase ? 'u' : 'iu');
}

/** Throws USAGE if a column cannot identify a person, or if the value does not fit it. No message quotes the value. */
export async function findPerson(job: Job, query: PersonQuery, secrets: Secrets): Promise<Person> {
  if (query.value.trim() === '') throw refusal('The value is empty. Give it with --value.');
  const found = new Map<string, InputColumn>();
  for (const name of query.columns)
    for (const each of await columnsNamed(job, name, query)) found.set(titleOf(each), each);
  const identifiers = [];
  for (const each of found.values()) identifiers.push(await identify(each, query, secrets));
  return new Person(identifiers, query);
}

const titleOf = ({ input, column }: InputColumn): string => `${input}.${column}`;

const refusal = (message: string): BucketlineError => new BucketlineError('USAGE', message);

async function columnsNamed(job: Job, name: string, query: PersonQuery): Promise<InputColumn[]> {
  const all = fileInputs(job).flatMap(([input, { columns }]) =>
    usedColumns(columns).map(([column, declared]) => ({ input, column, declared })),
  );
  const named = all.filter((each) => each.column === name || titleOf(each) === name);
  for (const each of named.length === 0 ? all : []) {
    const flows = await flowsOf(job, { [each.input]: { columns: [each.column] } });
    if ([...(flows?.values() ?? [])].some((flow) => flow?.columns.includes(name))) named.push(each);
  }
  if (named.length === 0) throw noSuchColumn(job, name, all);
  if (named.length === 1 || isDistinctive(query.value.trim())) return named;
  throw refusal(
    `${quoted(name)} could be ${named.map(titleOf).join(' or ')}, and so short a value may mean something else in each. ` +
      `Give --column once for each of them that identifies the person, as in --column ${titleOf(named[0] as InputColumn)}.`,
  );
}

function noSuchColumn(job: Job, name: string, all: InputColumn[]): BucketlineError {
  const [input] =
    Object.entries(job.inputs).find(([each, { columns }]) =>
      Object.keys(columns).some((column) => [column, `${each}.${column}`].includes(name)),
    ) ?? [];
  const source = sourcesOf(job).find((each) => each.input === input);
  if (source) {
    return refusal(
      `${job.name} reads ${quoted(name)} from the table ${source.job}.${source.table}. Erase the person from ${source.job}, which erases them from ${job.name} too.`,
    );
  }
  if (input !== undefined) {
    return refusal(
      `${job.name} never loads the cells of ${quoted(name)}, so it cannot find the person's rows by them. Erase by another column, such as an id.`,
    );
  }
  const names = [...new Set(all.map(({ column }) => column))];
  const guess = nearest(name, names);
  return refusal(
    `${job.name} reads no column ${quoted(name)} from files. ` +
      (guess === undefined
        ? `It reads: ${names.join(', ') || 'none'}.`
        : `Did you mean "${guess}"?`),
  );
}

async function identify(
  found: InputColumn,
  { value, matchCase }: PersonQuery,
  secrets: Secrets,
): Promise<Identifier> {
  const { input, column, declared } = found;
  const text = value.normalize('NFC').trim();
  if (declared.secret !== undefined) {
    const key = (await readPseudonymKeys([declared.secret], secrets))[declared.secret];
    if (key === undefined) throw new RangeError('The key of a pseudonym was not read.');
    const pseudonym = createHmac('sha256', key.value).update(text.toLowerCase()).digest('hex');
    return { input, column, value: pseudonym, pseudonymKey: key.fingerprint };
  }
  if (declared.type === 'text')
    return { input, column, value: text, ...(matchCase && { matchCase }) };
  if (declared.type !== 'integer') {
    throw refusal(
      `${titleOf(found)} is a ${declared.type} column. Only a text, integer or pseudonym column can identify a person.`,
    );
  }
  if (/^[+-]?\d+$/.test(text)) return { input, column, value: String(BigInt(text)) };
  throw refusal(`${titleOf(found)} is an integer column, and the value is not a whole number.`);
}
