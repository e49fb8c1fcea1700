/** Java's options for a Spark that plans and runs one batch in one process. */
import { MIB } from '../../readers/limits';

/** Below this many bytes, a run is over before the optimising compiler has paid for itself. */
const SHORT_RUN = 64 * MIB;

const SHORT = ['+UseSerialGC', 'TieredStopAtLevel=1', 'ReservedCodeCacheSize=240m'];

/** These keep the optimising compiler for the loops over rows, which would wait behind Spark's planner. */
const LONG = [
  '+UseParallelGC',
  'Tier3DelayOn=1',
  'Tier3DelayOff=0',
  'Tier4InvocationThreshold=60000',
  'Tier4MinInvocationThreshold=20000',
  'Tier4CompileThreshold=200000',
  'Tier4BackEdgeThreshold=400000',
];

/** Each can bring options of the user's, and Java refuses to start with two collectors. */
const OWN_SETTINGS = [
  'SPARK_SUBMIT_OPTS',
  'SPARK_CONF_DIR',
  'SPARK_HOME',
  'JAVA_TOOL_OPTIONS',
  'JDK_JAVA_OPTIONS',
];

/** The environment for a local Spark that is to run a batch of this size. */
export function withJvmOptions(bytes: number, env = process.env): NodeJS.ProcessEnv {
  if (OWN_SETTINGS.some((name) => env[name])) return env;
  const options = ['InitialRAMPercentage=8', ...(bytes < SHORT_RUN ? SHORT : LONG)];
  return { ...env, SPARK_SUBMIT_OPTS: options.map((option) => `-XX:${option}`).join(' ') };
}
