/** The steps that read one input, account for each of its lines, and leave its accepted rows. */
import { MOSTLY_REJECTS } from '../../../readers/accounts';
import { LISTED_REJECTS } from '../../../readers/reject-codes';
import { usedColumns } from '../../../job/columns';
import type { Input } from '../../../job/job';
import { inputRelation } from '../../../sql/compile-relation';
import { checkedRows } from './checks';
import { csvCells, FATAL, IS_ROW } from './text/csv';
import { spark as d } from '../../../sql/dialects/spark';
import { withFolderCells } from './folders';
import { checkedJson, JSON_FATAL } from './text/json';
import { evidenceTallies } from './evidence';
import { lineOf } from './text/line-of';
import { notesSql } from './text/notes';
import type { OpenedFile } from './open';
import { parquetCells, parquetSchema } from './parquet';
import { blocksSql, joinedRecords, lineRecords, surveySql } from './text/records';
import { SPLIT } from './text/row-validator';
import { doubtsSql } from './text/table-end';
import type { Origin } from '../../engine';
import { metadataSql } from '../../metadata';
import type { SparkStep } from '../steps';

/** For how many runs of notes in a file a warning gives the lines. */
const LISTED_NOTES = 10;

export interface NumberedFile extends OpenedFile {
  f: number;
  uri: string;
  origin: Origin;
}

export interface InputToRead {
  name: string;
  declared: Input;
  files: NumberedFile[];
  /** What the names of its views and answers start with. */
  id: string;
  /** Where its checked rows are stored. */
  uri: string;
  maxRejectRatio: number;
}

export function inputSteps(input: InputToRead): SparkStep[] {
  return [...storeSteps(input), ...accountSteps(input)];
}

/** Files that are read alike share one scan, however many there are. */
function groupsOf(files: NumberedFile[]): [NumberedFile, ...NumberedFile[]][] {
  const groups = new Map<string, [NumberedFile, ...NumberedFile[]]>();
  for (const file of files) {
    const { firstLine, conventions, guessed } = file.planned;
    const key = JSON.stringify([file.form, firstLine, conventions, guessed]);
    const group = groups.get(key);
    if (group) group.push(file);
    else groups.set(key, [file]);
  }
  return [...groups.values()];
}

function storeSteps({ id, uri, declared, files: all }: InputToRead): SparkStep[] {
  const breaks = { answer: `${id}_survey`, column: 'breaks' };
  const reads: SparkStep[] = [];
  const joinedReads: SparkStep[] = [];
  const [blocks, byLine, joined]: [string[], string[], string[]] = [[], [], []];
  for (const [index, group] of groupsOf(all).entries()) {
    const [{ form, sourceFile, planned }] = group;
    const name = `${id}_group${index}`;
    const files = group.map((file) => ({ f: file.f, uri: file.uri }));
    const checked = (cells: string): string =>
      checkedRows(
        withFolderCells(cells, form.positions, group),
        declared,
        planned,
        sourceFile.settings,
      );
    if (form.kind === 'parquet') {
      const schema = parquetSchema(form);
      reads.push({ do: 'read', name, format: 'parquet', schema, options: {}, files });
      for (const list of [byLine, joined]) list.push(checked(parquetCells(name, form)));
      continue;
    }
    const read = { do: 'read', format: 'text', schema: 'value STRING', files } as const;
    reads.push({ ...read, name, options: {} });
    const text = { view: name, form, firstLine: planned.firstLine };
    if (form.json) {
      // No string of JSON holds a line break.
      blocks.push(`SELECT * FROM (${blocksSql(text)}) |> SET breaks = false`);
      const keys = { rules: form.json, positions: form.positions };
      const rows = checkedJson(lineRecords(text, `${id}_blocks`), declared, keys, planned, checked);
      for (const list of [byLine, joined]) list.push(rows);
      continue;
    }
    joinedReads.push({ ...read, name: `${name}_lf`, options: { lineSep: '\n' }, when: breaks });
    blocks.push(blocksSql(text));
    byLine.push(checked(csvCells(lineRecords(text, `${id}_blocks`), sourceFile, form)));
    joined.push(checked(csvCells(joinedRecords(text), sourceFile, form)));
  }

  const store = { do: 'store', name: `${id}_stored`, uri } as const;
  if (blocks.length === 0) return [...reads, { ...store, sql: unionAll(byLine) }];
  return [
    ...reads,
    { do: 'view', name: `${id}_blocks`, sql: unionAll(blocks), cache: true },
    { do: 'ask', name: `${id}_survey`, sql: surveySql(`${id}_blocks`) },
    { do: 'stop', when: { answer: `${id}_survey`, column: 'unreadable' } },
    { ...store, sql: unionAll(byLine), unless: breaks },
    ...joinedReads,
    { ...store, sql: unionAll(joined), when: breaks },
  ];
}

function unionAll(queries: string[]): string {
  return queries.map((query) => `(${query})`).join(' UNION ALL ');
}

function accountSteps(input: InputToRead): SparkStep[] {
  const { id, name, declared } = input;
  const [stored, lines, tally] = [`${id}_stored`, `${id}_lines`, `${id}_tally`];
  const mayEndInNotes = { answer: tally, column: 'may_end_in_notes' };
  const code = `if(code = '${SPLIT}', 'TOO_MANY_CELLS', code)`;
  const origins = input.files.map(({ origin }) => origin);
  const values = [
    ...usedColumns(declared.columns).map(([column], at) => `v${at} AS ${d.id(column)}`),
    ...metadataSql(d, declared.columns, origins, `f - ${input.files[0]?.f ?? 0}`),
  ];
  return [
    { do: 'view', name: lines, sql: `SELECT * FROM ${stored}` },
    { do: 'ask', name: tally, sql: tallySql(lines, input) },
    { do: 'stop', when: { answer: tally, column: 'is_fatal' } },
    ...noteSteps(input).map((step) => ({ ...step, when: mayEndInNotes })),
    {
      do: 'ask',
      name: `${id}_rejects`,
      sql: `SELECT f, line, culprit, ${code}, cell FROM ${lines} WHERE ${IS_ROW} AND code IS NOT NULL ORDER BY f, line LIMIT ${LISTED_REJECTS}`,
      when: { answer: tally, column: 'has_rejects' },
    },
    { do: 'stop', when: { answer: tally, column: 'too_many_rejects' } },
    {
      do: 'view',
      name: inputRelation(name),
      sql: `SELECT ${values.join(', ')} FROM ${lines} WHERE ${IS_ROW} AND code IS NULL`,
    },
  ];
}

/** Takes the notes out of an input's lines, and counts them again. */
function noteSteps(input: InputToRead): SparkStep[] {
  const { id } = input;
  const [stored, lines, notes] = [`${id}_stored`, `${id}_lines`, `${id}_notes`];
  const spans = `slice(sort_array(collect_list(array(first_note, last_note))), 1, ${LISTED_NOTES})`;
  const kind = `if(n.f IS NULL OR kind = 'blank', kind, 'footer')`;
  return [
    { do: 'view', name: notes, sql: notesSql(stored), cache: true },
    {
      do: 'ask',
      name: notes,
      sql: `SELECT f, count(*) AS runs, ${spans} AS spans, min(CASE WHEN unclear THEN first_note END) AS unclear FROM ${notes} GROUP BY f`,
    },
    {
      do: 'view',
      name: lines,
      sql: `SELECT /*+ BROADCAST(n) */ s.* EXCEPT (kind), ${kind} AS kind FROM ${stored} s LEFT JOIN ${notes} n ON s.f = n.f AND line BETWEEN first_note AND last_note`,
    },
    { do: 'ask', name: `${id}_tally`, sql: tallySql(lines, input) },
  ];
}

/** One row for each file, with all that is counted in it. */
function tallySql(lines: string, { declared, maxRejectRatio }: InputToRead): string {
  const fatalLine = `CASE WHEN kind IN (${[...FATAL, ...JSON_FATAL].map((kind) => d.text(kind)).join(', ')}) THEN line END`;
  const isSplit = `${IS_ROW} AND code = '${SPLIT}'`;
  const isSound = `${IS_ROW} AND (code IS NULL OR culprit IS NOT NULL)`;
  const counts = [
    'f, sum(span) AS lines',
    `count_if(${IS_ROW}) AS rows_read, count_if(${IS_ROW} AND code IS NOT NULL) AS rejected`,
    `min(${fatalLine}) AS fatal_line, min_by(kind, ${fatalLine}) AS fatal`,
    `count_if(kind = 'header') AS headers, ${lineOf('min', `kind = 'header'`)} AS first_header`,
    `${lineOf('max', `kind LIKE '%note'`)} > if(count_if(kind = 'header') > 0, 0, coalesce(${lineOf('max', `kind = 'row'`)}, 0)) AS may_end_in_notes`,
    // DuckDB lets a row that looks split pass after a good row with as many cells.
    `CASE WHEN max(CASE WHEN ${isSound} THEN surplus END) >= min(CASE WHEN ${isSplit} THEN surplus END) THEN ${lineOf('min', isSplit)} END AS unclear_split`,
    ...doubtsSql(IS_ROW),
    ...evidenceTallies(declared.columns),
  ];
  const share = `try_divide(double(sum(rejected) OVER ()), double(sum(rows_read) OVER ()))`;
  const allowedInFile = Math.max(MOSTLY_REJECTS.share, maxRejectRatio);
  const isBadFile = `rows_read >= ${MOSTLY_REJECTS.rows} AND try_divide(double(rejected), double(rows_read)) > double('${allowedInFile}')`;
  return (
    `SELECT *, fatal IS NOT NULL AS is_fatal, rejected > 0 AS has_rejects, ` +
    `${share} > double('${maxRejectRatio}') OR (${isBadFile}) AS too_many_rejects ` +
    `FROM (SELECT ${counts.join(', ')} FROM ${lines} GROUP BY f) ORDER BY f`
  );
}
