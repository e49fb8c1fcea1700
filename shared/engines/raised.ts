import { BucketlineError } from '../core/errors';
import { PRECISION_LOST } from '../sql/arithmetic';
import { RAISED } from '../sql/dialect';

const CAUSES: Record<string, string | undefined> = {
  [PRECISION_LOST]:
    'gives a whole number with more digits than a decimal holds, which is about 15. End the calculation with toInteger(), which keeps them all',
};

/** The error for what a plan's own SQL raised, if this is such a text. */
export function raisedError(job: string, text: string): BucketlineError | undefined {
  const code = text.startsWith(RAISED) ? text.slice(RAISED.length) : '';
  const cause = CAUSES[code];
  return cause === undefined
    ? cause
    : new BucketlineError(code, `A query of the job ${job} ${cause}.`);
}
