/** Builds what is timed into plain JavaScript, so that no contender pays for compiling TypeScript. */
import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { build, type Plugin } from 'esbuild';
import { BINDING_MODULE, writeBinding } from '../infra/binding';
import { bundle } from '../infra/bundle';
import { toolsPath } from '../infra/local/tools';
import { driverPath } from '../shared/engines/spark/submit';
import { packageRoot } from '../shared/core/package-root';

const root = packageRoot();
const built = new Map<string, Promise<string>>();

function once(name: string, make: (path: string) => Promise<void> | void): Promise<string> {
  const path = toolsPath('bench', 'programs', name);
  const result =
    built.get(name) ??
    (async () => {
      mkdirSync(join(path, '..'), { recursive: true });
      await make(path);
      return path;
    })();
  built.set(name, result);
  return result;
}

/** A copy of the built bin. The one in dist/ would rebuild itself if a source changed mid-run. */
export function bucketlineBin(): Promise<string> {
  return once(join('bucketline', 'dist', 'bucketline.js'), (bin) => {
    const node = (...args: string[]): unknown =>
      execFileSync(process.execPath, args, { cwd: root, stdio: 'pipe' });
    const copy = join(bin, '..', '..');
    node('--import', 'tsx', join('scripts', 'build.ts'), '--no-types');
    rmSync(copy, { recursive: true });
    for (const path of ['dist', 'package.json', relative(root, driverPath())]) {
      const filter = (file: string): boolean => !/(\.cache|\.tmp|[/\\]types)$/.test(file);
      cpSync(join(root, path), join(copy, path), { recursive: true, filter });
    }
    // The first run after an install leaves compiled code for the later ones.
    node(bin, 'run', 'chargepoints', join('data', 'chargepoints'), '--out', join(copy, 'first'));
  });
}

/** A script of this folder, bundled as the bin is: with DuckDB's JavaScript inside it. */
export function script(source: string, variant?: Plugin): Promise<string> {
  const name = `${source}${variant ? `-${variant.name}` : ''}.js`;
  return once(name, async (outfile) => {
    await build({
      entryPoints: [join(__dirname, `${source}.ts`)],
      outfile,
      bundle: true,
      minify: true,
      platform: 'node',
      target: 'node20',
      mainFields: ['module', 'main'],
      external: [BINDING_MODULE],
      plugins: variant ? [variant] : [],
    });
  });
}

/** A function's code as it is deployed, beside the layer's DuckDB as built for this machine. */
export async function lambdaBundle(source: string): Promise<string> {
  await once(join('lambda', 'node_modules'), (folder) => {
    writeBinding('host', folder, toolsPath('bench', 'downloads'));
  });
  return once(join('lambda', `${source}.js`), (path) => {
    writeFileSync(path, bundle({ entryPoints: [join(root, `${source}.ts`)] }));
  });
}
