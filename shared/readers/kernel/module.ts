/** The compiled kernel. A worker thread must not import this file: it gets the module from the main thread. */
import built from './built.json';
import { Module } from './webassembly';

let compiled: Module | undefined;

export function kernelModule(): Module {
  return (compiled ??= new Module(Buffer.from(built.wasm, 'base64')));
}
