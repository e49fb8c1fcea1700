// Runs ruff on all the Python, and mypy on its source, each file against the packages it imports.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { polarsPython, sparkPython } from '../bench/contenders';
import { tpchPython } from '../bench/inputs/tpch/official';
import { pythonEnv } from '../infra/local/tools';

const linters = pythonEnv('linters', ['ruff==0.17.8', 'mypy==2.5.0']);

function lint(tool: string, ...args: string[]): void {
  execFileSync(join(linters, tool), args, { stdio: 'inherit' });
}

function mypy(python: string, files: string[]): void {
  lint('mypy', '--strict', '--python-executable', python, ...files);
}

const files = execFileSync('git', ['ls-files', '*.py'], { encoding: 'utf8' }).trim().split('\n');
const source = files.filter((file) => !file.startsWith('test/'));
const importing = (name: string): string[] =>
  source.filter((file) => readFileSync(file, 'utf8').includes(`import ${name}`));
const [onPolars, onDuckDb] = [importing('polars'), importing('duckdb')];

lint('ruff', 'check', ...files);
lint('ruff', 'format', '--check', ...files);
mypy(polarsPython(), onPolars);
mypy(tpchPython(), onDuckDb);
mypy(
  sparkPython(),
  source.filter((file) => ![...onPolars, ...onDuckDb].includes(file)),
);
