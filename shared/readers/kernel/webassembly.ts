/** The little of WebAssembly's interface that is used. TypeScript declares it only along with the browser's. */

/** Compiled code, which threads can share. */
export type Module = object;

interface Api {
  Module: new (bytes: Uint8Array) => Module;
  Instance: new (module: Module, imports: { host: object }) => { exports: unknown };
}

export const { Module, Instance } = (globalThis as unknown as { WebAssembly: Api }).WebAssembly;
