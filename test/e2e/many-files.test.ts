/** The memory that a batch takes does not grow with its files, measured on the built command. */
import { chmodSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { bin, folderWith, start } from '../cli/support';
import { ask } from '../support/run';

jest.setTimeout(300_000);

const REPORT_MEMORY = `data:text/javascript,process.on('exit', () => console.error('peak', process.resourceUsage().maxRSS))`;

/** What the garbage collector's timing, and each file's name and counts, may add. */
const SLACK_MIB = 120;

type Content = (nth: number) => string | Buffer;

/** Runs chargepoints on so many files, as on a function with 512 MiB, whose heap Lambda limits too. */
async function run(
  count: number,
  content: Content,
  engine: string,
): Promise<{ peakMib: number; stderr: string }> {
  // It stands in for Spark, so that what is measured is the making of the plan.
  const home = folderWith({ 'bin/spark-submit': '#!/bin/sh\nexit 3\n' });
  chmodSync(join(home, 'bin/spark-submit'), 0o755);
  const folder = folderWith();
  for (let nth = 0; nth < count; nth++)
    writeFileSync(join(folder, `events_${nth}.csv`), content(nth));
  const command = ['run', 'chargepoints', folder, '--out', folderWith(), '--engine', engine];
  const args = [
    '--max-old-space-size=460',
    '--import',
    REPORT_MEMORY,
    bin('bucketline'),
    ...command,
  ];
  const env = { BUCKETLINE_MEMORY_MB: '512', SPARK_HOME: home };
  const { stderr } = await start(process.execPath, args, { env }).ended;
  rmSync(folder, { recursive: true });
  return { peakMib: Number(/^peak (\d+)$/m.exec(stderr)?.[1]) / 1024, stderr };
}

let parquetFile: string;
beforeAll(async () => {
  const path = join(folderWith(), 'made.parquet');
  const row = `SELECT 'A00000' AS CPID, 1 AS PluginDuration`;
  await ask(`COPY (${row}) TO '${path}' (COMPRESSION uncompressed)`);
  parquetFile = readFileSync(path, 'latin1');
});

// Each file differs from the others, since copies count once.
const ofKib = (kib: number, title = ''): Content => {
  const rows = `A,${'x'.repeat(1019)},1\n`.repeat(kib);
  return (nth) => `${title}CPID,Note,PluginDuration\nA${nth},x,1\n${rows}`;
};
const measures = Array.from(
  { length: 1990 },
  (_, at) => `The measure with the number ${at}`,
).join();
const wide: Content = (nth) => `CPID,PluginDuration,${measures}\nA${nth},1${',1'.repeat(1990)}\n`;
const unlike: Content = (nth) => `CPID,PluginDuration,Day ${nth}\nA,1,x\n`;
const parquet: Content = (nth) =>
  Buffer.from(parquetFile.replaceAll('A00000', `A${String(nth).padStart(5, '0')}`), 'latin1');

test.each([
  [300, 'of 2 MB', 'duckdb', ofKib(2000)],
  [300, 'of 1 MB under a title', 'duckdb', ofKib(1000, 'Events\n')],
  [10_000, 'of 30 KB', 'duckdb', ofKib(30)],
  [1200, 'with a wide header', 'duckdb', wide],
  [2000, 'whose headers all differ', 'duckdb', unlike],
  [3000, 'in Parquet', 'duckdb', parquet],
  [600, 'with a wide header', 'spark', wide],
])(
  '%i files %s take about the memory of a fifth as many, on %s',
  async (count, _, engine, content) => {
    const few = await run(count / 5, content, engine);
    const many = await run(count, content, engine);

    expect(many.stderr).toContain(engine === 'spark' ? 'spark-submit ended with 3' : 'succeeded');
    expect(many.peakMib - few.peakMib).toBeLessThan(SLACK_MIB);
  },
);
