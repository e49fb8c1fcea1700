/** What a run needs from the machine that it runs on. The simulation tests pass their own, which needs no disk. */
import { randomUUID } from 'node:crypto';
import { duckdbEngine } from '../engines/duckdb/engine';
import type { Engine } from '../engines/engine';
import { jobDigest } from '../job/plan-job';
import type { Settings } from '../job/settings';
import { readPart } from '../readers/files';
import { environmentSecrets, type Secrets } from '../secrets/secrets';
import { checksumOf } from './batch/checksum';
import { withScratch } from './batch/scratch';
import type { readAlone } from './links/read-alone';
import { type TableTools, withDuckDb } from './tables/location';

export interface Machine extends TableTools {
  chooseEngine: typeof chooseEngine;
  readAlone: typeof readAlone;
  jobDigest: typeof jobDigest;
  withScratch: typeof withScratch;
  readPart: typeof readPart;
  checksumOf: typeof checksumOf;
  secrets: Secrets;
}

export const thisMachine: Machine = {
  chooseEngine,
  readAlone: async (...args) => (await import('./links/read-alone.js')).readAlone(...args),
  jobDigest,
  withScratch,
  readPart,
  checksumOf,
  secrets: environmentSecrets,
  withTableEngine: withDuckDb,
  newId: randomUUID,
};

/** Where Spark runs. Only the caller can choose this, so that a `job.json` cannot send data elsewhere. */
export interface SparkChoice {
  /** The Spark master URL, as `spark-submit` takes it. Defaults to `local[*]`. */
  master?: string;
}

/** The engine that runs a batch from this process. */
function chooseEngine({ engine, master }: Settings & SparkChoice): Engine {
  if (engine !== 'spark') return duckdbEngine;
  return {
    name: 'spark',
    // Loaded on demand, so that a run on DuckDB does not spend time loading the Spark engine.
    run: async (task) => (await import('../engines/spark/engine.js')).runLocally(task, master),
  };
}
