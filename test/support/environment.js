const { runInContext } = require('node:vm');
const { TestEnvironment } = require('jest-environment-node');

/** Date and the timers are left out, so that a test can still replace them. */
const BUILT_INS = `Array, ArrayBuffer, BigInt, Boolean, Buffer, Error, Int32Array, JSON, Map, Math, Number,
  Object, Promise, Reflect, RegExp, Set, String, Symbol, Uint8Array, Uint32Array, WeakMap, WeakSet`;

/**
 * In Jest's sandbox each use of a global is a call into Node and then through a proxy, which is
 * about a hundred times slower than usual. A constant of the same name is found first, and at once.
 */
module.exports = class extends TestEnvironment {
  async setup() {
    await super.setup();
    runInContext(`const { ${BUILT_INS} } = globalThis;`, this.getVmContext());
  }
};
