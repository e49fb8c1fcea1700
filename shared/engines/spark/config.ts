/** The settings of Spark's that a script's answers depend on, whatever the cluster's defaults are. */
import { MIB } from '../../readers/limits';

const LARGEST_BLOCK = 128 * MIB;
const SMALL = 2 * MIB;

/** `bytes` is the size of the batch once unpacked, roughly. */
export function sparkConfig(bytes: number): Record<string, string> {
  // A middling file still makes a few blocks, so that no core is idle.
  const block = String(Math.min(LARGEST_BLOCK, Math.max(4 * MIB, Math.ceil(bytes / 4))));
  const blocks = Math.ceil(bytes / Number(block));
  const isSmall = bytes < SMALL;
  return {
    // Compiling a query, or planning it again at each shuffle, takes longer than a small batch does to run.
    'spark.sql.codegen.wholeStage': String(!isSmall),
    'spark.sql.codegen.factoryMode': isSmall ? 'NO_CODEGEN' : 'FALLBACK',
    'spark.sql.adaptive.enabled': String(!isSmall),
    // Packing what is cached doubles the cost of caching it, so that waits until disk is the limit.
    'spark.sql.inMemoryColumnarStorage.compressed': String(blocks > 64),
    'spark.sql.ui.explainMode': 'simple',
    'spark.sql.runSQLOnFiles': 'false',
    'spark.sql.variable.substitute': 'false',
    // The analyzer needs a few passes for each level of a nested expression, and gives up at 100.
    'spark.sql.analyzer.maxIterations': '10000',
    'spark.sql.ansi.enabled': 'true',
    'spark.sql.ansi.enforceReservedKeywords': 'false',
    'spark.sql.caseSensitive': 'false',
    'spark.sql.session.timeZone': 'UTC',
    'spark.sql.files.ignoreCorruptFiles': 'false',
    'spark.sql.files.ignoreMissingFiles': 'false',
    'spark.sql.files.maxRecordsPerFile': '0',
    // With these two equal, each task reads exactly one block, which line numbers rest on.
    'spark.sql.files.maxPartitionBytes': block,
    'spark.sql.files.openCostInBytes': block,
    'spark.sql.parquet.binaryAsString': 'true',
    'spark.sql.parquet.outputTimestampType': 'TIMESTAMP_MICROS',
    'spark.sql.parquet.compression.codec': 'snappy',
    'spark.sql.parquet.datetimeRebaseModeInRead': 'CORRECTED',
    'spark.sql.parquet.datetimeRebaseModeInWrite': 'CORRECTED',
    'spark.sql.parquet.int96RebaseModeInRead': 'CORRECTED',
    'spark.sql.shuffle.partitions': String(Math.min(8000, blocks)),
    // Sizes of packed Parquet say too little of how large a table is in the driver's memory.
    'spark.sql.autoBroadcastJoinThreshold': '-1',
    'spark.sql.adaptive.autoBroadcastJoinThreshold': String(10 * MIB),
    // A side that fits in memory is hashed, which is quicker than sorting both.
    'spark.sql.adaptive.maxShuffledHashJoinLocalMapThreshold': String(64 * MIB),
    // Inferred filters copy a column's whole expression into each of them.
    'spark.sql.constraintPropagation.enabled': 'false',
  };
}
