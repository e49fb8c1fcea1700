// Usage: runtime <bundle> [event]. Does what Lambda does: loads a bundle, then calls its handler.
import { randomUUID } from 'node:crypto';
import { createRequire } from 'node:module';
import type { Handler } from '../../shared/runtime/handler';

const [bundle = '', event] = process.argv.slice(2);
const load = createRequire(bundle);
const { handler } = load(bundle) as { handler: Handler };
// A bundle that put off loading DuckDB would only have moved the wait to its first event.
load('@duckdb/node-bindings');

if (event !== undefined) {
  const context = { awsRequestId: randomUUID(), getRemainingTimeInMillis: () => 900_000 };
  void handler(JSON.parse(event), context);
}
