/** Jobs, an engine and a table engine whose files hold their rows as JSON. */
import { boolean, integer } from '../../../shared/job/columns';
import { fromTable } from '../../../shared/job/from-table';
import { defineJob } from '../../../shared/job/job';
import { files } from '../../runs/simulation/toy';
import { canonical, modelOf } from '../support/model';

const columns = { id: integer(), at: integer(), amount: integer(), gone: boolean() };
const SCHEMA = [
  ...Object.entries(columns).map(([name, { type }]) => ({ name, type })),
  { name: '_batch', type: 'text' },
];

export const RULES = [
  { mode: 'append' },
  { mode: 'snapshot' },
  { mode: 'merge', key: ['id'] },
  { mode: 'merge', key: ['id'], order: 'at', deleted: 'gone' },
  { mode: 'history', key: ['id'], order: 'at' },
];

/** `shop` has tables by these rules. `follower` copies the first, and so does `mixed`, which has a file too. */
export function jobsWith(rules: object[]) {
  const query = ({ rows }) => rows;
  const tables = Object.fromEntries(rules.map((each, at) => [`t${at}`, { ...each, query }]));
  const shop = defineJob({ name: 'shop', description: '', inputs: { rows: { columns } }, tables });
  const reader = (name, more) =>
    defineJob({
      name,
      description: '',
      inputs: { rows: fromTable(shop, 't0'), ...more },
      outputs: { copy: { query } },
    });
  return { shop, follower: reader('follower'), mixed: reader('mixed', { note: { columns } }) };
}

let paths = 0;
const rowsOf = (found: { path: string }[]) =>
  found.flatMap(({ path }) => JSON.parse(String(files.get(path))));
function save(content: unknown) {
  files.set(`/toy/${++paths}`, Buffer.from(JSON.stringify(content)));
  return `/toy/${paths}`;
}
const filesOf = (rows: unknown[], more = {}) =>
  rows.length > 0 ? [{ path: save(rows), partition: {}, ...more }] : [];

/** A row with a negative amount fails the run. */
export const toyEngine = {
  name: 'duckdb',
  async run({ job, files: inputs, tables, batch }) {
    const readAs = { container: 'csv', gzip: false, reader: 'direct' };
    const accounts = inputs.map(({ input, name }) => ({
      input,
      name,
      readAs,
      rowsRead: 1,
      rowsRejected: 0,
    }));
    const findings = { files: accounts, rejects: [], warnings: [] };
    const common = { format: 'parquet', columns: SCHEMA, escapedCells: 0, preview: [] };
    if (tables?.rows) {
      const copy = {
        ...common,
        name: 'copy',
        rows: 1,
        parts: [save(canonical(rowsOf(tables.rows)))],
      };
      return { ...findings, ok: true, outputs: [copy] };
    }
    const rows = rowsOf(inputs).map((row) => ({ ...row, _batch: batch }));
    if (rows.some(({ amount }) => amount < 0)) {
      return { ...findings, ok: false, error: { code: 'BAD', message: 'An amount is negative.' } };
    }
    const outputs = Object.keys(job.tables).map((name) => ({
      ...common,
      name,
      rows: rows.length,
      parts: [save(rows)],
    }));
    return { ...findings, ok: true, outputs };
  },
};

export const toyTableEngine = {
  tempPath: async () => `/toy/${++paths}`,
  async describe(path) {
    const rows = rowsOf([{ path }]);
    const boundsOf = (name) => {
      const sorted = rows.map((row) => String(row[name])).sort();
      return [name, { nulls: 0, range: { min: sorted[0], max: sorted.at(-1) } }];
    };
    return {
      rows: rows.length,
      bytes: files.get(path).length,
      columns: Object.fromEntries(['id', '_batch'].map(boundsOf)),
    };
  },
  rewrite: async (_, given, without) =>
    filesOf(rowsOf(given).filter((row) => row._batch !== without)),

  /** Works out the touched keys afresh from the own rows, and leaves every other key as the table has it. */
  async merge(layout, { incoming, earlier, current, others }) {
    const keys = new Set(rowsOf([...incoming, ...earlier]).map(({ id }) => id));
    const fetch = (candidates) =>
      Promise.all(
        candidates.ranges.map(async (range, at) =>
          [...keys].some((id) => !range || (range.min <= id && id <= range.max))
            ? rowsOf(await candidates.fetch(at))
            : [],
        ),
      );
    const [held, rivals] = await Promise.all([fetch(current), fetch(others)]);
    const batches = new Map();
    for (const row of [...rowsOf(incoming), ...rivals.flat()].filter(({ id }) => keys.has(id))) {
      batches.set(row._batch, [...(batches.get(row._batch) ?? []), row]);
    }
    const replaced = held.flatMap((rows, at) => (rows.some(({ id }) => keys.has(id)) ? [at] : []));
    const before = replaced.flatMap((at) => held[at]);
    const after = [
      ...before.filter(({ id }) => !keys.has(id)),
      ...modelOf({ ...layout, deleted: undefined }, batches),
    ];
    const isLive = (row) => row[layout.deleted] !== true;
    const changed = Number(
      String(canonical(before.filter(isLive))) !== String(canonical(after.filter(isLive))),
    );
    const written = [
      ...filesOf(after.filter(isLive), { tombstones: false }),
      ...filesOf(
        after.filter((row) => !isLive(row)),
        { tombstones: true },
      ),
    ];
    return { replaced, written, changes: { added: 0, changed, removed: 0 } };
  },
  readCheckpoint: async (found, part) =>
    rowsOf(found.map((path) => ({ path }))).filter(
      (line) => line.startsWith('{"remove"') === (part === 'removals'),
    ),
  writeCheckpoint: async (lines) => save(lines),
};
