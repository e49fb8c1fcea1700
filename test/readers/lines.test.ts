import { defineJob, fileName, text } from '../../index';
import { runOn } from '../support/run';

const jobOf = (line = text({ trim: false }), more = {}) =>
  defineJob({
    name: 'log',
    description: '',
    defaults: { escapeFormulas: false, maxRejectRatio: 1 },
    inputs: { log: { lines: true, columns: { line, file: fileName(), ...more } } },
    outputs: { all: { format: 'parquet', query: ({ log }) => log.select(['line']) } },
  });

const LINES = ['"quoted"', '# no comment', 'Total', 'a, "b', 'line', 'x;y\tz ', 'é" 😀'];

it.each([
  ['line feeds', `${LINES.join('\n')}\n`],
  ['CR LF, a byte-order mark and blank lines', `\ufeff${LINES.join('\r\n\r\n')}`],
  ['UTF-16', Buffer.from(`\ufeff${LINES.join('\n')}`, 'utf16le')],
])('takes each line as it is, with %s', async (_, content) => {
  const run = await runOn(jobOf(), { 'access.log': content });

  expect((await run.values()).slice(1).flat()).toEqual(LINES);
  expect(run.warnings).toEqual([]);
});

it('numbers a rejected line, whichever chunk it ends in', async () => {
  const line = text({ checks: { BAD: (value) => value.ne('bad') } });

  const run = await runOn(jobOf(line), { 'a.txt': `${'x'.repeat(65_535)}\r\n\r\nbad\r\n` });

  expect(run.rejects).toMatchObject([{ line: 3, code: 'BAD' }]);
});

it('needs one text column', () => {
  expect(() => jobOf(text(), { other: text() })).toThrow('exactly one text() column');
});
