import fc from 'fast-check';
import { rejectReasons } from '../../shared/readers/reject-codes';
import { renderReport } from '../../shared/report/report';
import * as wording from '../../shared/report/wording';

/** A run in which every piece of text that comes from outside is `word`. */
function summaryOf(word, changes = {}) {
  const readAs = { container: 'xlsx', gzip: false, reader: 'direct', sheet: word };
  return {
    job: word,
    description: word,
    batch: word,
    status: {
      state: 'failed',
      missing: [],
      error: { code: word, message: word },
      updatedAt: '2026-12-01T09:30:00.123Z',
    },
    inputs: [{ name: word, key: word, bytes: 10, readAs, rowsRead: 1234, rowsRejected: 1 }],
    outputs: [
      {
        name: word,
        format: 'csv',
        columns: [{ name: word, type: 'text' }],
        rows: 1,
        escapedCells: 0,
        preview: [[word]],
      },
      { name: word, columns: [{ name: word }, { name: word }], rows: 1, preview: [[word, null]] },
    ],
    warnings: [{ code: word, message: word }],
    rejects: [{ file: word, line: 2, column: word, code: word, value: word }],
    chart: { title: word, bars: [{ label: word, value: 1 }] },
    manifest: { engine: 'duckdb', params: { [word]: word }, timings: { total: 12 } },
    ...changes,
  };
}

const tagsOf = (page) => page.match(/<[^>]*>/g);
const textOf = (page) => page.replace(/<style>[^]*<\/style>|<[^>]*>/g, ' ').replace(/\s+/g, ' ');

it('promises no rows of a result whose preview an erasure removed', () => {
  const emptied = { ...summaryOf('all').outputs[0], rows: 128, preview: [] };
  const commit = { ...emptied, mode: 'append', version: 1, added: 128, changed: 0, removed: 0 };
  const text = textOf(renderReport(summaryOf('x', { outputs: [emptied], tables: [commit] })));
  expect(text).toContain('This batch has 128 rows for the table.');
  expect(text).not.toContain('The first 0');
});

it('has the same tags whatever text the run holds', () => {
  const pieces = ['<', '>', '"', "'", '&', '</td>', '<script>', '<!--', '</title>', 'a', '\0'];
  const plain = tagsOf(renderReport(summaryOf('plain')));
  fc.assert(
    fc.property(fc.string({ unit: fc.constantFrom(...pieces), minLength: 1 }), (word) => {
      expect(tagsOf(renderReport(summaryOf(word)))).toEqual(plain);
    }),
    { seed: 1 },
  );
});

it.each([
  ['a single value as a figure', 1, '</strong>'],
  ['more as a table', 2, '</td>'],
])('shows %s, with its markup as it was written', (_, rows, end) => {
  const summary = summaryOf('<b>&amp;');
  summary.outputs = [{ ...summary.outputs[0], rows }];
  expect(renderReport(summary)).toContain(`>&lt;b&gt;&amp;amp;${end}`);
});

it('has no script, names no address, and forbids both', () => {
  const page = renderReport(summaryOf('plain'));
  expect(page).not.toMatch(/<script|\bon\w+=|\/\/|url\(|@import/);
  expect(page).toContain('content="default-src &#39;none&#39;;');
});

it.each([
  ['NOT_A_NUMBER', rejectReasons.NOT_A_NUMBER],
  ['NO_YEAR', 'The row failed the job&#39;s check &quot;no year&quot;'],
  ['constructor', 'The row failed the job&#39;s check &quot;constructor&quot;'],
])('puts the reject code %s into words', (code, words) => {
  const rejects = [{ file: 'a.csv', line: 7, column: 'n', code, value: null }];
  expect(textOf(renderReport(summaryOf('x', { rejects })))).toContain(`${words} a.csv, line 7, n`);
});

it.each([
  [['left', 'right'], 'has a file for: left, right'],
  [[], 'has a _READY file'],
])('says what a waiting batch lacks: %j', (missing, words) => {
  const status = { state: 'waiting', missing, error: null, updatedAt: '' };
  expect(textOf(renderReport(summaryOf('x', { status })))).toContain(words);
});

it.each([
  ['in proportion', [10, 5], ['0.00%+100.00%', '0.00%+50.00%']],
  ['from a shared zero', [3, -1], ['25.00%+75.00%', '0.00%+25.00%']],
  ['with no length for zeros', [0], ['0.00%+0.00%']],
  ['only for finite values', [2, NaN], ['0.00%+100.00%']],
])('draws bars %s', (_, values, bars) => {
  const chart = { title: 't', bars: values.map((value) => ({ label: 'l', value })) };
  const drawn = renderReport(summaryOf('x', { chart })).matchAll(/x="(.*?)"\s+width="(.*?)"/g);
  expect([...drawn].map(([, x, width]) => `${x}+${width}`)).toEqual(bars);
});

it('stays small for the largest batch, and keeps its counts exact', () => {
  const one = summaryOf('x');
  const many = (item) => Array(10_000).fill(item);
  const page = renderReport({
    ...one,
    inputs: many({ ...one.inputs[0], rowsRejected: 3 }),
    rejects: many({ ...one.rejects[0], value: 'v'.repeat(100_000) }),
    warnings: many(one.warnings[0]),
  });
  expect(page.length).toBeLessThan(40_000);
  expect(textOf(page)).toMatch(/Rows read 12,340,000 .* 30,000 rows set aside .* the first 10,000/);
  expect(textOf(page)).toContain('And 9,950 more files.');
});

it.each([
  ['formatNumber', 1234567.891, '1,234,567.89'],
  ['formatNumber', -0.0012345, '-0.00123'],
  ['formatBytes', 0, '0 B'],
  ['formatBytes', 1_250_000, '1.3 MB'],
  ['formatDuration', 999.7, '1.0 s'],
  ['formatDuration', 119_800, '2 min 0 s'],
  ['formatTime', '2026-12-01T09:30:00.123Z', '2026-12-01 09:30:00 UTC'],
  [
    'describeReading',
    {
      container: 'csv',
      gzip: true,
      encoding: 'utf-8',
      delimiter: ';',
      decimal: ',',
      headerLine: 3,
    },
    'gzipped CSV, UTF-8, separated by semicolons, decimal commas, header on line 3',
  ],
])('%s(%j) is %s', (name, value, text) => {
  expect(wording[name](value)).toBe(text);
});
