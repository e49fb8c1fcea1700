/**
 * Checks that a SQL step uses only its own tables and values, and throws a TypeError if not. It uses DuckDB's
 * parser.
 */
import type { RelationOf } from '../../../plan/relation';
import { valuePlaceholder } from '../../../plan/sql-step';
import { duckdb as d } from '../../../sql/dialects/duckdb';
import type { StatementSequence } from './statement-sequence';

/** The parts of a node of DuckDB's syntax tree that are looked at here. */
interface Syntax {
  class?: string;
  type?: unknown;
  function_name?: string;
  function?: Syntax;
  children?: unknown[];
  column_names?: string[];
  identifier?: string;
  table_name?: string;
  schema_name?: string;
  sample?: unknown;
  modifiers?: { type: string; orders?: unknown[] }[];
}

interface Parsed {
  error_message?: string;
  error_type?: string;
  statements?: { node: Syntax }[];
}

const TABLE_FUNCTIONS = ['range', 'generate_series', 'unnest', 'json_each', 'json_tree'];
const SYSTEM_VIEW = /^(?:duckdb|pg|sqlite|pragma)_/i;
const OUTSIDE_WORD =
  /^(?:current_(?:date|time|timestamp|user|role|catalog|schema)|localtime(?:stamp)?|session_user)$/i;

/** Functions that depend on something outside the query, even if DuckDB does not mark them as unstable. */
const OUTSIDE_FUNCTION =
  /^(?:now|today|version|getvariable|getenv|(?:get_)?current_\w+|json_(?:de)?serialize_\w+|(?:pg|duckdb)_\w+)$/;

const SAME_RESULT = 'The same inputs must give the same result';

export function* parse(text: string): StatementSequence<Parsed> {
  const [[json] = []] = yield `SELECT json_serialize_sql(${d.text(text)})`;
  return JSON.parse(json ?? '{}') as Parsed;
}

/** How many expressions the statement's own ORDER BY has. */
export function orderLength({ statements }: Parsed): number {
  const order = statements?.[0]?.node.modifiers?.find(({ type }) => type === 'ORDER_MODIFIER');
  return order?.orders?.length ?? 0;
}

export function* vet({ text, values }: RelationOf<'sql'>): StatementSequence<Parsed> {
  const parsed = yield* parse(text);
  if (parsed.error_type === 'parser') throw new TypeError(`Parser Error: ${parsed.error_message}`);
  if (parsed.statements?.length !== 1) {
    throw new TypeError(
      'A SQL step is exactly one SELECT. A PIVOT in it must list its values, with IN.',
    );
  }
  const isLimited = parsed.statements[0]?.node.modifiers?.some(({ type }) =>
    type.startsWith('LIMIT'),
  );
  if (isLimited && orderLength(parsed) === 0) {
    throw new TypeError(
      "A step's LIMIT needs an ORDER BY. Its tables come in no order, even if they were sorted.",
    );
  }
  const nodes = [...nodesIn(parsed.statements)];
  const placed = new Set(
    nodes.filter((node) => node.class === 'PARAMETER').map((node) => node.identifier),
  );
  if (values.some((_, at) => !placed.has(valuePlaceholder(at)))) {
    throw new TypeError(
      "A ${…} stands inside quotes or a comment. It is a value already: write name = ${name}, or like '%' || ${part}.",
    );
  }
  const unstable = nodes.some((node) => node.function_name)
    ? yield* unstableFunctions()
    : new Set<string>();
  for (const node of nodes) {
    const breach = breachIn(node, unstable);
    if (breach !== undefined) throw new TypeError(`A SQL step cannot use ${breach}.`);
  }
  return parsed;
}

function breachIn(node: Syntax, unstable: Set<string>): string | undefined {
  const name = node.function_name?.toLowerCase() ?? '';
  const [word = '', qualified] = node.column_names ?? [];
  if (
    unstable.has(name) ||
    OUTSIDE_FUNCTION.test(name) ||
    (name === 'age' && node.children?.length !== 2)
  ) {
    const advice = /rand|uuid/.test(name)
      ? 'hash a key, or number the rows'
      : 'give it a parameter or an uploadTime() column';
    return `${name}(). ${SAME_RESULT}, so ${advice}`;
  }
  if (node.class === 'COLUMN_REF' && qualified === undefined && OUTSIDE_WORD.test(word)) {
    return `${word}. ${SAME_RESULT}, so give it a parameter or an uploadTime() column`;
  }
  if (node.sample) return `a sample. ${SAME_RESULT}`;
  if (node.type === 'SHOW_REF') return 'SHOW, DESCRIBE or SUMMARIZE';
  const source = node.function?.function_name?.toLowerCase() ?? '';
  if (node.type === 'TABLE_FUNCTION' && !TABLE_FUNCTIONS.includes(source)) {
    return `${source}(). It reads only the tables in its \${…}, and ${TABLE_FUNCTIONS.join(', ')}`;
  }
  // Any other unknown name is a file or does not exist. It fails later, when bind.ts runs DESCRIBE on the step.
  if (node.type === 'BASE_TABLE' && (node.schema_name || SYSTEM_VIEW.test(node.table_name ?? ''))) {
    return `the table ${node.table_name}. It reads only the tables in its \${…}`;
  }
  return undefined;
}

export function* nodesIn(tree: unknown): Generator<Syntax> {
  if (typeof tree !== 'object' || tree === null) return;
  if (!Array.isArray(tree)) yield tree;
  for (const child of Object.values(tree)) yield* nodesIn(child);
}

let known: Set<string> | undefined;

/** DuckDB's functions that can give another value in another run, and the macros that call them. */
function* unstableFunctions(): StatementSequence<Set<string>> {
  if (known) return known;
  const rows = yield (
    `SELECT lower(function_name), lower(macro_definition) FROM duckdb_functions() WHERE internal ` +
    `AND function_name <> 'error' AND (function_type = 'macro' OR stability <> 'CONSISTENT')`
  );
  const found = new Set(rows.flatMap(([name, macro]) => (macro === null ? (name ?? []) : [])));
  const isUnstable = (word: string): boolean => found.has(word) || OUTSIDE_FUNCTION.test(word);
  for (let size = -1; size < found.size;) {
    size = found.size;
    for (const [name, macro] of rows) {
      if (name && macro?.match(/\w+(?="?\()|current_\w+/g)?.some(isUnstable)) found.add(name);
    }
  }
  return (known = found);
}
