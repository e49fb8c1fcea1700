/** Gives every `bucketline` command of the manual to the real argument parser, and runs none of them. */
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { type Command, CommanderError } from 'commander';
import '../../cli/main';
import { execute } from '../../cli/support/exit';
import { root } from '../cli/support';
import { codeIn, examplesIn, pages, proseOf } from './markdown';

jest.mock('../../cli/support/exit', () => ({
  ...jest.requireActual('../../cli/support/exit'),
  execute: jest.fn(),
}));

const [[program]] = jest.mocked(execute).mock.calls;

function silence(command: Command): void {
  command.configureOutput({ writeOut: () => undefined, writeErr: () => undefined });
  command.commands.forEach(silence);
}

silence(program);
program.hook('preAction', () => {
  throw new CommanderError(0, 'accepted', 'The action is not run.');
});

/** The parser's reason to refuse these arguments, if it has one. */
async function refusalOf(args: string[]): Promise<CommanderError | undefined> {
  const error = await program.parseAsync(args, { from: 'user' }).catch((thrown) => thrown);
  return error.exitCode === 0 ? undefined : error;
}

/** The arguments of each `bucketline` command in some shell code, up to a comment, a pipe or a redirection. */
function commandsIn(code: string): string[][] {
  const lines = code.replaceAll('\\\n', ' ').matchAll(/(?:^|\s)bucketline (.*)/gm);
  return [...lines].map(([, line]) => {
    const words = line.match(/(?:"[^"]*"|'[^']*'|\S)+/g) ?? [];
    const end = words.findIndex((word) => /^(?:#|\||&&|;|2?>)/.test(word));
    return words
      .slice(0, end < 0 ? undefined : end)
      .map((word) => word.replace(/"([^"]*)"|'([^']*)'/g, '$1$2'));
  });
}

const inBlocks = examplesIn('sh').flatMap(({ site, code }) =>
  commandsIn(code).map((args) => ({ site, args })),
);

it.each(inBlocks)('accepts $args at $site', async ({ args }) => {
  expect((await refusalOf(args))?.message).toBeUndefined();
  const shipped = args.filter((arg) => /^(?:examples|data)\//.test(arg));
  expect(shipped.filter((path) => !existsSync(join(root, path.split('#')[0])))).toEqual([]);
});

// A sentence may leave out a command's arguments, so only the names are checked.
it.each(pages)('knows the commands and flags in the sentences of %s', async (page) => {
  const unknown = [];
  for (const args of codeIn(proseOf(page)).flatMap(commandsIn)) {
    const refusal = /^[a-z]/.test(args[0]) ? await refusalOf(args) : undefined;
    if (refusal?.code.startsWith('commander.unknown')) unknown.push(refusal.message);
  }
  expect(unknown).toEqual([]);
});

it.each([
  ['npx bucketline statsu', 'unknownCommand'],
  ['npx bucketline local up --prot 1 # a comment', 'unknownOption'],
  ['npx bucketline query "select 1" \\\n  --tables tables --local', 'conflictingOption'],
])('would refuse %j', async (line, code) => {
  expect((await refusalOf(commandsIn(line)[0]))?.code).toBe(`commander.${code}`);
});
