import { stringify } from 'csv-stringify/sync';
import fc from 'fast-check';
import { rejectsCsv } from '../../../shared/runs/publish/rejects-csv';

it('quotes cells and escapes formulas as csv-stringify does', () => {
  const text = fc.string({ unit: fc.constantFrom(...'a1 \'",;=+-@\t\r\n＝＋－＠é'), maxLength: 4 });
  const [file, code, column, value] = [text, text, fc.option(text), fc.option(text)];
  const rejects = fc.array(fc.record({ file, line: fc.nat(), column, code, value }));
  const columns = ['file', 'line', 'column', 'code', 'value'];
  const options = { header: true, columns, escape_formulas: true, quoted_match: /\r/ };
  const property = fc.property(rejects, (rows) => {
    expect(rejectsCsv(rows)).toBe(stringify(rows, options));
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});
