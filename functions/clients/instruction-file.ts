import * as z from 'zod';
import { BucketlineError } from '../../shared/core/errors';
import { nearest, quoted } from '../../shared/core/names';

/** An object whose unknown keys are refused, with the nearest valid one named. */
function section<Shape extends z.ZodRawShape>(shape: Shape) {
  const valid = Object.keys(shape);
  return z.strictObject(shape, {
    error: (issue) => {
      if (issue.code !== 'unrecognized_keys') return undefined;
      const [key = ''] = issue.keys;
      const guess = nearest(key, valid);
      const advice = guess ? `did you mean "${guess}"?` : `the keys are ${valid.join(', ')}`;
      return `unknown key ${quoted(key)} (${advice})`;
    },
  });
}

// A function, so that the many runs without such a file do not build it as they start.
function fileSchema() {
  const name = z.string().trim().min(1);
  const header = z
    .literal(['true', 'false', true, false], 'must be "true" or "false"')
    .transform((value) => String(value) === 'true');
  const source = section({ path: z.string().min(1), header }).partial();
  const values = z.array(z.union([name, z.number()])).min(1, 'must list at least one value');
  return section({
    config: section({ master: name, name: z.string() }).partial(),
    open: section({ client_data: source, clients_cards: source }).partial(),
    transform: section({
      filter: z.record(z.string(), values),
      rename_columns: z.array(section({ from: name, to: name.regex(/\D/, 'cannot be a number') })),
      drop_columns: z.array(name),
    }).partial(),
    join: section({ master: name, joining: name }),
    save: section({
      path: z.string().min(1),
      file_type: z.enum(['csv', 'parquet']),
      header,
      mode: z.enum(['overwrite', 'append', 'ignore', 'error']),
    }).partial(),
  }).partial();
}

/** What `codac-app` is given, and what a batch may hold as `instructions.json`. */
export type InstructionFile = z.output<ReturnType<typeof fileSchema>>;

/** Checks the form of an instruction file. `source` names it in messages. */
export function parseInstructionFile(content: unknown, source: string): InstructionFile {
  const result = fileSchema().safeParse(content, { jitless: true });
  if (result.success) return result.data;
  const problems = result.error.issues.map(({ path, message }) =>
    path.length > 0 ? `${path.join('.')}: ${message}` : message,
  );
  throw invalidInstructions(source, `${problems.join('; ')}. Correct it and try again.`);
}

export function invalidInstructions(source: string, problem: string): BucketlineError {
  return new BucketlineError('INVALID_INSTRUCTIONS', `${source} cannot be followed. ${problem}`);
}
