// `bucketline run`, in a bundle without the other commands. A small run is so short that loading them would be noticeable.
import './support/head-start';
import { addRunCommand } from './run';
import { execute } from './support/exit';
import { newProgram } from './support/program';

const program = newProgram();
addRunCommand(program);
void execute(program);
