import { gzipSync } from 'node:zlib';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { chargepoints } from '../../../functions/chargepoints/job';
import { clients } from '../../../functions/clients/job';
import { compileSparkScript } from '../../../shared/engines/spark/spark-script';
import { readSparkResult } from '../../../shared/engines/spark/result';
import { HEAD_BYTES } from '../../../shared/readers/csv/layout';
import { resolveSettings } from '../../../shared/job/settings';
import { ask, folderWith, lines } from '../../support/run';

const WORK = 's3://bucket/work/1';
const EVENTS = lines('CPID,PluginDuration', 'A,1');
const settings = resolveSettings(chargepoints);

function remote(name: string, content: string | Buffer, input = 'events') {
  const bytes = Buffer.from(content);
  const read = jest.fn(async (start, end) => bytes.subarray(start, end));
  return { input, name, uri: `s3://bucket/in/${name}`, bytes: bytes.length, read };
}
const compile = (...files) => compileSparkScript(chargepoints, settings, files, WORK);
const allSteps = ({ steps = [] }) => steps.flatMap((step) => [step, ...allSteps(step)]);
const stepsOf = (plan, kind) => allSteps(plan).filter((step) => step.do === kind);

async function parquetOf(sql) {
  const path = join(folderWith(), 'made.parquet');
  await ask(`COPY (${sql}) TO '${path}'`);
  return readFileSync(path);
}

describe('a plan', () => {
  it('is plain JSON, and writes only under its work folder', async () => {
    const plan = await compile(remote('a.csv', gzipSync(EVENTS)));

    expect(JSON.parse(JSON.stringify(plan))).toEqual(plan);
    const targets = allSteps(plan).flatMap((step) =>
      'to' in step ? step.to : 'uri' in step ? step.uri : [],
    );
    expect(new Set(targets)).toEqual(
      new Set(['copies/0.gz', 'rows/0', 'output/0'].map((path) => `${WORK}/${path}`)),
    );
  });

  it('takes 500 different headers in an input, and refuses more before it grows', async () => {
    const files = Array.from({ length: 501 }, (_, nth) =>
      remote(`${nth}.csv`, lines(`CPID,PluginDuration,Day ${nth}`, 'A,1,x')),
    );

    expect((await compile(...files.slice(1))).files).toHaveLength(500);
    await expect(compile(...files)).rejects.toThrow(/events have over 500 different headers/);
  });

  it('needs only the head and the tail of a large file', async () => {
    const rows = 'SELECT md5(i::VARCHAR) AS CPID, i AS PluginDuration FROM range(150000) t(i)';
    const files = [
      remote('a.csv', EVENTS + 'B,2\n'.repeat(1e6)),
      remote('b', await parquetOf(rows)),
    ];

    await compile(...files);

    for (const { read, bytes } of files) {
      const total = read.mock.calls.reduce((sum, [start, end]) => sum + end - start, 0);
      expect([total < HEAD_BYTES + 300_000, bytes > 1.5 * HEAD_BYTES]).toEqual([true, true]);
    }
  });

  it('has as many steps for 2,500 files that are alike as for one', async () => {
    const many = Array.from({ length: 2500 }, (_, at) => remote(`${at}.csv`, EVENTS));

    const [large, small] = [await compile(...many), await compile(many[0])];

    expect(allSteps(large)).toHaveLength(allSteps(small).length);
    expect(stepsOf(large, 'read')[0].files).toHaveLength(2500);
  });

  it.each([
    ['a.csv', false, false],
    ['a.csv.gz', true, false],
    ['a [1]*.csv', false, false],
    ['a.csv', true, true],
    ['a.CSV.GZ', true, true],
    ['a.csv.gz', false, true],
    ['a.bz2', false, true],
    ['a 12:00.csv', false, true],
  ])('given %s, gzipped: %s, copies it first: %s', async (name, gzip, copies) => {
    const plan = await compile(remote(name, gzip ? gzipSync(EVENTS) : EVENTS));

    expect(stepsOf(plan, 'copy')).toHaveLength(Number(copies));
    const [{ uri }] = stepsOf(plan, 'read')[0].files;
    expect([uri.startsWith(WORK), uri.endsWith('.gz')]).toEqual([copies, gzip]);
  });

  it('holds no cell of a file, even of one with no header', async () => {
    const files = [
      remote('people.csv', lines('1,Ann,Smithson,ann@a.test,France'), 'client_data'),
      remote('cards.csv', lines('1,b,visa,4111111111111111'), 'clients_cards'),
    ];

    const plan = await compileSparkScript(clients, resolveSettings(clients), files, WORK);

    expect(JSON.stringify(plan)).not.toMatch(/smithson|4111|ann@/i);
  });

  it.each([
    ['EMPTY_FILE', async () => ''],
    ['NOT_TEXT', async () => 'binary\x01\0'],
    ['MISSING_COLUMN', async () => lines('CPID,Duration', 'A,1')],
    ['UNSUPPORTED_FORMAT', async () => gzipSync(gzipSync(EVENTS))],
    ['DAMAGED_FILE', async () => gzipSync(EVENTS).subarray(0, -9)],
    ['DAMAGED_FILE', async () => (await parquetOf('SELECT 1 AS CPID')).subarray(0, -20)],
    ['SPARK_UNSUPPORTED_FORMAT', async () => 'PK\x03\x04 a workbook'],
    ['SPARK_UNSUPPORTED_FORMAT', async () => gzipSync(await parquetOf('SELECT 1 AS CPID'))],
    ['SPARK_UNSUPPORTED_ENCODING', async () => Buffer.from(`\ufeff${EVENTS}`, 'utf16le')],
    ['SPARK_UNSUPPORTED_ENCODING', async () => Buffer.from(`${EVENTS}Z\xfcrich,1`, 'latin1')],
    ['SPARK_UNSUPPORTED_TYPE', () => parquetOf('SELECT 1e7 AS CPID, 1 AS PluginDuration')],
    ['SPARK_UNSUPPORTED_TYPE', () => parquetOf('SELECT uuid() AS CPID, 1 AS PluginDuration')],
  ])('is refused with %s, naming the file (%#)', async (code, content) => {
    await expect(compile(remote('odd.csv', await content()))).rejects.toMatchObject({
      code,
      message: expect.stringContaining('odd.csv'),
    });
  });
});

describe('a result', () => {
  const answer = (row) => ({ columns: Object.keys(row), rows: [Object.values(row)] });
  const sound = () => ({
    formatVersion: 1,
    answers: {
      input0_plain: answer({ f: '0', rows_read: '0', has_odd: 'true', misplaced: '0' }),
      input0_survey: answer({ f: '0', lines: '2', misplaced: '0' }),
      input0_tally: answer({ f: '0', lines: '1', rows_read: '1', rejected: '0' }),
      output0_counts: answer({ written: '1', escaped: '0' }),
      output0_preview: answer({ id: 'A', most: '1.0', mean: '1.0' }),
      chart: answer({ label: 'A', size: '1.0E7' }),
    },
    parts: { output0: [`${WORK}/output/0/part-0`] },
  });
  const read = async (result) =>
    readSparkResult(chargepoints, settings, await compile(remote('a.csv', EVENTS)), result);

  it('reads as an outcome', async () => {
    expect(await read(sound())).toMatchObject({
      ok: true,
      files: [{ name: 'a.csv', rowsRead: 1, rowsRejected: 0 }],
      outputs: [{ name: 'durations', rows: 1, parts: [`${WORK}/output/0/part-0`] }],
      chart: { bars: [{ label: 'A', value: 1e7 }] },
    });
  });

  it.each([
    ['is not one', /not one that the driver wrote/, (result) => delete result.answers],
    ['ends early for no reason', /lacks chart/, (result) => delete result.answers.chart],
    ['has lost a line', /do not add up/, ({ answers }) => (answers.input0_tally.rows[0][1] = '0')],
    ['has passed over a file', /do not add up/, ({ answers }) => (answers.input0_survey.rows = [])],
    [
      'shared a task between blocks',
      /do not add up/,
      ({ answers }) => (answers.input0_survey.rows[0][2] = '7'),
    ],
    [
      'has no count of a file',
      /lacks input0_survey/,
      ({ answers }) => {
        answers.input0_plain.rows = [];
        delete answers.input0_survey;
      },
    ],
    [
      'began a file in mid-task',
      /task of its own/,
      ({ answers }) => (answers.input0_plain.rows[0][3] = '7'),
    ],
    ['names a part elsewhere', /outside/, ({ parts }) => (parts.output0 = [`${WORK}0/x`])],
  ])('is a fault, never an outcome, when it %s', async (_, message, spoil) => {
    const result = sound();
    spoil(result);

    await expect(read(result)).rejects.toThrow(message);
  });
});
