/** Compiles every TypeScript and cdk.json example of the manual in one program, and plans every job among them. */
import { symlinkSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import ts from 'typescript';
import { planFromFlags } from '../../cli/authoring/explanation';
import { loadJobs } from '../../shared/runtime/load-job';
import { folderWith, read, root } from '../cli/support';
import { asModule } from './as-module';
import { type Example, examplesIn } from './markdown';

/** An example that starts with the path of one of our sources, in a comment, is quoted from that file. */
const QUOTED = /^\/\/ ((?:shared|cli|infra|functions)\/\S+)\n/;

/** Each page has a folder, in which an example has the name that the page says to save it as. */
function fileOf({ page, site, lead }: Example): string {
  const [, saved] = /as `(\S+\.ts)`:$/.exec(lead) ?? [];
  return join(basename(page, '.md'), saved ?? `line-${site.split(':')[1]}.ts`);
}

const quotations = examplesIn('ts').filter(({ code }) => QUOTED.test(code));

const modules = examplesIn('ts')
  .filter(({ code }) => !QUOTED.test(code))
  .map((example) => ({ ...example, source: asModule(example.code) }));

const deployments = examplesIn('json').flatMap((example) => {
  const value = JSON.parse(example.code);
  const options = value.context?.bucketline ?? (value.jobs && value);
  const source = `import type { BucketlineStackProps } from 'bucketline/cdk';
    export default ${JSON.stringify(options)} satisfies BucketlineStackProps['options'];`;
  return options ? [{ ...example, source }] : [];
});

/** Each kind of fragment, with a mistake that must be found. */
const mistakes = [
  'orders.filter((r) => r.amout.gt(0));',
  "tables: { all: { query: ({ orders }) => orders, mode: 'upsert' } },",
  'amount: numeric(12, 2, { least: 0 }),',
  'const columns = { id: txt() };',
].map((code, at) => ({ code, file: `mistakes/${at}.ts`, source: asModule(code) }));

const compiled = [...modules, ...deployments].map((each) => ({ ...each, file: fileOf(each) }));
const files = [...compiled, ...mistakes];
const folder = folderWith({
  'fragment-names.ts': read(__dirname, 'fragment-names.ts'),
  ...Object.fromEntries(files.map(({ file, source }) => [file, source])),
});

let program: ts.Program;

beforeAll(() => {
  for (const name of ['node_modules', 'examples'])
    symlinkSync(join(root, name), join(folder, name));
  const paths = files.map(({ file }) => join(folder, file));
  // These are the options of a project that `bucketline init` makes.
  program = ts.createProgram(paths, {
    target: ts.ScriptTarget.ES2023,
    module: ts.ModuleKind.Preserve,
    types: ['node'],
    strict: true,
    skipLibCheck: true,
    noEmit: true,
    paths: {
      bucketline: [join(root, 'index.ts')],
      'bucketline/cdk': [join(root, 'infra', 'index.ts')],
    },
    // An example may import a file that another page has saved, such as the tutorial's `./orders`.
    rootDirs: [...new Set(paths.map(dirname))],
  });
});

function errorsIn(file: string): string[] {
  const source = program.getSourceFile(join(folder, file))!;
  return [
    ...program.getSyntacticDiagnostics(source),
    ...program.getSemanticDiagnostics(source),
  ].map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, '\n'));
}

it.each(compiled)('compiles $site', ({ file }) => {
  expect(errorsIn(file)).toEqual([]);
});

it.each(mistakes)('finds the mistake in $code', ({ file }) => {
  expect(errorsIn(file)).not.toEqual([]);
});

const jobs = compiled.filter(({ source }) => /^export .*\b(?:defineJob|\w+Job)\(/m.test(source));

it.each(jobs)('loads and plans the job at $site', async ({ file }) => {
  for (const job of loadJobs(join(folder, file))) {
    expect((await planFromFlags(job, [])).outputs).not.toEqual([]);
  }
});

it.each(quotations)('quotes the source as it is at $site', ({ code }) => {
  const squeezed = (text: string) => text.replace(/\s+/g, ' ').trim();
  const [comment, path] = QUOTED.exec(code)!;
  expect(squeezed(read(root, path))).toContain(squeezed(code.slice(comment.length)));
});
