import { join } from 'node:path';
import * as api from '../../index';
import { loadJobFile } from '../../shared/runtime/load-job';
import { folderWith } from './support';

const jobNamed = (name: string) => `defineJob({
  name: '${name}', description: '', inputs: { rows: { columns: { id: text() } } },
  outputs: { all: { query: ({ rows }) => rows } } })`;

const IMPORT = "import { defineJob, text } from 'bucketline';\n";

const load = (source: string, others = {}, name = 'job.ts') =>
  loadJobFile(join(folderWith({ [name]: source, ...others }), name));

it.each([
  ['a named export', `${IMPORT}export const a = ${jobNamed('a')}; export const n: number = 1;`],
  ['one job under two names', `${IMPORT}export const a = ${jobNamed('a')}; export default a;`],
  [
    'CommonJS',
    `const { defineJob, text } = require('bucketline'); module.exports = ${jobNamed('a')};`,
  ],
])('finds the job in %s, with no package installed beside it', (_, source) => {
  expect(load(source).name).toBe('a');
});

it('follows imports of other files, and prefers the running package to one installed', () => {
  const others = {
    'lib/inner.ts': `${IMPORT}export const a = ${jobNamed('a')};`,
    'node_modules/bucketline/index.js': 'throw new Error("the installed copy")',
  };
  expect(load("export { a } from './lib/inner';", others).name).toBe('a');
});

it('offers a job file the whole public API', () => {
  const job = load(`${IMPORT}export default { ...${jobNamed('a')}, seen: require('bucketline') };`);
  expect({ ...job['seen'] }).toEqual({ ...api });
});

it.each([
  ['export const n = 1;', /exports no job/],
  [`${IMPORT}export const a = ${jobNamed('a')}, b = ${jobNamed('b')};`, /several jobs \(a, b\)/],
  ['\nexport const = 1;', /does not compile.\n.*job.ts:2:14: /],
  ["import 'absent-package';", /Could not resolve "absent-package"/],
  [`${IMPORT}export default ${jobNamed('Bad Name')};`, /failed as it was loaded: "Bad Name"/],
])('refuses %s', (source, message) => {
  expect(() => load(source)).toThrow(
    expect.objectContaining({ code: 'INVALID_JOB_FILE', message: expect.stringMatching(message) }),
  );
});
