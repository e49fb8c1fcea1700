/** The scalar functions of each dialect. A function that one lacks does not compile. */
import type { Dialect } from '../dialect';
import { duckdb } from '../duckdb';
import { spark } from '../spark';
import { commonFunctions } from './common';

const duckdbFunctions = { ...commonFunctions(duckdb) };

const sparkFunctions: Functions = { ...commonFunctions(spark) };

type Functions = typeof duckdbFunctions;

export type FunctionName = keyof Functions;

export function functionsOf({ name }: Dialect): Functions {
  return name === 'spark' ? sparkFunctions : duckdbFunctions;
}
