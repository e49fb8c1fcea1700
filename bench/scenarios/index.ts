import { cliffs } from './cliffs';
import { postgresChange, postgresCopy } from './databases';
import { everyday } from './everyday';
import { following } from './following';
import { irregular } from './irregular';
import { json } from './json';
import { coldStart, s3 } from './lambda';
import { scale, spill } from './limits';
import { nested } from './nested';
import { parquet, parquetFiles } from './parquet';
import { clean, real } from './peers';
import { pseudonyms } from './pseudonyms';
import { report } from './report';
import type { Scenario } from './scenario';
import { spark, sparkLarge, sparkReal } from './spark';
import { growth, upsert } from './tables';
import { tpch } from './tpch';
import { workbook } from './workbook';
import { workbookOutput } from './workbook-output';

export const SCENARIOS: Scenario<string>[] = [
  real,
  clean,
  irregular,
  everyday,
  cliffs,
  json,
  nested,
  parquet,
  parquetFiles,
  workbook,
  pseudonyms,
  workbookOutput,
  tpch,
  scale,
  spill,
  coldStart,
  s3,
  report,
  spark,
  sparkLarge,
  sparkReal,
  growth,
  upsert,
  following,
  postgresCopy,
  postgresChange,
];
