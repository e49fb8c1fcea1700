/**
 * Reads one input, makes its accepted rows available to the job's queries, and counts its accepted and rejected rows.
 * Both engines load their inputs with this. Each gives it an `InputEngine`, for the few steps that differ.
 */
import { join } from 'node:path';
import { Interner } from '../../core/interner';
import { checkDescriptions, type Columns, usedColumns } from '../../job/columns';
import { hasSensitiveColumns } from '../../job/sensitive-columns';
import type { Input } from '../../job/job';
import { namesBesideOtherColumns } from '../../job/plan-job';
import { absentColumns, judgeRejects } from '../../readers/accounts';
import { IN_FOLDER } from '../../readers/header';
import { withHeaderFacts } from '../../readers/header-facts';
import { aggregatedColumns } from '../../readers/kernel/aggregated-columns';
import { type KernelColumn, kernelColumns, valueName } from '../../readers/kernel/columns';
import { keepOtherColumns, type OtherColumns } from '../../readers/other-columns';
import { PARQUET_EXPANSION } from '../../readers/parquet';
import { LISTED_REJECTS } from '../../readers/reject-codes';
import { LEAST_SENT_BYTES } from '../../readers/segments/pool';
import type { Destination } from '../../readers/segments/read-file';
import type { FileReading } from '../../readers/segments/read-input';
import type { SourceFile } from '../../readers/source-file';
import { standInsOf } from '../../readers/stand-ins';
import { clueWarnings } from '../../readers/values/clues';
import { isNumeric } from '../../readers/values/conventions';
import type { FileAccount, Reject, StandIn } from '../../schema/results';
import type { Schema } from '../../schema/schema';
import { inputRelation } from '../../sql/compile-relation';
import type { Dialect } from '../../sql/dialects/dialect';
import { type PartialAggregate, partialRelation, statisticName } from '../../sql/partial-aggregate';
import type { Findings, Task } from '../engine';
import type { FileAccess } from '../figures/measure-input';
import { metadataSql } from '../metadata';
import { ERASED } from './erased-rows';
import type { OpenedFile } from './open-file';
import { FILE, lineNumberSql } from './typed-rows';

/** `index` is the file's place among the task's files. */
export interface FileToOpen {
  sourceFile: SourceFile;
  index: number;
}

export type ColumnsToWrite = Pick<Destination, 'columns' | 'aggregated'>;

/** The Parquet files (parts) that the reader wrote for an input, and their columns. */
export interface Parts {
  /** The name of the table or view that will be made from them. */
  relation: string;
  readings: FileReading[];
  declared: Columns;
  columns: KernelColumn[];
}

/** A query of an input's rows: the stored columns, FILE and FIRST_LINE. */
export interface Rows {
  sql: string;
  /** Whether to store the rows, instead of making a view. */
  isStored?: boolean;
  /** The local files that the query reads. */
  paths?: string[];
}

/** The steps of loading one input that depend on the engine. `Pool` is whatever does the reading. */
export interface InputEngine<Pool> {
  readonly dialect: Dialect;
  readonly fileAccess: FileAccess;
  /** Opens the files in order. */
  open(files: FileToOpen[]): AsyncIterable<OpenedFile>;
  /** The undeclared columns of each opened file. */
  otherColumns(): Promise<OtherColumns<void>[]>;
  read(pool: Pool, columns: ColumnsToWrite): Promise<FileReading[]>;
  /** The accepted rows. Any row that fails the job's own checks is added to the rejects of its reading. */
  acceptedRows(parts: Parts, keepRows: boolean): Promise<Rows>;
  partialRows(parts: Parts): Promise<Rows>;
  /** Creates a table or a view. If that is cheap, returns the value of the aggregate function `total` over it. */
  create(relation: string, rows: Rows, total: string): Promise<number | undefined>;
}

/** The columns that a plan reads. `all` stores every column in the database, so that no query needs a file. */
export type Needed = string[] | 'all';

export function columnsFolder({ scratch }: Task): string {
  return join(scratch, 'columns');
}

/** Creates the table or view of an input's accepted rows. It can run while the next input is being read. */
export type Provide = () => Promise<void>;

export class InputLoader<Pool> {
  /** The optional columns that none of the files has. */
  absent: string[] = [];
  /** The undeclared columns that the input keeps. */
  others: Schema = [];
  /** The bytes of text that the reader's threads can share. For a Parquet file, this is an estimate. */
  textBytes = 0;
  /** The files that DuckDB reads when it queries this input. */
  paths: string[] = [];
  /** The aggregate that the reader has partly computed, if any. */
  begun?: PartialAggregate;
  private readonly opened: OpenedFile[] = [];
  /** By the name of each file that has any. */
  private readonly standIns = new Map<string, StandIn[]>();

  constructor(
    private readonly engine: InputEngine<Pool>,
    private readonly task: Task,
    private readonly findings: Findings,
    readonly name: string,
    private declared: Input,
  ) {}

  /** Unpacks the files, and reads their headers. */
  async open(): Promise<void> {
    try {
      await this.openFiles();
    } catch (error) {
      throw withHeaderFacts(error, this.task, this.name);
    }
  }

  private async openFiles(): Promise<void> {
    const { task, name: input, declared } = this;
    const settings = task.settings.inputs[input] ?? {};
    const jobHoldsSensitive = hasSensitiveColumns(task.job);
    const files = task.files.flatMap((file, index) => {
      if (file.input !== input) return [];
      const { name, partitions } = file;
      const sourceFile = { name, partitions, input, declared, settings, jobHoldsSensitive };
      return { sourceFile, index };
    });
    const defaults = task.job.defaults.inputs?.[input] ?? {};
    const headers = [];
    const known = new Interner<string[] | null>();
    for await (const file of this.engine.open(files)) {
      const { source, table, bytes } = file;
      this.opened.push(file);
      const { sourceFile } = source;
      this.findings.warnings.push(...source.warnings);
      const { standIns, warnings } = standInsOf(
        sourceFile,
        table
          ? { header: table.headers, positions: table.positions }
          : { ...source.layout, keys: source.keys },
        defaults,
      );
      this.findings.warnings.push(...warnings);
      if (standIns.length > 0) this.standIns.set(sourceFile.name, standIns);
      if (table === undefined) {
        if (source.small === undefined || bytes >= LEAST_SENT_BYTES) this.textBytes += bytes;
        source.layout.header = known.intern(source.layout.header);
        headers.push({ sourceFile, positions: source.layout.positions, keys: source.keys });
      } else {
        if (table.direct === undefined) this.textBytes += bytes * PARQUET_EXPANSION;
        headers.push({ sourceFile, positions: table.positions });
      }
    }
    const { absent, warnings } = absentColumns(headers);
    this.absent = absent;
    this.findings.warnings.push(...warnings);
    if (declared.otherColumns === undefined) return;
    const reserved = namesBesideOtherColumns(task.job, task.settings, input);
    const kept = await keepOtherColumns(declared, await this.engine.otherColumns(), reserved);
    ({ declared: this.declared, others: this.others } = kept);
    this.findings.warnings.push(...kept.warnings);
  }

  /** If `partial` is given, the reader aggregates the segments that it can. */
  async read(needed: Needed, pool: Pool, partial?: PartialAggregate): Promise<Provide> {
    const { engine, task, findings, name, declared } = this;
    const columns = kernelColumns(
      declared.columns,
      (column) => needed === 'all' || needed.includes(column),
      task.settings.inputs[name],
      task.keys,
    );
    const aggregated = partial && aggregatedColumns(declared.columns, columns, partial);
    const readings = await engine.read(pool, { columns, aggregated });
    if (readings.some(({ parts }) => parts.some(({ isAggregated }) => isAggregated)))
      this.begun = partial;
    findings.warnings.push(
      ...readings.flatMap(({ warnings }) => warnings),
      ...clueWarnings(readings),
    );

    const relation = inputRelation(name);
    const parts = { relation, readings, declared: declared.columns, columns };
    const rows = await engine.acceptedRows(parts, needed === 'all');
    this.paths = rows.paths ?? [];
    const accounts = readings.map((reading) => this.account(reading));
    const rejects = readings.flatMap((reading) => this.rejectsOf(reading)).slice(0, LISTED_REJECTS);
    findings.files.push(...accounts);
    findings.rejects.push(...rejects.slice(0, LISTED_REJECTS - findings.rejects.length));
    findings.warnings.push(
      ...judgeRejects(name, accounts, rejects, task.settings.maxRejectRatio, (reject) =>
        this.isFromPath(reject),
      ),
    );
    if (task.batch) {
      const { measureInput } = await import('../figures/measure-input.js');
      const read = { files: this.opened, readings };
      (findings.figures ??= {})[name] = await measureInput(task, name, read, engine.fileAccess);
    }

    const accepted = accounts.reduce(
      (total, { rowsRead, rowsRejected, erased = 0 }) => total + rowsRead - rowsRejected - erased,
      0,
    );
    return async () => {
      const sql = `SELECT ${this.columnsSql(needed)} FROM (${rows.sql})`;
      const count = await engine.create(relation, { ...rows, sql }, 'count(*)');
      const folded =
        aggregated && this.begun ? await this.providePartials(this.begun, readings, aggregated) : 0;
      if (count !== undefined && count + (folded ?? 0) !== accepted)
        throw new Error('The accepted and rejected rows of an input do not add up.');
    };
  }

  /** Creates a view of the reader's partial aggregates, and returns how many input rows they represent. */
  private async providePartials(
    { keys, statistics }: PartialAggregate,
    readings: FileReading[],
    columns: KernelColumn[],
  ): Promise<number | undefined> {
    const { engine, name, declared } = this;
    const relation = partialRelation(inputRelation(name));
    const rows = await engine.partialRows({
      relation,
      readings,
      declared: declared.columns,
      columns,
    });
    const list = [this.columnsSql(keys), ...[...statistics].map((_, at) => statisticName(at))];
    const sql = `SELECT ${list.join(', ')} FROM (${rows.sql})`;
    return engine.create(relation, { sql }, `CAST(sum(${statisticName(0)}) AS BIGINT)`);
  }

  private columnsSql(needed: Needed): string {
    const { task, name, declared } = this;
    const { dialect: d } = this.engine;
    const files = task.files.filter(({ input }) => input === name);
    const columns = [
      ...usedColumns(declared.columns).flatMap(([column], at) =>
        needed === 'all' || needed.includes(column) ? `${valueName(at)} AS ${d.id(column)}` : [],
      ),
      ...metadataSql(d, declared.columns, files, FILE),
      ...lineNumberSql(d, declared.columns, needed),
    ];
    return columns.join(', ') || '1';
  }

  private account(reading: FileReading): FileAccount {
    const { sourceFile, decimalMark, rowsRead, rowsRejected, erased, lineCounts } = reading;
    const hasNumbers = usedColumns(this.declared.columns).some(([, column]) => isNumeric(column));
    const readAs: FileAccount['readAs'] = { ...reading.readAs, reader: 'tolerant' };
    if (hasNumbers) readAs.decimal = decimalMark;
    const standIns = this.standIns.get(sourceFile.name);
    return {
      input: this.name,
      name: sourceFile.name,
      readAs,
      rowsRead,
      rowsRejected: rowsRejected - (erased?.rejected ?? 0),
      ...(erased?.rows ? { erased: erased.rows } : {}),
      ...lineCounts,
      ...(standIns && { standIns }),
    };
  }

  /** Whether the rejected value came from a capture or a partition folder. */
  private isFromPath({ file, column }: Reject): boolean {
    const opened = this.opened.find(({ source }) => source.sourceFile.name === file);
    const positions = opened?.table ? opened.table.positions : opened?.source.layout.positions;
    const at = usedColumns(this.declared.columns).findIndex(([name]) => name === column);
    return positions?.[at] === IN_FOLDER;
  }

  private rejectsOf({ sourceFile, rejects }: FileReading): Reject[] {
    const columns = usedColumns(this.declared.columns);
    const listed = rejects.filter(({ code }) => code !== ERASED);
    return listed.map(({ line, column: at, code, value }) => {
      const [column = null, declared] = columns[at] ?? [];
      const description = declared?.checks && checkDescriptions(declared).get(code);
      const reject = { file: sourceFile.name, line, column, code, value };
      return description ? { ...reject, description } : reject;
    });
  }
}

export function withParts(readings: FileReading[], areAggregated: boolean): FileReading[] {
  return readings.map((reading) => ({
    ...reading,
    parts: reading.parts.filter(({ isAggregated }) => isAggregated === areAggregated),
  }));
}
