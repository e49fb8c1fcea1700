/** The steps that account for each of an input's stored records, and stop where it fails the run. */
import type { Input } from '../../../job/job';
import { MOSTLY_REJECTS } from '../../../readers/accounts';
import { LISTED_REJECTS } from '../../../readers/reject-codes';
import { spark as d } from '../../../sql/dialects/spark';
import type { SparkStep } from '../steps';
import { evidenceTallies } from './evidence';
import { FATAL, IS_ROW } from './text/csv';
import { JSON_FATAL } from './text/json';
import { LAST_ROW, lineOf } from './text/line-of';
import { notesSql } from './text/notes';
import { SPLIT } from './text/row-validator';
import { doubtsSql } from './text/table-end';

/** For how many runs of notes in a file a warning gives the lines. */
const LISTED_NOTES = 10;

export interface InputToTally {
  declared: Input;
  /** What the names of its views and answers start with. */
  id: string;
  maxRejectRatio: number;
}

/** From the view `<id>_stored`, they make `<id>_lines`, in which notes are no longer rows. */
export function tallySteps(input: InputToTally): SparkStep[] {
  const { id } = input;
  const [lines, tally] = [`${id}_lines`, `${id}_tally`];
  const code = `if(code = '${SPLIT}', 'TOO_MANY_CELLS', code)`;
  return [
    { do: 'view', name: lines, sql: `SELECT * FROM ${id}_stored` },
    { do: 'ask', name: tally, sql: tallySql(lines, input) },
    { do: 'stop', when: { answer: tally, column: 'is_fatal' } },
    { do: 'steps', steps: noteSteps(input), when: { answer: tally, column: 'may_end_in_notes' } },
    {
      do: 'ask',
      name: `${id}_rejects`,
      sql: `SELECT f, line, culprit, ${code}, cell FROM ${lines} WHERE ${IS_ROW} AND code IS NOT NULL ORDER BY f, line LIMIT ${LISTED_REJECTS}`,
      when: { answer: tally, column: 'has_rejects' },
    },
    { do: 'stop', when: { answer: tally, column: 'too_many_rejects' } },
  ];
}

/** Takes the notes out of an input's lines, and counts them again. */
function noteSteps(input: InputToTally): SparkStep[] {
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
function tallySql(lines: string, { declared, maxRejectRatio }: InputToTally): string {
  const fatalLine = `CASE WHEN kind IN (${[...FATAL, ...JSON_FATAL].map((kind) => d.text(kind)).join(', ')}) THEN line END`;
  const isSplit = `${IS_ROW} AND code = '${SPLIT}'`;
  const isSound = `${IS_ROW} AND (code IS NULL OR culprit IS NOT NULL)`;
  const counts = [
    'f, sum(span) AS lines',
    `sum(if(kind = 'plain', span, int(${IS_ROW}))) AS rows_read, count_if(${IS_ROW} AND code IS NOT NULL) AS rejected`,
    `min(${fatalLine}) AS fatal_line, min_by(kind, ${fatalLine}) AS fatal`,
    `count_if(kind = 'header') AS headers, ${lineOf('min', `kind = 'header'`)} AS first_header`,
    `${lineOf('max', `kind LIKE '%note'`)} > if(count_if(kind = 'header') > 0, 0, coalesce(${LAST_ROW}, 0)) AS may_end_in_notes`,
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
