/** One person to erase, the others who must stay, and a search that shares no code with the erasure. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { gunzipSync } from 'node:zlib';
import { DuckDBInstance } from '@duckdb/node-api';
import { fromBufferPromise } from 'yauzl';
import { folderWith } from '../../support/run';

export const EMAIL = "aa.o'quill@example.com";

/** Her address sorts first and her name last, so both are in the files' statistics. She has a rejected row too. */
export const TRACES = /quill|zzyzx|31st of Smarch/i;

const HEADER = 'id,email,name,region,born,spent\n';

export const DAYS = {
  'day-1': `${HEADER}1,${EMAIL},Zzyzx,north,1990-01-01,10\n2,bo@example.com,Bo,north,1991-01-01,20\n3,cy@example.com,Cy,south,,30\n`,
  'day-2':
    `${HEADER}1, AA.O'Quill@Example.com,Zzyzx,north,1990-01-01,11\n1,${EMAIL},Zzyzx,north,31st of Smarch,12\n` +
    `2,bo@example.com,Bo,north,1991-01-01,21\n4,di@example.com,Di,south,never,40\n5,ed@example.com,Ed,south,,50\n`,
  'day-3': `${HEADER}6,flo@example.com,Flo,east,,60\n7,gus@example.com,Gus,east,soon,70\n`,
};

const decoded = new Map<string, Promise<string>>();
let database: ReturnType<typeof DuckDBInstance.create>;

/** All the text of a file, with Parquet, gzip and workbooks decoded. */
export function textOf(body: Buffer): Promise<string> {
  const raw = body.toString('latin1');
  if (!decoded.has(raw))
    decoded.set(
      raw,
      decode(body).then((text) => `${text}\n${raw}`),
    );
  return decoded.get(raw);
}

async function decode(body: Buffer): Promise<string> {
  const start = body.toString('latin1', 0, 4);
  if (start.startsWith('\x1f\x8b')) return textOf(gunzipSync(body));
  if (start === 'PK\x03\x04') {
    const zip = await fromBufferPromise(body);
    const texts = [];
    for await (const entry of zip.eachEntry())
      texts.push(await buffer(await zip.openReadStreamPromise(entry)));
    return texts.join('\n');
  }
  if (start !== 'PAR1') return body.toString();
  const path = join(folderWith(), 'file.parquet');
  writeFileSync(path, body);
  const connection = await (await (database ??= DuckDBInstance.create())).connect();
  const rows = await connection.runAndReadAll(`SELECT to_json(t)::VARCHAR FROM '${path}' t`);
  connection.closeSync();
  return rows.getRows().join('\n');
}

/** The keys whose names or contents match. */
export async function keysWith(pattern: RegExp, files: Iterable<[key: string, body: Buffer]>) {
  const found = new Set<string>();
  for (const [key, body] of files)
    if (pattern.test(key) || pattern.test(await textOf(body))) found.add(key);
  return [...found].sort();
}
