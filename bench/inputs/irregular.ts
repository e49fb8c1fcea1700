/** The clean chargepoints file, as people also save it. */
import { appendFileSync, copyFileSync, createReadStream, createWriteStream } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { literal, withDatabase } from '../database';
import { cached } from './generate';

export const EVENTS_FILE = 'charging_events.csv';
export const ROWS_PER_BAD_ROW = 1_000;

const BAD_ROWS = [
  '1,AN30000,2021-06-01,08:00:00,2021-06-01,09:30:00,7.2,unknown',
  '2,AN30001,2021-06-01,08:00:00,2021-06-01,06:30:00,7.2,-1.5',
  '3,,2021-06-01,08:00:00,2021-06-01,09:30:00,7.2,1.5',
  '4,AN30002,2021-06-01,08:00:00,2021-06-01,09:30:00,7,2,1.5',
  '5,AN30003,2021-06-01,08:00:00',
];

/** One charge point in ten gets an accent in its id, where a misreading changes the answer. */
const accented = (line: string): string => line.replace(/,AN(\d+0),/, ',ÅN$1,');

/** Each rewrites a line. The header's number is 0. */
const FORMS = {
  // Added to the good rows, so that the answer stays that of the clean file.
  'bad-rows': {
    encoding: 'utf8',
    rewrite(line, number) {
      if (number === 0 || number % ROWS_PER_BAD_ROW !== 0) return line;
      return `${BAD_ROWS[(number / ROWS_PER_BAD_ROW) % BAD_ROWS.length] ?? ''}\n${line}`;
    },
  },
  semicolons: {
    encoding: 'utf8',
    rewrite: (line) => line.replaceAll(',', ';').replaceAll('.', ','),
  },
  // Å is the same byte in Latin-1, which Node can write, as in Windows-1252.
  'windows-1252': { encoding: 'latin1', rewrite: accented },
  'accented-utf-8': { encoding: 'utf8', rewrite: accented },
} satisfies Record<string, Form>;

interface Form {
  encoding: BufferEncoding;
  rewrite(line: string, number: number): string;
}

/** The folder of the clean batch in another form. */
export function rewritten(clean: string, name: keyof typeof FORMS): Promise<string> {
  const form: Form = FORMS[name];
  const recipe = [form.encoding, form.rewrite.toString(), ROWS_PER_BAD_ROW, ...BAD_ROWS].join();
  return beside(clean, name, recipe, (folder) =>
    pipeline(
      createReadStream(join(clean, EVENTS_FILE), { encoding: 'utf8', highWaterMark: 2 ** 20 }),
      async function* (chunks: AsyncIterable<string>) {
        let number = 0;
        let unfinished = '';
        for await (const chunk of chunks) {
          const lines = (unfinished + chunk).split('\n');
          unfinished = lines.pop() ?? '';
          const text = lines.map((line) => `${form.rewrite(line, number++)}\n`).join('');
          yield Buffer.from(text, form.encoding);
        }
      },
      createWriteStream(join(folder, EVENTS_FILE)),
    ),
  );
}

/** With a last row that adds up the energy and the durations. */
export function totalled(clean: string): Promise<string> {
  return beside(clean, 'total', '', async (folder) => {
    const path = join(folder, EVENTS_FILE);
    copyFileSync(join(clean, EVENTS_FILE), path);
    const [sums = []] = await withDatabase((database) =>
      database(
        `SELECT round(fsum(Energy), 1), round(fsum(PluginDuration), 2) FROM read_csv(${literal(path)})`,
      ),
    );
    appendFileSync(path, `Total,,,,,,${sums.map(Number).join()}\n`);
  });
}

export function gzipped(clean: string): Promise<string> {
  return beside(clean, 'gzip', '', (folder) =>
    pipeline(
      createReadStream(join(clean, EVENTS_FILE)),
      createGzip(),
      createWriteStream(join(folder, `${EVENTS_FILE}.gz`)),
    ),
  );
}

function beside(
  clean: string,
  form: string,
  recipe: string,
  fill: (folder: string) => Promise<void>,
): Promise<string> {
  const name = basename(clean).replace(/@.*/, `-${form}`);
  return cached(dirname(clean), name, basename(clean) + recipe, fill);
}
