// The `bucketline` executable. Each command declares its flags in `cli/<name>.ts`.
// Most commands import their implementation from a sub-folder only when they run, which keeps the start fast.
import './support/head-start';
import { Command } from 'commander';
import { version } from '../package.json';
import { addAcceptCommand } from './accept';
import { addCheckCommand } from './check';
import { addDiffCommand } from './diff';
import { addDownloadCommand } from './download';
import { addEraseCommand } from './erase';
import { addExplainCommand } from './explain';
import { addInitCommand } from './init';
import { addJobsCommand } from './jobs';
import { addLinkCommand } from './link';
import { addLocalCommand } from './local';
import { addNewCommand } from './new';
import { addPackageCommand } from './package';
import { addQueryCommand } from './query';
import { addRerunCommand } from './rerun';
import { addRetractCommand } from './retract';
import { addRunCommand } from './run';
import { addSqlCommand } from './sql';
import { addStatusCommand } from './status';
import { execute } from './support/exit';
import { examples } from './support/help';
import { addSyncCommand } from './sync';
import { addTablesCommand } from './tables';
import { addTraceCommand } from './trace';
import { addUiCommand } from './ui';
import { addUploadCommand } from './upload';
import { addWatchCommand } from './watch';

const program = new Command('bucketline')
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

function addAllCommands(): void {
  program.commandsGroup('On this machine:');
  for (const add of [addJobsCommand, addRunCommand, addSqlCommand, addNewCommand]) add(program);
  for (const add of [addCheckCommand, addExplainCommand]) add(program);
  program.commandsGroup('Setting up and deploying:');
  for (const add of [addInitCommand, addLocalCommand, addPackageCommand]) add(program);
  program.commandsGroup('In the bucket:');
  addUiCommand(program);
  for (const add of [addUploadCommand, addStatusCommand, addDownloadCommand, addRerunCommand]) {
    add(program);
  }
  addAcceptCommand(program);
  addLinkCommand(program);
  addWatchCommand(program);
  program.commandsGroup('Tables, in a folder or in the bucket:');
  for (const add of [addTablesCommand, addQueryCommand, addRetractCommand]) add(program);
  addSyncCommand(program);
  program.commandsGroup('Past batches, in a folder or in the bucket:');
  addDiffCommand(program);
  addTraceCommand(program);
  addEraseCommand(program);
}

// For `run`, declare no other command. A small run is so short that the extra time would be noticeable.
if (process.argv[2] === 'run') addRunCommand(program);
else addAllCommands();

void execute(program);
