import { cpSync, mkdirSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import ts from 'typescript';
import { folderWith } from '../../cli/support';
import { succeed } from '../support/succeed';

const SOURCES = ['everything.ts', 'app.ts'];

/** A user's project that depends on a working copy of the package, compiled against its types. */
export async function projectOn(copy: string) {
  const folder = folderWith({ 'package.json': '{ "private": true }' });
  for (const file of SOURCES) cpSync(join(__dirname, file), join(folder, file));
  for (const name of ['bucketline', 'aws-cdk-lib', '@types/node']) {
    const link = join(folder, 'node_modules', name);
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(name === 'bucketline' ? copy : join(copy, 'node_modules', name), link, 'junction');
  }
  // CDK's own checks of the templates would take most of the time.
  const node = (...args: string[]) =>
    succeed(folder, process.execPath, args, { CDK_VALIDATION: 'false' });
  // With noUnusedLocals, whatever a file imports it must also use.
  const options =
    '--strict --noUnusedLocals --skipLibCheck --module node20 --target es2023 --types node';
  await node(require.resolve('typescript/bin/tsc'), ...options.split(' '), ...SOURCES);

  return {
    folder,
    /** Calls a function that one of the files exports, in a process of its own. */
    async call(file: string, name: string, ...args: unknown[]) {
      const called = `require('./${file}').${name}(...${JSON.stringify(args)})`;
      const script = `Promise.resolve(${called}).then((value) => console.log(JSON.stringify(value ?? null)))`;
      return JSON.parse(await node('--eval', script));
    },
  };
}

/** The names, types too, that a file imports from a module, and those that the module exports. */
export function importsAndExports(file: string, specifier: string) {
  const options = { module: ts.ModuleKind.Node20, noLib: true, types: [] };
  // The package is linked, so this passes over only its dependencies, which take long to parse.
  const host = ts.createCompilerHost(options);
  host.readFile = (path) =>
    /\/node_modules\/.*\.d\.[cm]?ts$/.test(path) ? '' : ts.sys.readFile(path);
  const program = ts.createProgram([file], options, host);
  const checker = program.getTypeChecker();
  const imports = program
    .getSourceFile(file)!
    .statements.filter(ts.isImportDeclaration)
    .filter(({ moduleSpecifier }) => (moduleSpecifier as ts.StringLiteral).text === specifier);
  const exported = checker.getExportsOfModule(
    checker.getSymbolAtLocation(imports[0].moduleSpecifier)!,
  );
  return {
    imported: imports
      .flatMap(({ importClause }) => (importClause!.namedBindings as ts.NamedImports).elements)
      .map(({ name }) => name.text)
      .sort(),
    exported: exported.map(({ name }) => name).sort(),
  };
}
