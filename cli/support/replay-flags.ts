/** The arguments and flags that choose past batches, in a folder or in a bucket. `past-batches.ts` acts on them. */
import { type Command, InvalidArgumentError, Option } from 'commander';
import type { Job } from '../../shared/job/job';
import type { PastBatch } from '../../shared/runs/replay/past-batch';
import type { TableLocation } from '../../shared/runs/tables/location';
import { parseBatch, type TableFlags, withLakeFlags } from './remote-flags';
import { setOption } from './set-flag';

export interface ReplayFlags extends TableFlags {
  out?: string;
  last?: number;
  all?: boolean;
  set?: string[];
}

/** What those flags choose. */
export interface PastBatches {
  /** In the order of their names. There is at least one. */
  batches: PastBatch[];
  /** Absent in a folder that has no `--tables`. */
  tables?: TableLocation;
  /** Only in a folder: where the results are. */
  out?: string;
  /** Only in a bucket: opens any batch of any job there. */
  open?: (job: Job, batch: string) => Promise<PastBatch>;
  /** Aborts at Ctrl-C. */
  signal: AbortSignal;
}

/** Adds the argument `[paths...]`, so call it after the command's other arguments are declared. */
export function withReplayFlags(command: Command): Command {
  const inFolder = ['out', 'tables'];
  const inBucket = ['bucket', 'stack', 'profile', 'region', 'endpointUrl', 'local', 'port'];
  return withLakeFlags(
    command
      .argument('[paths...]', 'in a folder: the files or folders that "run" was given')
      .addOption(
        new Option('--out <dir>', 'in a folder: where "run" wrote its results').conflicts(inBucket),
      )
      .option('--batch <name>', 'one batch, by its name', parseBatch)
      .addOption(
        new Option('--last <n>', 'in a bucket: the last batches, in the order of their names')
          .argParser(parseCount)
          .conflicts(['batch', ...inFolder]),
      )
      .addOption(
        new Option('--all', 'in a bucket: every batch').conflicts(['batch', 'last', ...inFolder]),
      )
      .addOption(setOption()),
  );
}

function parseCount(text: string): number {
  if (/^[1-9]\d{0,8}$/.test(text)) return Number(text);
  throw new InvalidArgumentError('Give a number of batches, such as 7.');
}
