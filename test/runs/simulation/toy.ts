import type { Engine, Outcome } from '../../../shared/engines/engine';
import { BucketlineError } from '../../../shared/core/errors';
import { text } from '../../../shared/job/columns';
import { defineJob } from '../../../shared/job/job';
import { environmentSecrets } from '../../../shared/secrets/secrets';
import type { Machine } from '../../../shared/runs/machine';
import type { Format } from '../../../shared/schema/results';
import type { Disk } from '../../storage/memory-store';

const columns = { word: text() };

export const toy = defineJob({
  name: 'toy',
  description: 'Copies words',
  inputs: { left: { columns }, right: { columns } },
  outputs: { words: { query: ({ left }) => left }, count: { query: ({ right }) => right } },
});

/** The local disk of every simulated function. Real I/O would make the schedules unrepeatable. */
export const files = new Map<string, Buffer>();

export const disk: Disk = {
  readFile: async (path) => files.get(path)!,
  writeFile: async (path, body) => void files.set(path, body),
};

/** A machine with that disk and these engines. Its ids count up, since listings are in the order of ids. */
export function toyMachine(engine: Engine, tableEngine?: object): Machine {
  let [runs, ids] = [0, 1e9];
  return {
    chooseEngine: () => engine,
    readAlone: async () => ({ files: [], rejects: [], warnings: [], broken: [] }),
    withTableEngine: (_, use) => use(tableEngine),
    jobDigest: () => 'toy',
    withScratch: (use) => use({ downloads: `/${++runs}`, work: `/${runs}`, freeBytes: Infinity }),
    readPart: (path, start, length) => Buffer.from(files.get(path)).subarray(start, start + length),
    checksumOf: async (path) => ({
      checksum: String(files.get(path)),
      bytes: files.get(path).length,
    }),
    secrets: environmentSecrets,
    newId: () => String(++ids),
  };
}

/** The parts of each output. `words` has one for each file, so that their number varies. */
export function answerTo(words: string[]): Record<string, string[]> {
  return { words, count: [String(words.length)] };
}

/** The files of an answer, by their keys within the batch's folder. */
export function partsOf(words: string[], format: string): [string, string][] {
  return Object.entries(answerTo(words))
    .flatMap(([name, parts]) =>
      parts.map((part, index): [string, string] => [`${name}/part-0000${index}.${format}`, part]),
    )
    .sort();
}

/** The parts of every answer that an engine has given. Any other set of parts is a mix. */
export const computed = new Set<string>();

/** A file holds one word. `odd` gives a reject, and `bad` fails the run as well. */
export function outcomeOf(
  inputs: { input: string; name: string }[],
  words: string[],
  format: Format,
  save: (name: string, content: string) => string,
): Outcome {
  const readAs = { container: 'csv', gzip: false, reader: 'direct' } as const;
  const findings = {
    files: inputs.map(({ input, name }) => ({ input, name, readAs, rowsRead: 1, rowsRejected: 0 })),
    rejects: words
      .filter((word) => /odd|bad/.test(word))
      .map((value) => ({ file: 'any', line: 1, column: null, code: 'ODD', value })),
    warnings: [],
  };
  if (words.some((word) => word.includes('bad'))) {
    return { ...findings, ok: false, error: { code: 'BAD', message: 'A word is bad.' } };
  }
  computed.add(JSON.stringify(partsOf(words, format)));
  const outputs = Object.entries(answerTo(words)).map(([name, contents]) => {
    const parts = contents.map((content, index) => save(`${name}-${index}`, content));
    return { name, format, parts, columns: [], rows: 1, escapedCells: 0, preview: [] };
  });
  return { ...findings, ok: true, outputs };
}

/** The word `dense` is too much for it, though its file is small. */
export const toyEngine: Engine = {
  name: 'duckdb',
  async run({ files: inputs, scratch, settings: { format = 'csv' } }) {
    const words = inputs.map(({ path }) => String(files.get(path)));
    if (words.some((word) => word.includes('dense'))) {
      throw new BucketlineError('OUT_OF_MEMORY', 'A word is dense.');
    }
    return outcomeOf(inputs, words, format, (name, content) => {
      files.set(`${scratch}/${name}`, Buffer.from(content));
      return `${scratch}/${name}`;
    });
  },
};

/** The plan that the simulated Glue runs. */
export async function toyPlan({ settings: { format = 'csv' }, data }, workUri: string) {
  return { format, inputs: data, workUri };
}
