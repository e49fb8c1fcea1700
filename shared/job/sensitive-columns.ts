import { isSensitive } from './columns';
import type { Job } from './job';

/** The job's `sensitive()` and `pseudonym()` columns, each as `<input>.<column>`. */
export function sensitiveColumnsOf({ inputs }: Job): string[] {
  return Object.entries(inputs).flatMap(([input, { columns }]) =>
    Object.entries(columns).flatMap(([name, column]) =>
      isSensitive(column) ? `${input}.${name}` : [],
    ),
  );
}

/** If so, any of the job's files may hold sensitive cells, because a file can be given to the wrong input. */
export function hasSensitiveColumns(job: Job): boolean {
  return sensitiveColumnsOf(job).length > 0;
}
