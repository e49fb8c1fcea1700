import { duckdbEngine } from '../engines/duckdb/engine';
import type { Engine } from '../engines/engine';
import type { Settings } from '../job/settings';

/** Where Spark runs. It comes only from the caller, so no `job.json` can send data elsewhere. */
export interface SparkChoice {
  /** The master of a run on Spark, as `spark-submit` takes it. By default, `local[*]`. */
  master?: string;
}

/** The engine that runs a batch from this process. */
export function chooseEngine({ engine, master }: Settings & SparkChoice): Engine {
  if (engine !== 'spark') return duckdbEngine;
  return {
    name: 'spark',
    // Loaded on demand, so that a run on DuckDB does not pay for it.
    run: async (task) => (await import('../engines/spark/engine.js')).runLocally(task, master),
  };
}
