import { Command } from 'commander';
import { version } from '../../package.json';
import { examples } from './help';

/** The `bucketline` program, before any command is added. */
export function newProgram(): Command {
  return new Command('bucketline')
    .description('Check, join and aggregate CSV files, on this machine or in an S3 bucket')
    .version(version)
    .showHelpAfterError('Add --help for the usage and examples.')
    .addHelpText(
      'after',
      examples(
        'bucketline jobs',
        'bucketline run birds data/birds --out output/birds',
        'bucketline new orders --from orders.csv',
      ),
    )
    .exitOverride();
}
