/** This file is imported first, so that a run's database opens while the rest of the program loads. */
import { openAhead } from '../../shared/engines/duckdb/database';

openAhead();
