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
