import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Manifest } from '../../shared/schema/documents';
import { MANIFEST_FILE } from '../../shared/runs/keys';
import { ours, peer, PEERS } from '../contenders';
import { EVENTS_FILE, gzipped, rewritten, ROWS_PER_BAD_ROW, totalled } from '../inputs/irregular';
import { script } from '../programs';
import type { Contender } from '../race';
import { inputOf, ratio, type Scenario, sizeText } from './scenario';

const CLEAN = 'clean';
const BAD_ROWS = '0.1% bad rows';
const SEMICOLONS = 'semicolons and decimal commas';
const WINDOWS = 'Windows-1252';
const TOTAL = 'a last row of totals';
const GZIP = 'gzipped';
const UNPACK = 'unpacking alone';

const LIMIT = 1.3;
const RUNS = 5;

export const irregular: Scenario = {
  name: 'irregular',
  title: (size) => `${sizeText(size)}, in irregular forms`,
  jobs: ['chargepoints'],
  targets: [
    ...[BAD_ROWS, SEMICOLONS, WINDOWS, TOTAL].map((form) => ratio(form, CLEAN, 'at most', LIMIT)),
    {
      ...ratio(`(${GZIP} − ${UNPACK})`, CLEAN, 'at most', LIMIT),
      value: (of) => (of(GZIP).seconds - of(UNPACK).seconds) / of(CLEAN).seconds,
    },
  ],
  async contenders({ job, size }) {
    const clean = await inputOf(job, size);
    const packed = await gzipped(clean);
    const unpack = [process.execPath, await script('probes/unpack')];
    const form = async (name: string, input: string, agreesWith?: string): Promise<Contender> => ({
      ...(await ours({ job, input, runs: RUNS })),
      name,
      agreesWith,
    });
    const twin = { job, input: await rewritten(clean, 'accented-utf-8'), runs: 0 };
    return [
      await form(CLEAN, clean),
      { ...(await form(BAD_ROWS, await rewritten(clean, 'bad-rows'), CLEAN)), after: checkRejects },
      await form(SEMICOLONS, await rewritten(clean, 'semicolons'), CLEAN),
      await form(WINDOWS, await rewritten(clean, 'windows-1252'), PEERS.duckdb),
      await form(TOTAL, await totalled(clean), CLEAN),
      await form(GZIP, packed, CLEAN),
      { name: UNPACK, runs: RUNS, command: () => [...unpack, join(packed, `${EVENTS_FILE}.gz`)] },
      await peer('duckdb', twin),
    ];
  },
};

/** The answer alone would not show a bad row that was dropped without being counted. */
export function checkRejects(out: string, rowsPerBadRow = ROWS_PER_BAD_ROW): void {
  const { inputs } = JSON.parse(readFileSync(join(out, MANIFEST_FILE), 'utf8')) as Manifest;
  for (const { rowsRead, rowsRejected } of inputs) {
    const planted = Math.floor(rowsRead / (rowsPerBadRow + 1));
    if (rowsRejected !== planted) {
      throw new Error(`${rowsRejected} rows were rejected, where ${planted} are bad.`);
    }
  }
}
