// Takes tsc's arguments and prints its errors, for the files below the current folder, declarations
// included. Those linked from elsewhere are used but not checked: CDK's take most of tsc's time.
import { resolve, sep } from 'node:path';
import { argv, cwd, stdout } from 'node:process';
import ts from 'typescript';

const { options, fileNames, errors } = ts.parseCommandLine(argv.slice(2));
const host = ts.createCompilerHost(options);
const program = ts.createProgram(fileNames, options, host);
const files = program
  .getSourceFiles()
  .filter(({ fileName }) => resolve(fileName).startsWith(cwd() + sep));
const found = [
  ...errors,
  ...program.getOptionsDiagnostics(),
  ...program.getGlobalDiagnostics(),
  ...files.flatMap((file) => program.getSyntacticDiagnostics(file)),
  ...files.flatMap((file) => program.getSemanticDiagnostics(file)),
];
stdout.write(ts.formatDiagnostics(found, host));
