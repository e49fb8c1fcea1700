/**
 * Turns a JSON record into a row or a reject. Also teaches the kernel the record's keys, so that the kernel can read
 * later records with those keys by itself.
 */
import { holdsSensitive, usedColumns } from '../../job/columns';
import { unsupported } from '../container';
import { exactName, folderCells, IN_FOLDER } from '../header';
import type { Kernel } from '../kernel/kernel';
import type { Assumptions, TextFile } from '../segments/segment';
import type { SourceFile } from '../source-file';
import type { JsonExports } from './exports';
import { KeyMatcher, type KeyRules, type Match } from './keys';
import type { KeysSeen } from './layout';
import { isNested, type Value } from './parse';
import type { JsonRecord } from './record';

/** The codes that reject a JSON record as a whole, in plain words. */
export const jsonRejectReasons = {
  MALFORMED_JSON: 'The record is not a JSON object, or has a bare NaN or Infinity for a text',
  DUPLICATE_KEY: 'The record has two keys for one column',
  NESTED_VALUE: 'A value is an array or an object, which may hold a sensitive field',
};

type Fault = keyof typeof jsonRejectReasons;

/**
 * Called for each record that is rejected as a whole, in line order. The kernel does not list or count these rejects.
 */
export type OnFault = (line: number, code: Fault) => void;

export class JsonRows {
  private readonly calls: JsonExports;
  private readonly sourceFile: SourceFile;
  private readonly matcher: KeyMatcher;
  private readonly takesNested: boolean;
  /** The indexes of the used columns that are not optional. */
  private readonly needed: number[];
  /** The cells of the columns whose value comes from the file's folder names. */
  private readonly constants: (string | undefined)[];

  constructor(
    private readonly kernel: Kernel,
    { sourceFile, layout }: TextFile,
    rules: KeyRules,
    { conventions }: Assumptions,
    private readonly onFault: OnFault,
    private readonly seen?: KeysSeen,
  ) {
    this.calls = jsonCalls(kernel);
    this.sourceFile = sourceFile;
    this.matcher = new KeyMatcher(rules);
    this.takesNested = !holdsSensitive(sourceFile.declared.columns);
    this.constants = folderCells(sourceFile).map((cell, at) =>
      layout.positions[at] === IN_FOLDER ? cell : undefined,
    );
    this.needed = usedColumns(sourceFile.declared.columns).flatMap(([, { optional }], at) =>
      optional || this.constants[at] !== undefined ? [] : at,
    );
    kernel.setConstants(this.constants);
    this.calls.forgetKeys();
    this.calls.setJsonColumns(rules.names.length, rules.parents.length, this.takesNested);
    for (const [at, { reads }] of kernel.columns.entries()) {
      const convention = conventions[reads];
      kernel.calls.setColumn(
        at,
        layout.positions[reads] ?? -1,
        convention === ',' || convention === 'mdy',
      );
    }
  }

  /** The record's text starts at `offset` in the block. */
  add(line: number, record: JsonRecord, offset: number): void {
    const { kernel, calls, seen } = this;
    record.requireWithinColumns(this.sourceFile.name);
    if (seen) seen.records++;
    const match = this.matcher.match(record, (parent, key, meaning, path) => {
      seen?.addPath(path);
      for (const column of meaning.columns) seen?.addColumn(column < 0 ? ~column : column, path);
      // Do not teach the kernel a non-ASCII key in Windows-1252: in a UTF-8 block, the same bytes are another key.
      if (record.isWindows1252 && /[^ -~]/.test(path)) return;
      if (!calls.learnKey(parent, offset + key.start, offset + key.end, meaning.child)) return;
      for (const column of meaning.columns) calls.addKeyColumn(column);
    });
    const hits = match.hits.map((fields, at) => this.spelledExactly(fields, at));
    const values = hits.map(([hit]) => hit?.value);
    if (values.every((value) => value === undefined)) this.refuseEnvelope(record);
    const isRefused = (value: Value | undefined, at: number): boolean =>
      value?.kind === 'number' && !!this.matcher.rules.refused[at]?.includes(record.cell(value));
    if (values.some(isRefused)) this.reject(line, 'MALFORMED_JSON');
    else if (match.repeatsParent || hits.some(({ length }) => length > 1))
      this.reject(line, 'DUPLICATE_KEY');
    else if (!this.takesNested && values.some((value) => value && isNested(value)))
      this.reject(line, 'NESTED_VALUE');
    else if (values.some((value) => value && !record.isText(value)))
      kernel.addRow(line, 'BAD_ENCODING');
    else {
      for (const [at, value] of values.slice(0, kernel.columns.length).entries())
        if (value && value.kind !== 'null') calls.holdNumbers(at, value.kind === 'number');
      kernel.addRow(
        line,
        values.map((value, at) => this.constants[at] ?? (value ? record.cell(value) : '')),
      );
    }
  }

  reject(line: number, code: Fault): void {
    this.kernel.calls.flushBatch(true);
    this.onFault(line, code);
  }

  /** Of two keys that fit a column, such as `Tag` and `tag`, keeps the one that the job spells exactly, if there is one. */
  private spelledExactly(fields: Match['hits'][number], at: number): Match['hits'][number] {
    if (fields.length < 2) return fields;
    const [column = ''] = usedColumns(this.sourceFile.declared.columns)[at] ?? [];
    const paths = fields.map(({ path }) => path);
    const exact = exactName(this.sourceFile, column, paths);
    return exact === undefined ? fields : fields.filter(({ path }) => path === exact);
  }

  /** Throws if a record that has no column holds an array of records that do. It would become one row of nulls. */
  private refuseEnvelope(record: JsonRecord): void {
    if (this.matcher.rules.hasOuter) return;
    for (const { value } of record.fields()) {
      if (value.first?.kind !== 'object') continue;
      const { hits } = this.matcher.match(record.inner(value.first));
      if (hits.flat().length === 0 || this.needed.some((at) => hits[at]?.length === 0)) continue;
      const what =
        'JSON that has plain records, and also an object around an array of more records';
      throw unsupported(
        this.sourceFile.name,
        what,
        'Write all the records in one way, or in separate files.',
      );
    }
  }
}

export function jsonCalls({ calls }: Pick<Kernel, 'calls'>): JsonExports {
  return calls as typeof calls & JsonExports;
}
