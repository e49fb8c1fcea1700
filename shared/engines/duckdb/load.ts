/** Reads one input into the database, and accounts for each of its rows. */
import { join } from 'node:path';
import { absentColumns, judgeRejects } from '../../readers/accounts';
import { isNumeric } from '../../readers/values/conventions';
import { Interner } from '../../core/interner';
import { prepare, type Source } from '../../readers/prepare';
import { LISTED_REJECTS } from '../../readers/reject-codes';
import { type Column, usedColumns } from '../../job/columns';
import type { Input } from '../../job/job';
import type { InputNeeds } from '../../sql/compile-plan';
import type { Findings, Task } from '../engine';
import { metadataSql } from '../metadata';
import type { FileAccount, ReadAs } from '../../schema/results';
import { duckdb as d } from '../../sql/dialects/duckdb';
import { directFiles, directRows } from './direct';
import { damagedParquet, openParquet, type ParquetTable, readParquet } from './parquet';
import { codeSql, listRejects } from './rejects';
import { FILE, takeRows } from './rows';
import { type Session, StatementError } from './session';
import { type Cells, checkedCells, decideConventions, gatherCells } from './tolerant';

export class InputLoader {
  /** The optional columns that none of the files has. */
  absent: string[] = [];
  private readonly sources: Source[] = [];
  private readonly parquet = new Map<Source, ParquetTable>();
  private readonly columns: [string, Column][];

  constructor(
    private readonly session: Session,
    private readonly task: Task,
    private readonly findings: Findings,
    readonly name: string,
    private readonly declared: Input,
  ) {
    this.columns = usedColumns(declared.columns);
  }

  /** Unpacks and decodes the files, and reads their headers. */
  async open(): Promise<void> {
    const { task, name: input, declared } = this;
    const headers = [];
    const known = new Interner<string[] | null>();
    for (const [index, file] of task.files.entries()) {
      if (file.input !== input) continue;
      const sourceFile = {
        name: file.name,
        input,
        declared,
        settings: task.settings.inputs[input] ?? {},
      };
      const source = await prepare(
        sourceFile,
        file.path,
        join(task.scratch, `file-${index}`),
        task.signal,
      );
      this.sources.push(source);
      this.findings.warnings.push(...source.warnings);
      if (source.kind === 'csv') {
        source.layout.header = known.intern(source.layout.header);
        headers.push({ sourceFile, positions: source.layout.positions });
      } else {
        const table = await openParquet(this.session, source);
        this.parquet.set(source, table);
        headers.push({ sourceFile, positions: table.positions });
      }
    }
    const { absent, warnings } = absentColumns(headers);
    this.absent = absent;
    this.findings.warnings.push(...warnings);
  }

  /** Tries the direct reader, unless told not to, and otherwise the tolerant one. */
  async load(needs: InputNeeds | undefined, tryDirect: boolean): Promise<void> {
    if (tryDirect && (await this.loadDirectly(needs))) return;
    const { sources, parquet, task, session } = this;
    task.onProgress?.(`checking ${this.name} row by row`);
    const path = join(task.scratch, `cells-${this.name}`);
    const columns = this.columns.map(([, column]) => column);
    const cells = await gatherCells(sources, parquet, columns, path, task.signal);
    this.findings.warnings.push(...cells.files.flatMap(({ warnings }) => warnings));

    // A filter pushed down through the checks would have each of them computed again.
    await session.rows(`SET disabled_optimizers = 'filter_pushdown'`);
    try {
      await this.loadCells(cells, needs);
    } catch (error) {
      throw error instanceof StatementError ? await this.blame(error) : error;
    }
    await session.rows('RESET disabled_optimizers');
  }

  private async loadDirectly(needs: InputNeeds | undefined): Promise<boolean> {
    const files = directFiles(this.sources);
    const rows = files && directRows(files);
    if (files === undefined || rows === undefined) return false;
    try {
      const counts = await this.take(rows, needs);
      for (const { source, index, marks } of files) {
        this.findings.files.push(this.account(source, 'direct', marks, counts[index] ?? 0, 0));
      }
      return true;
    } catch (error) {
      if (error instanceof StatementError) return false;
      throw error;
    }
  }

  private async loadCells(cells: Cells, needs: InputNeeds | undefined): Promise<void> {
    const { session, findings, columns, name } = this;
    const { files } = cells;
    await decideConventions(session, cells.sql, files, columns);
    const declared = columns.map(([, column]) => column);
    const checked = checkedCells(cells.sql, files, declared);

    const values = columns.map(([column], at) => `v${at} AS ${d.id(column)}`).join(', ');
    const rows = `SELECT f AS ${FILE}, ${values} FROM (${checked}) WHERE ${codeSql(columns)} IS NULL`;
    const accepted = await this.take(rows, needs);
    const accounts = files.map(({ source, conventions, rows: read }, at) =>
      this.account(source, 'tolerant', conventions, read, read - (accepted[at] ?? 0)),
    );
    const counts = accounts.map(({ rowsRejected }) => rowsRejected);
    const rejects = await listRejects(session, cells, this.declared.columns, counts);
    findings.files.push(...accounts);
    findings.rejects.push(...rejects.slice(0, LISTED_REJECTS - findings.rejects.length));
    findings.warnings.push(
      ...judgeRejects(name, accounts, rejects, this.task.settings.maxRejectRatio),
    );
  }

  private take(rows: string, needs: InputNeeds | undefined): Promise<number[]> {
    const files = this.task.files.filter(({ input }) => input === this.name);
    const metadata = metadataSql(d, this.declared.columns, files, FILE);
    const all = metadata.length > 0 ? `SELECT *, ${metadata.join(', ')} FROM (${rows})` : rows;
    return takeRows(this.session, this.name, all, files.length, needs);
  }

  /** A Parquet file can have a sound footer over damaged pages. */
  private async blame(error: StatementError): Promise<Error> {
    for (const [{ sourceFile, path }, { cells }] of this.parquet) {
      try {
        await this.session.rows(
          `SELECT max(COLUMNS(*)) FROM (SELECT ${cells} FROM ${readParquet([path])})`,
        );
      } catch {
        this.task.signal?.throwIfAborted();
        return damagedParquet(sourceFile.name);
      }
    }
    return error;
  }

  private account(
    { sourceFile, readAs }: Source,
    reader: ReadAs['reader'],
    conventions: (string | undefined)[],
    rowsRead: number,
    rowsRejected: number,
  ): FileAccount {
    const hasNumbers = this.columns.some(([, column]) => isNumeric(column));
    const decimal = conventions.includes(',') ? ',' : '.';
    return {
      input: this.name,
      name: sourceFile.name,
      readAs: { ...readAs, reader, ...(hasNumbers && { decimal }) },
      rowsRead,
      rowsRejected,
    };
  }
}
