/** What a trace returns, and how it is put together from the traces of single batches. */
import type { Warning } from '../../core/errors';
import type { BatchTrace, SomeRows } from './batch';
import type { NamedRows } from './choice';
import { PLACE } from './load';
import type { InputReject } from './rejected';

/** A row's cells as text, by column. */
export type Cells = Record<string, string | null>;

export interface TracedRow {
  job: string;
  input: string;
  batch: string;
  /** Null, like `line`, for a row of a table that could not be followed to a file. */
  file: string | null;
  line: number | null;
  /** The cells that the result uses, as they were read. A pseudonym is its hash, and a sensitive column is left out. */
  cells: Cells;
}

export interface Trace {
  /** True if running the jobs on the traced input rows alone gives the chosen rows again. */
  exact: boolean;
  rows: TracedRow[];
  /** The rejected rows that had the same key. */
  rejected: (InputReject & { job: string; batch: string })[];
  /** The chosen result rows. `batch` is null for a table. */
  chosen: { batch: string | null; cells: Cells }[];
  /** These count the rows beyond the limit too. */
  counts: {
    chosen: number;
    inputs: { job: string; input: string; rows: number }[];
    /** The rejected rows that had another key, or one that cannot be read. */
    otherRejected: number;
  };
  warnings: Warning[];
}

interface InputRows extends Pick<TracedRow, 'job' | 'input'> {
  listed: Map<string, TracedRow>;
  unlisted: number;
}

export class TraceBuilder {
  private exact = true;
  private readonly chosen: Trace['chosen'] = [];
  private chosenCount = 0;
  // A batch is traced twice if two of its job's tables are reached, so these are keyed to leave out repeats.
  private readonly inputs = new Map<string, InputRows>();
  private readonly rejected = new Map<string, Trace['rejected'][number]>();
  private readonly rejectedCounts = new Map<string, number>();
  private readonly warnings = new Map<string, Warning>();

  constructor(private readonly limit: number) {}

  note(warning: Warning): void {
    this.warnings.set(warning.message, warning);
  }

  inexact(message: string): void {
    this.exact = false;
    this.note({ code: 'TRACE_INEXACT', message });
  }

  incomplete(message: string): void {
    this.exact = false;
    this.note({ code: 'TRACE_INCOMPLETE', message });
  }

  addChosen(batch: string | null, { columns, rows, count }: SomeRows): void {
    this.chosenCount += count;
    for (const row of rows.slice(0, this.limit - this.chosen.length))
      this.chosen.push({ batch, cells: cellsOf(columns, row) });
  }

  /** Adds the rows of the batch's files. The rows of the tables that it read are the caller's to follow. */
  addBatch(
    { job, batch, name }: { job: string; batch: string; name: string },
    { inputs, fit, rejected, rejectedCount }: BatchTrace,
  ): void {
    for (const { input, columns, rows, count } of inputs) {
      if (columns[0] !== PLACE[0].name) continue;
      const used = columns.slice(PLACE.length);
      this.rowsOf({ job, input }).unlisted += count - rows.length;
      let nth = 0;
      for (const [at, [file = null, line, ...row]] of rows.entries()) {
        // Nested records may share a line.
        nth = rows[at - 1]?.[0] === file && rows[at - 1]?.[1] === line ? nth + 1 : 0;
        const place = { job, input, batch, file: file ?? '', line: Number(line) };
        this.addRow({ ...place, cells: cellsOf(used, row) }, nth);
      }
    }
    for (const reject of rejected) {
      const id = JSON.stringify([job, batch, reject.input, reject.file, reject.line]);
      this.rejected.set(id, { job, batch, ...reject });
    }
    const id = `${job}/${batch}`;
    this.rejectedCounts.set(id, Math.max(rejectedCount, this.rejectedCounts.get(id) ?? 0));
    if (fit === 'wider') {
      this.inexact(
        `${job}.${name} passes through a SQL step, so the list may have rows that are not behind the chosen rows.`,
      );
    } else if (fit === 'partial') {
      this.inexact(
        `The listed rows are behind the chosen rows of ${job}.${name}, but a run on them alone would give other rows. The result also depends on rows that are not listed, such as those which kept a row out of it.`,
      );
    }
  }

  /** Adds rows of a table at which the trace ends. */
  addTableRows(
    origin: Pick<TracedRow, 'job' | 'input'>,
    batch: string,
    { columns, rows }: NamedRows,
  ): void {
    for (const [at, row] of rows.entries())
      this.addRow({ ...origin, batch, file: null, line: null, cells: cellsOf(columns, row) }, at);
  }

  build(): Trace {
    const allRejected = [...this.rejectedCounts.values()].reduce((sum, count) => sum + count, 0);
    const inputs = [...this.inputs.values()];
    return {
      exact: this.exact,
      rows: inputs.flatMap(({ listed }) => [...listed.values()]),
      rejected: [...this.rejected.values()],
      chosen: this.chosen,
      counts: {
        chosen: this.chosenCount,
        inputs: inputs.map(({ job, input, listed, unlisted }) => ({
          job,
          input,
          rows: listed.size + unlisted,
        })),
        otherRejected: Math.max(0, allRejected - this.rejected.size),
      },
      warnings: [...this.warnings.values()],
    };
  }

  private addRow(row: TracedRow, nth: number): void {
    const own = this.rowsOf(row);
    const id = JSON.stringify([row.batch, row.file, row.line, nth]);
    const known = own.listed.get(id);
    if (known) Object.assign(known.cells, row.cells);
    else if (own.listed.size < this.limit) own.listed.set(id, row);
    else own.unlisted += 1;
  }

  private rowsOf({ job, input }: Pick<TracedRow, 'job' | 'input'>): InputRows {
    const id = `${job}/${input}`;
    const own = this.inputs.get(id) ?? { job, input, listed: new Map(), unlisted: 0 };
    this.inputs.set(id, own);
    return own;
  }
}

function cellsOf(columns: string[], row: (string | null)[]): Cells {
  return Object.fromEntries(columns.map((name, at) => [name, row[at] ?? null]));
}
