// Bundles the code that runs in a browser: cli/<name>/page/main.tsx and its styles become dist/pages/<name>.js and .css.
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';

export interface Pages {
  /** By path within dist/. */
  files: Map<string, Uint8Array>;
  /** The paths of all that went into them. */
  inputs: string[];
}

export async function buildPages(root: string): Promise<Pages> {
  const entryPoints = readdirSync(join(root, 'cli'))
    .map((name) => ({ out: name, in: `cli/${name}/page/main.tsx` }))
    .filter((entry) => existsSync(join(root, entry.in)));
  const { outputFiles, metafile } = await build({
    absWorkingDir: root,
    entryPoints,
    outdir: 'pages',
    tsconfig: 'tsconfig.pages.json',
    bundle: true,
    minify: true,
    target: 'es2022',
    metafile: true,
    logLevel: 'silent',
    write: false,
  });
  return {
    files: new Map(outputFiles.map((file) => [file.path.slice(root.length + 1), file.contents])),
    inputs: Object.keys(metafile.inputs),
  };
}
