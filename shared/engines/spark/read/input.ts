/**
 * The steps that read one input, account for each of its lines, and leave its accepted rows. Plain lines
 * take one pass and one count. All the rules for the others are planned only if there are any.
 */
import { usedColumns } from '../../../job/columns';
import { inputRelation } from '../../../sql/compile-relation';
import { spark as d } from '../../../sql/dialects/spark';
import { metadataSql } from '../../metadata';
import type { SparkStep } from '../steps';
import { checkedRows } from './checks';
import { withFolderCells } from './folders';
import { type Group, groupsOf, isText, type NumberedFile } from './group';
import { parquetCells, parquetSchema } from './parquet';
import { plainTallySql, scanSql } from './plain/scan';
import { type InputToTally, tallySteps } from './tally';
import { csvCells, IS_ROW } from './text/csv';
import { checkedJson } from './text/json';
import { blocksSql, joinedRecords, lineRecords, surveySql } from './text/records';

export interface InputToRead extends InputToTally {
  name: string;
  files: NumberedFile[];
  /** Where its checked records are stored. */
  uri: string;
}

export function inputSteps(input: InputToRead): SparkStep[] {
  const { id, declared } = input;
  const groups = groupsOf(id, input.files);
  const plain = groups.filter(isText).filter(({ form }) => form.isPlain);
  const values = ['f', ...usedColumns(declared.columns).map((_, at) => `v${at}`)].join(', ');
  const scanned = plain.map(({ view }) => `SELECT ${values} FROM ${view}_scan WHERE plain`);
  const checked = `SELECT ${values} FROM ${id}_lines WHERE ${IS_ROW} AND code IS NULL`;
  const reads = groups.map(readStep);
  const careful = [...storeSteps(input, groups), ...tallySteps(input)];
  if (plain.length === 0) return [...reads, ...careful, accepted(input, [checked])];

  const hasOdd = { answer: `${id}_plain`, column: 'has_odd' };
  careful.push(
    { ...accepted(input, [...scanned, checked]), unless: readAgain(id) },
    { ...accepted(input, [checked]), when: readAgain(id) },
  );
  return [
    ...reads,
    ...plain.map(
      (group) =>
        ({ do: 'view', name: `${group.view}_scan`, sql: scanSql(group), cache: true }) as const,
    ),
    { do: 'ask', name: hasOdd.answer, sql: unionAll(plain.map(plainTallySql)) },
    ...(plain.length < groups.length
      ? careful
      : [
          { do: 'steps', steps: careful, when: hasOdd } as const,
          { ...accepted(input, scanned), unless: hasOdd },
        ]),
  ];
}

const readAgain = (id: string): SparkStep['when'] => ({
  answer: `${id}_survey`,
  column: 'read_again',
});

function unionAll(queries: string[]): string {
  return queries.map((query) => `(${query})`).join(' UNION ALL ');
}

function readStep({ view, form, files: all }: Group): SparkStep & { do: 'read' } {
  const files = all.map(({ f, uri }) => ({ f, uri }));
  const read = { do: 'read', name: view, options: {}, files } as const;
  return form.kind === 'parquet'
    ? { ...read, format: 'parquet', schema: parquetSchema(form) }
    : { ...read, format: 'text', schema: 'value STRING' };
}

/** The view of the input that the job's queries read. */
function accepted({ name, declared, files }: InputToRead, rows: string[]): SparkStep {
  const origins = files.map(({ origin }) => origin);
  const list = [
    ...usedColumns(declared.columns).map(([column], at) => `v${at} AS ${d.id(column)}`),
    ...metadataSql(d, declared.columns, origins, `f - ${files[0]?.f ?? 0}`),
  ];
  const sql = `SELECT ${list.join(', ')} FROM (${unionAll(rows)})`;
  return { do: 'view', name: inputRelation(name), sql };
}

/** They leave the view `<id>_stored`, with the columns of `checkedRows`. */
function storeSteps({ id, uri, declared }: InputToRead, groups: Group[]): SparkStep[] {
  const store = { do: 'store', name: `${id}_stored`, uri } as const;
  const blocks = `${id}_blocks`;
  const byLine = groups.map((group) => checkedSql(group, blocks));
  const texts = groups.filter(isText);
  if (texts.length === 0) return [{ ...store, sql: unionAll(byLine) }];

  // For each block, one record that stands for all its plain lines.
  const nothing = Array<string>(5 + 2 * usedColumns(declared.columns).length).fill('NULL');
  const plain = `SELECT f, above + last_plain, plain_lines, 'plain', ${nothing.join(', ')} FROM ${blocks} WHERE plain_lines > 0`;
  const again: SparkStep[] = [
    ...texts.map((group) => ({
      ...readStep(group),
      name: `${group.view}_lf`,
      options: { lineSep: '\n' },
    })),
    { ...store, sql: unionAll(groups.map(joinedSql)) },
  ];
  return [
    { do: 'view', name: blocks, sql: unionAll(texts.map(blocksSql)), cache: true },
    { do: 'ask', name: `${id}_survey`, sql: surveySql(blocks) },
    { do: 'stop', when: { answer: `${id}_survey`, column: 'unreadable' } },
    { ...store, sql: unionAll([...byLine, plain]), unless: readAgain(id) },
    { do: 'steps', steps: again, when: readAgain(id) },
  ];

  function joinedSql(group: Group): string {
    if (!isText(group) || group.form.json) return checkedSql(group, blocks);
    const whole = { ...group, form: { ...group.form, isPlain: false } };
    return checkedCells(group, csvCells(joinedRecords(whole), whole));
  }
}

/** The checked records of a group, where each line is one. */
function checkedSql(group: Group, blocks: string): string {
  const { form, sourceFile, planned } = group;
  if (form.kind === 'parquet') return checkedCells(group, parquetCells(group, form));
  const records = lineRecords({ ...group, form }, blocks);
  if (!form.json) return checkedCells(group, csvCells(records, { ...group, form }));
  const keys = { rules: form.json, positions: form.positions };
  return checkedJson(records, sourceFile.declared, keys, planned, (cells) =>
    checkedCells(group, cells),
  );
}

function checkedCells({ form, files, sourceFile, planned }: Group, cells: string): string {
  const whole = withFolderCells(cells, form.positions, files);
  return checkedRows(whole, sourceFile.declared, planned, sourceFile.settings);
}
