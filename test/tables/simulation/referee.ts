import { readSnapshot } from '../../../shared/tables/delta/log';
import { TableFolder } from '../../../shared/tables/folder';
import type { Entry } from '../../../shared/tables/ledger';
import type { MemoryStore } from '../../storage/memory-store';
import { canonical, modelOf, type Row } from '../support/model';
import { toyTableEngine } from './toy';

const RETENTION_MS = 7 * 86_400_000;

interface Version {
  paths: string[];
  rows: string;
  /** When the next version took its place. */
  until: number;
}

/** Replays each table's log by itself, and notes every breach of a guarantee. */
export class Referee {
  readonly breaches: string[] = [];
  writes = 0;
  /** By batch, every set of good rows that it has been sent. */
  readonly sent = new Map<string, Set<string>>();
  private readonly versions = new Map<string, Version[]>();

  constructor(
    private readonly bucket: MemoryStore,
    private readonly tables: Record<string, object>,
    private readonly tally: (what: string) => void,
    private readonly onCommit: (key: string) => void,
  ) {}

  breach(what: string) {
    this.breaches.push(what);
  }

  onWrite(kind: string, key: string) {
    if (!key.startsWith('work/')) this.writes += 1;
    const [, table, path] = /^tables\/shop\/(\w+)\/(.*)/.exec(key) ?? [];
    if (table === undefined) return;
    if (kind === 'delete') {
      this.tally(
        path.startsWith('_delta_log') ? 'a log that was cleaned' : 'a file that was cleaned',
      );
      if (this.retained(table).some(([, { paths }]) => paths.includes(path)))
        this.breach(`removed a file in use: ${key}`);
    } else if (path.includes('.checkpoint.')) this.tally('a checkpoint');
    else if (/^_delta_log\/\d+\.json$/.test(path)) this.checkCommit(table, key);
  }

  hasCommit(table: string) {
    return this.versions.has(table);
  }

  /** Whether a table has had these rows, at any version. */
  hasHeld(table: string, rows: string[]) {
    return this.versions.get(table)?.some((version) => version.rows === String(rows));
  }

  rowsNow(table: string) {
    return this.versions.get(table)?.at(-1)?.rows ?? '';
  }

  /** Once all is quiet, each table must be that of these batches, and each retained version readable. */
  async checkOutcome(batches: Map<string, Row[]>) {
    for (const [table, rules] of Object.entries(this.tables)) {
      const expected = String(canonical(modelOf(rules, batches)));
      if (this.rowsNow(table) !== expected)
        this.breach(
          `ended with the wrong rows in ${table}: ${this.rowsNow(table)}, not ${expected}`,
        );
      const folder = new TableFolder(
        { store: this.bucket, prefix: 'tables/', engine: toyTableEngine },
        'shop',
        table,
      );
      for (const [version, { paths }] of this.retained(table)) {
        const found = await readSnapshot(folder, version).then(
          (snapshot) => [...snapshot.files.keys()],
          String,
        );
        if (String([found].flat().sort()) !== String(paths.toSorted()))
          this.breach(`cannot read version ${version}: ${found}`);
      }
    }
  }

  private retained(table: string) {
    const since = this.bucket.now() - RETENTION_MS;
    return [...(this.versions.get(table) ?? []).entries()].filter(
      ([, { until }]) => until >= since,
    );
  }

  private read(table: string, paths: string[]): Row[] {
    return paths.flatMap((path) => {
      const rows = this.bucket.json(
        `tables/shop/${table}/${path}`.replace(`${table}/_bucketline/`, `_bucketline/${table}/`),
      );
      if (rows === null) this.breach(`named a file that is not there: ${path}`);
      return rows ?? [];
    });
  }

  /** Every version is the table of some good upload of each of its batches: no row is lost or doubled. */
  private checkCommit(table: string, key: string) {
    const versions = this.versions.get(table) ?? [];
    if (Number(/(\d+)\.json$/.exec(key)[1]) !== versions.length)
      return this.breach(`committed out of turn: ${key}`);
    const actions = this.bucket
      .text(key)
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    const last = versions.at(-1);
    const paths = [
      ...(last?.paths ?? []).filter((path) => !actions.some(({ remove }) => remove?.path === path)),
      ...actions.flatMap(({ add }) => add?.path ?? []),
    ];
    const rows = String(canonical(this.read(table, paths)));
    if (last) last.until = this.bucket.now();
    this.versions.set(table, [...versions, { paths, rows, until: Infinity }]);

    const root = `tables/shop/_bucketline/${table}/`;
    const { configuration } = actions.find(({ metaData }) => metaData).metaData;
    const entries = [configuration['bucketline.ledgerBase'], configuration['bucketline.ledger']]
      .filter(Boolean)
      .flatMap((number) => this.bucket.json(`${root}ledgers/${number}.json`).batches);
    const batches = new Map<string, Row[]>();
    for (const [batch, { own }] of [...new Map<string, Entry>(entries)].filter(
      ([, entry]) => entry?.own,
    )) {
      const listed = this.bucket.json(`${root}batches/${own.id}/files.json`)?.files ?? [];
      batches.set(
        batch,
        this.read(
          table,
          listed.map(({ path }) => path),
        ),
      );
      if (!this.sent.get(batch)?.has(String(canonical(batches.get(batch)))))
        this.breach(`holds rows that ${batch} never had`);
    }
    if (rows !== String(canonical(modelOf(this.tables[table], batches))))
      this.breach(`lost or doubled a row: ${key}`);
    const { operation, bucketline } = actions[0].commitInfo;
    this.tally(`a commit: ${bucketline?.action ?? operation}`);
    this.onCommit(key);
  }
}
