/** DuckDB's C API. Its allocator is set up as it loads, so the settings for that come first. */
import './memory';
import binding from '@duckdb/node-bindings';

export { binding };
