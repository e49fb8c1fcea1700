// The `bucketline` executable. Each command declares its flags in `cli/<name>.ts`.
// Most commands import their implementation from a sub-folder only when they run, which keeps the start fast.
// The launcher sends `bucketline run` to main-run.ts instead.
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
import { newProgram } from './support/program';
import { addSyncCommand } from './sync';
import { addTablesCommand } from './tables';
import { addTraceCommand } from './trace';
import { addUiCommand } from './ui';
import { addUploadCommand } from './upload';
import { addWatchCommand } from './watch';

const program = newProgram();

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

void execute(program);
