/** Imported first, so that a run's database opens while the rest of the bin loads. */
import { openAhead } from '../../shared/engines/duckdb/database';

if (process.argv[2] === 'run') openAhead();
