import { engines } from './engines';
import { irregular } from './irregular';
import { coldStart, s3 } from './lambda';
import { scale, spill } from './limits';
import { clean, real } from './peers';
import { report } from './report';
import type { Scenario } from './scenario';
import { growth, upsert } from './tables';

export const SCENARIOS: Scenario<string>[] = [
  real,
  clean,
  irregular,
  scale,
  spill,
  coldStart,
  s3,
  report,
  engines,
  growth,
  upsert,
];
