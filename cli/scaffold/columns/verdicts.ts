/** Asks the reader what it makes of a column's cells under a type, so that `new` needs no grammar. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { memoryMib } from '../../../shared/engines/duckdb/memory';
import { type Column, text } from '../../../shared/job/columns';
import type { InputSettings } from '../../../shared/job/settings';
import { kernelColumns } from '../../../shared/readers/kernel/columns';
import { type CsvSource, prepare } from '../../../shared/readers/prepare';
import { pacingFor, Pool } from '../../../shared/readers/segments/pool';
import { readInput } from '../../../shared/readers/segments/read-input';
import { withScratch } from '../../../shared/runs/batch/scratch';
import type { NamedColumn } from './names';
import type { Profile } from './profile';

export interface Verdict {
  /** The cells that gave a value, and those that were rejected. The rest stand for null. */
  good: string[];
  bad: string[];
  /** How often those occur. */
  goodCount: number;
  badCount: number;
}

/** Throws, as a run does, where the cells and these settings leave a convention open. */
export type Judge = (
  profile: Profile,
  column: Column,
  settings: Pick<InputSettings, 'decimal' | 'dateOrder'>,
) => Promise<Verdict>;

/** What the type of one column is judged by. */
export interface Trial {
  input: string;
  column: NamedColumn;
  profile: Profile;
  settings: InputSettings;
  judge: Judge;
  /** False where the sample has card numbers, whose digits may have strayed into this column. */
  mayQuote: boolean;
}

export async function withJudge<T>(
  { nulls, yearPivot, timeZone }: InputSettings,
  { input, signal }: { input: string; signal: AbortSignal },
  use: (judge: Judge) => Promise<T>,
): Promise<T> {
  return withScratch(async ({ work }) => {
    const pool = new Pool(pacingFor(0, memoryMib()), signal);
    let trials = 0;
    const judge: Judge = async ({ sample, counts }, column, conventions) => {
      // As a key, a cell that stands for null gets a verdict of its own.
      const declared = { columns: { row: text(), cell: { ...column, key: true } } };
      const settings: InputSettings = {
        ...{ nulls, yearPivot, timeZone, ...conventions },
        ...{ delimiter: ',', escape: '"', encoding: 'utf-8', header: true, totals: 'keep' },
      };
      const path = join(work, `trial-${trials++}`);
      const rows = sample.map(
        (cell) => `r,"${cell.replaceAll('"', '""').replace(/[\r\n\0]/g, ' ')}"\n`,
      );
      writeFileSync(path, `row,cell\n${rows.join('')}`);
      const source = await prepare({ name: 'the sample', input, declared, settings }, path, path);
      const columns = kernelColumns(declared.columns, () => false, settings);
      const [reading] = await readInput(only(source as CsvSource), { pool, columns, folder: work });

      const codes = new Map(reading?.rejects.map(({ line, code }) => [line - 2, code]));
      const verdict: Verdict = { good: [], bad: [], goodCount: 0, badCount: 0 };
      for (const [at, cell] of sample.entries()) {
        if (codes.get(at) === 'EMPTY_KEY') continue;
        const side = codes.has(at) ? 'bad' : 'good';
        verdict[side].push(cell);
        verdict[`${side}Count`] += counts[at] ?? 0;
      }
      return verdict;
    };
    try {
      return await use(judge);
    } finally {
      await pool.close();
    }
  });
}

// eslint-disable-next-line @typescript-eslint/require-await -- the reader takes files as they come
async function* only<T>(item: T): AsyncGenerator<T> {
  yield item;
}
