/**
 * Lets DuckDB call a job's JavaScript functions. Every argument and result crosses as text, and SQL casts it.
 * DuckDB's threads wait while Node's main thread runs a call, so that thread must never block on a statement that
 * can make one.
 */
import { types } from 'node:util';
import { BucketlineError, messageOf } from '../../core/errors';
import { hasSensitiveColumns } from '../../job/sensitive-columns';
import type { Job } from '../../job/job';
import type { JsFunction } from '../../plan/expression';
import { spell } from '../../plan/literal';
import type { ColumnType } from '../../schema/schema';
import { jsFunctionName } from '../../sql/compile-expression';
import { jsValueOf } from '../../transforms/js-function';
import { binding } from './binding';
import { textsOf } from './result-rows';
import type { Session } from './session';

const SHOWN_CHARACTERS = 300;

const isText = (pattern: RegExp) => (value: unknown) =>
  typeof value === 'string' && pattern.test(value);

/** For each type, the results that fit it with nothing rounded or cut off, and how to say so. */
const RESULTS: Record<ColumnType, [fits: (value: unknown) => boolean, wanted: string]> = {
  text: [(value) => typeof value === 'string', 'a string'],
  boolean: [(value) => typeof value === 'boolean', 'true or false'],
  integer: [
    (value) => Number.isSafeInteger(value) || typeof value === 'bigint',
    'a whole number, or a BigInt of up to 64 bits',
  ],
  decimal: [(value) => typeof value === 'number', 'a finite number'],
  numeric: [
    isText(/^-?\d{1,19}(?:\.\d{1,9}0*)?$/),
    "a string such as '19.90', with at most 19 digits before the point and 9 after it",
  ],
  date: [isText(/^(?!0000)\d{4}-\d\d-\d\d$/), "a string such as '2026-12-31'"],
  timestamp: [
    isText(
      /^(?!0000)\d{4}-\d\d-\d\d[T ](?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d{1,6})?(?:Z|[+-]\d\d:\d\d)?$/,
    ),
    "a string such as '2026-12-31 23:59:59'",
  ],
};

/** Call this before any statement that uses the functions. */
export async function registerJsFunctions(
  session: Session,
  job: Job,
  functions: readonly JsFunction[],
): Promise<void> {
  for (const fn of functions) {
    const text = binding.create_logical_type(binding.Type.VARCHAR);
    const scalar = binding.create_scalar_function();
    binding.scalar_function_set_name(scalar, jsFunctionName(fn.name));
    fn.parameters.forEach(() => {
      binding.scalar_function_add_parameter(scalar, text);
    });
    binding.scalar_function_set_return_type(scalar, text);
    // DuckDB neither calls a volatile function while it plans, nor copies the call to another part of the query.
    binding.scalar_function_set_volatile(scalar);
    binding.scalar_function_set_function(scalar, (info, input, output) => {
      try {
        callForRows(job, fn, input, output);
      } catch (error) {
        session.failWith(error);
        binding.scalar_function_set_error(info, `${fn.name} failed`);
      }
    });
    await session.withConnection((connection) => {
      binding.register_scalar_function(connection, scalar);
    });
    binding.destroy_scalar_function_sync(scalar);
  }
}

function callForRows(
  job: Job,
  fn: JsFunction,
  input: binding.DataChunk,
  output: binding.Vector,
): void {
  const length = binding.data_chunk_get_size(input);
  const columns = fn.parameters.map((type, at) =>
    textsOf(binding.data_chunk_get_vector(input, at), length).map((text) => jsValueOf(text, type)),
  );
  const present = new Uint8Array(8 * Math.ceil(length / 64)).fill(0xff);
  for (let row = 0; row < length; row++) {
    const values = columns.map((column) => column[row]);
    const result = values.includes(null) ? null : call(job, fn, values);
    if (result === null) binding.validity_set_row_invalid(present, row);
    else binding.vector_assign_string_element(output, row, result);
  }
  binding.vector_ensure_validity_writable(output);
  binding.copy_data_to_vector_validity(output, 0, present.buffer, 0, present.length);
}

function call(job: Job, { name, returns, body }: JsFunction, values: unknown[]): string | null {
  // The code has no `log` and no `sender`, and the error no cause, because what was thrown can quote a cell.
  const failure = (problem: string): BucketlineError =>
    new BucketlineError(
      'FUNCTION_FAILED',
      `The function ${name} of the job ${job.name} ${problem}`,
    );
  let result: unknown;
  try {
    result = body(...(values as never));
  } catch (thrown) {
    // A sensitive cell may have shifted into the function's column.
    const isSafe = !hasSensitiveColumns(job);
    const said = isSafe
      ? `: ${JSON.stringify(messageOf(thrown).slice(0, SHOWN_CHARACTERS))}`
      : ', which is not shown because the job has sensitive columns';
    throw failure(`threw an error${said}. Catch it in the function, or filter out the rows first.`);
  }
  if (result === null) return null;
  const [fits, wanted] = RESULTS[returns];
  const text = fits(result) ? spell(result, returns) : undefined;
  if (text !== undefined) return text;
  if (types.isPromise(result)) {
    // Node would print an unhandled rejection, and end the process.
    result.catch(() => undefined);
    throw failure('returned a promise. It must be synchronous.');
  }
  const kind = result === undefined ? 'undefined' : `a JavaScript ${typeof result}`;
  throw failure(
    `returned ${kind}, which is no valid ${returns}. It must return ${wanted}, or null.`,
  );
}
