import * as api from '../../index';
import { MAX_PARTITIONS } from '../../shared/engines/partitions';
import { Expr } from '../../shared/transforms/expr';
import { Table } from '../../shared/transforms/table';
import { filesIn, read, root } from '../cli/support';
import { codeIn, tableRows } from './markdown';

const page = read(root, 'docs', 'reference.md');

const sorted = (names: string[]) => [...new Set(names)].sort();
const namesIn = (text?: string) => codeIn(text).map((code) => /^\w*/.exec(code)![0]);
const listedUnder = (heading: string) => tableRows(page).flatMap((row) => namesIn(row[heading]));
const sentence = (start: string) => new RegExp(`^${start}.*?\\.(?: |$)`, 'm').exec(page)?.[0];

const methodsOf = ({ prototype }) =>
  Object.entries(Object.getOwnPropertyDescriptors(prototype))
    .filter(([name, { value }]) => name !== 'constructor' && typeof value === 'function')
    .map(([name]) => name);

it('lists every export, and nothing else', () => {
  const listed = [...listedUnder('Export'), ...namesIn(sentence('These are also functions'))];
  expect(sorted(listed)).toEqual(sorted(Object.keys(api)));
});

it('lists every exported type, and nothing else', () => {
  const sources = read(root, 'index.ts') + read(root, 'shared', 'transforms', 'index.ts');
  const types = [...sources.matchAll(/^export type \{([^}]*)\}/gm)].flatMap(
    ([, names]) => names.match(/\w+/g) ?? [],
  );
  expect(sorted(namesIn(sentence('The types are')))).toEqual(sorted(types));
});

it.each([
  ['Table', 'Table method', Table],
  ['Expr', 'Method', Expr],
])('lists every method of %s, and nothing else', (_, heading, type) => {
  expect(sorted(listedUnder(heading))).toEqual(sorted(methodsOf(type)));
});

it('names only codes that the sources have', () => {
  const sources = filesIn(root, 'shared').map((file) => read(root, 'shared', file));
  const unknown = (code: string) => !sources.some((source) => source.includes(`'${code}'`));
  expect(listedUnder('Code')).toContain('INVALID_JOB_FILE');
  expect(listedUnder('Code').filter(unknown)).toEqual([]);
});

it('gives the limit of partitions', () => {
  expect(page).toContain(`may have ${MAX_PARTITIONS.toLocaleString('en')} partitions`);
});
