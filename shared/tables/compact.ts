/** Joins small files. Only those of about one size are joined, so that a row is rewritten a few times in all. */
import type { DataFile } from './delta/actions';
import { rowsIn } from './delta/stats';
import type { TableFolder } from './folder';
import { TOMBSTONES } from './modes';
import type { FileChanges, TableState } from './state';

/** So many files of one partition and one order of magnitude are joined. */
const CROWD = 10;

/** A file is small while it is below both of these. */
const SMALL = { rows: 100_000, bytes: 16 * 2 ** 20 };

/** What one compaction reads at most. The next commit's goes on from there. */
const MOST_BYTES = 2 ** 29;

export function isFragmented({ snapshot, ledger }: TableState): boolean {
  return crowdsOf(snapshot.files.values()).length + crowdsOf(ledger.tombstones).length > 0;
}

export async function compact(
  folder: TableFolder,
  { snapshot, layout, ledger }: TableState,
): Promise<FileChanges & { tombstones: DataFile[] }> {
  const join = async (files: Iterable<DataFile>, into?: string): Promise<FileChanges> => {
    const { added, removed }: FileChanges = { added: [], removed: [] };
    let budget = MOST_BYTES;
    for (const crowd of crowdsOf(files)) {
      const taken = crowd.filter(({ size }) => (budget -= size) >= 0);
      if (taken.length < 2) break;
      const joined = await folder.lake.bench.rewrite(layout, await folder.fetch(taken));
      added.push(...(await folder.save(joined, layout.schema, into)));
      removed.push(...taken);
    }
    return { added, removed };
  };
  const buried = await join(ledger.tombstones, TOMBSTONES);
  const tombstones = [
    ...ledger.tombstones.filter((file) => !buried.removed.includes(file)),
    ...buried.added,
  ];
  return { ...(await join(snapshot.files.values())), tombstones };
}

function crowdsOf(files: Iterable<DataFile>): DataFile[][] {
  const groups = new Map<string, DataFile[]>();
  for (const file of files) {
    const rows = rowsIn([file]);
    if (rows >= SMALL.rows || file.size >= SMALL.bytes) continue;
    const id = JSON.stringify([Object.entries(file.partitionValues).sort(), String(rows).length]);
    if (!groups.get(id)?.push(file)) groups.set(id, [file]);
  }
  return [...groups.values()].filter(({ length }) => length >= CROWD);
}
