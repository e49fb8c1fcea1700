import { readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { bundle } from '../../../infra/bundle';
import { BUNDLE_CACHE_VARIABLE, cachedBundle } from '../../../infra/local/bundle-cache';
import { folderWith } from '../../cli/support';

let cache: string;
let folder: string;

/** Has every file count as saved long before the build. */
const later = () => jest.spyOn(Date, 'now').mockReturnValue(Date.now() + 60_000);
const builder = () => jest.fn(() => ({ text: 'built', inputs: [join(folder, 'part.js')] }));

beforeEach(() => {
  process.env[BUNDLE_CACHE_VARIABLE] = cache = folderWith();
  folder = folderWith({ 'main.js': "console.log(require('./part'))", 'part.js': 'exports.a = 11' });
});
afterEach(() => jest.restoreAllMocks());

it('builds once for each key', () => {
  later();
  const build = builder();
  expect(['a', 'a', 'b'].map((key) => cachedBundle(key, build))).toEqual(Array(3).fill('built'));
  expect(build).toHaveBeenCalledTimes(2);
});

it('bundles again once an imported file has changed, or is gone', () => {
  later();
  const entry = { entryPoints: [join(folder, 'main.js')] };
  expect([bundle(entry), readdirSync(cache).length]).toEqual([expect.stringContaining('=11'), 1]);
  writeFileSync(join(folder, 'part.js'), 'exports.a = 22');
  expect(bundle(entry)).toContain('=22');
  rmSync(join(folder, 'part.js'));
  expect(() => bundle(entry)).toThrow('Could not resolve');
});

it('keeps nothing that was built while a file was being saved', () => {
  cachedBundle('a', () => {
    writeFileSync(join(folder, 'part.js'), 'exports.a = 22');
    return builder()();
  });
  expect(readdirSync(cache)).toEqual([]);
});

it.each([
  ['a damaged cache', () => writeFileSync(join(cache, readdirSync(cache)[0]), '{"te')],
  ['no cache', () => Reflect.deleteProperty(process.env, BUNDLE_CACHE_VARIABLE)],
])('builds again with %s', (_, spoil) => {
  later();
  const build = builder();
  cachedBundle('a', build);
  spoil();
  expect([cachedBundle('a', build), build.mock.calls.length]).toEqual(['built', 2]);
});
