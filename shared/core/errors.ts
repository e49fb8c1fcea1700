/** Something worth telling a person about a run that went on regardless. */
export interface Warning {
  code: string;
  message: string;
}

/**
 * A fault in what was uploaded or asked for, which no retry can mend. The code is stable; the
 * message gives the place, the cause and the next step, and never a sensitive value.
 */
export class BucketlineError extends Error {
  override readonly name = 'BucketlineError';

  constructor(
    readonly code: string,
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

/** A fault that is not in the input, such as a missed deadline. Its message holds no cell. */
export class OperationalError extends Error {
  override readonly name: string = 'OperationalError';
}

/** Checks the name, not the class: a job file may bring its own copy of this package. */
export function isBucketlineError(error: unknown): error is BucketlineError {
  return (error as Partial<Error> | null | undefined)?.name === 'BucketlineError';
}

/** The message of whatever was thrown. */
export function messageOf(error: unknown): string {
  return (error as Partial<Error> | null | undefined)?.message ?? String(error);
}
