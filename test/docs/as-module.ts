/** Turns a TypeScript example of the manual into a module that can be compiled and loaded. */
import ts from 'typescript';
import * as api from '../../index';
import * as names from './fragment-names';

const IMPORTS = /^import [^;]*;\n/gm;

/** A fragment that starts with one of these keys is a part of `defineJob({ … })`. */
const JOB_KEYS = /^(?:batch|chart|defaults|functions|inputs|outputs|params|tables)$/;

const QUERY = new RegExp(`^(?:sql\`|(?:${Object.keys(names.inputs).join('|')})\\s*\\.)`);

/**
 * An example that imports from `bucketline` is whole, and is left as it is. Any other is a fragment. It is given the
 * package's exports and those of `fragment-names.ts`, and is put into a job if it is one of these:
 *
 * - keys of a job, such as `tables: { … },`
 * - columns, such as `amount: numeric(12, 2),`
 * - queries, such as `orders.filter(…);`
 */
export function asModule(code: string): string {
  if (/ from 'bucketline(?:\/cdk)?';/.test(code)) return code;
  const imports = (code.match(IMPORTS) ?? []).join('');
  const body = inJob(code.replace(IMPORTS, ''));
  const isDeclared = (name: string) =>
    new RegExp(`\\b${name}\\b`).test(imports) || body.includes(`const ${name} =`);
  const importAll = (exported: object, from: string) =>
    `import { ${Object.keys(exported).filter((name) => !isDeclared(name))} } from '${from}';\n`;
  return importAll(api, 'bucketline') + importAll(names, '../fragment-names') + imports + body;
}

function inJob(fragment: string): string {
  const start = fragment.replace(/^\/\/.*\n/gm, '').trim();
  const [, firstKey] = /^(\w+): /.exec(start) ?? [];
  if (firstKey && JOB_KEYS.test(firstKey)) return jobWith(fragment);
  if (firstKey)
    return jobWith(`inputs: { rows: { columns: {\n${fragment.replace(/^/gm, ' ')}} } },`);
  if (!QUERY.test(start)) return fragment;
  const source = ts.createSourceFile('', fragment, ts.ScriptTarget.Latest);
  const given = `{ ${Object.keys(names.inputs)} }, { ${Object.keys(names.params)} }`;
  const outputs = source.statements.map(
    (query, at) => ` query${at}: { query: (${given}) => { return ${query.getText(source)} } },\n`,
  );
  return jobWith(`outputs: {\n${outputs.join('')}},`);
}

/** A job with these keys, and with whichever others it needs. */
function jobWith(keys: string): string {
  const unless = (present: RegExp, key: string) => (present.test(keys) ? '' : `${key},`);
  return `export default defineJob({
    name: 'fragment', description: 'A fragment of the manual',
    ${unless(/^params:/m, 'params')} ${unless(/^inputs:/m, 'inputs')}
    ${keys}
    ${unless(/^(?:outputs|tables):/m, 'outputs: { all: { query: (all) => Object.values(all)[0] } }')}
  });`;
}
