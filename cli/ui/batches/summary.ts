/** Sorts and counts a job's batches. The summary is computed once for each change, not for each request. */
import { shortened } from '../../../shared/report/wording';
import type { BatchRow, Figures, History, Page, State, Tally } from '../api';

const PAGE_SIZE = 50;
const DETAIL_LENGTH = 200;
const URGENCY: Record<State, number> = {
  failed: 0,
  held: 0,
  running: 1,
  waiting: 2,
  succeeded: 3,
  retracted: 3,
};

export interface Summary extends Pick<Tally, 'counts' | 'succeededAt'> {
  revision: number;
  /** Oldest first. */
  byTime: BatchRow[];
  /** Failed or held, running, waiting and then all other batches, with the newest first in each group. */
  byUrgency: BatchRow[];
  running: BatchRow[];
}

export function summarise(rows: BatchRow[], revision: number): Summary {
  const byTime = rows
    .map((row) => ({ ...row, detail: row.detail && shortened(row.detail, DETAIL_LENGTH) }))
    .sort((a, b) => a.updatedAt - b.updatedAt || (a.batch < b.batch ? -1 : 1));

  const counts = {
    all: rows.length,
    failed: 0,
    held: 0,
    running: 0,
    waiting: 0,
    succeeded: 0,
    retracted: 0,
    unusual: 0,
  };
  let succeededAt: number | undefined;
  for (const row of byTime) {
    counts[row.state]++;
    if (row.unusual) counts.unusual++;
    if (row.succeededAt) succeededAt = Math.max(succeededAt ?? 0, row.succeededAt);
  }
  const byUrgency = byTime.toReversed().sort((a, b) => URGENCY[a.state] - URGENCY[b.state]);
  const running = byUrgency.filter(({ state }) => state === 'running');
  return { revision, counts, succeededAt, byTime, byUrgency, running };
}

/** `filter` is a state, `unusual`, or empty for all. `search` is a part of the name. */
export function select({ byUrgency }: Summary, filter: string, search: string): BatchRow[] {
  const wanted = search.toLowerCase();
  return byUrgency.filter(
    ({ batch, state, unusual }) =>
      (filter === 'unusual' ? unusual : filter === '' || filter === state) &&
      batch.toLowerCase().includes(wanted),
  );
}

/** Returns the page that contains row `wanted`, or the last page if that row no longer exists. */
export function pageOf<Row>(rows: Row[], wanted: number, pageSize = PAGE_SIZE): Page<Row> {
  const page = Math.floor(Math.min(wanted || 0, rows.length - 1) / pageSize);
  const offset = Math.max(0, page) * pageSize;
  return { rows: rows.slice(offset, offset + pageSize), offset, total: rows.length, pageSize };
}

export function historyOf({ byTime }: Summary): History {
  const ended = byTime.filter(
    ({ state, figures }) => state === 'failed' || state === 'held' || figures,
  );
  const column = (name: keyof Figures): (number | null)[] =>
    ended.map(({ figures }) => figures?.[name] ?? null);
  return {
    batches: ended.map(({ batch }) => batch),
    times: ended.map(({ updatedAt }) => updatedAt),
    rows: column('rows'),
    rejects: column('rejects'),
    milliseconds: column('milliseconds'),
    unusual: Object.fromEntries(
      ended.flatMap(({ state, detail, unusual }, at) => {
        const reason = state === 'held' ? detail : unusual;
        return reason ? [[at, reason]] : [];
      }),
    ),
  };
}
