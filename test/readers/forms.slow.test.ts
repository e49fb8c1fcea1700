import { inputOfPath } from '../../shared/runs/batch/membership';
import { clean, csv, fileForms, rowForms } from './support/forms';
import { ACCENTED, QUOTED, resultOf, samples } from './support/samples';

const forms = {
  ...Object.fromEntries(
    Object.entries(rowForms).map(([name, write]) => [
      name,
      (table) => Buffer.concat([Buffer.from(csv([table.header])), Buffer.from(write(table))]),
    ]),
  ),
  ...fileForms,
};

/** No extension says what the content is. */
const EXTENSIONS = ['.csv', '.TSV', '.txt', '.Csv'];

describe.each(samples)('$name', ({ job, tables }) => {
  async function saved(write, extension = '.csv') {
    const files = {};
    for (const [name, table] of Object.entries(tables)) {
      for (const [part, content] of [await write(table, name)].flat().entries()) {
        files[name.replace('.csv', `${part ? `_${part}` : ''}${extension}`)] = content;
      }
    }
    return files;
  }

  let expected;
  beforeAll(async () => (expected = await resultOf(job, await saved((table) => clean(table)))));

  test('accents, separators, quotes and line breaks in cells reach the output', async () => {
    const cells = await Promise.all(Object.keys(job.outputs).map(expected.run.values));
    expect(cells.flat(2)).toContainEqual(expect.stringContaining(ACCENTED));
    expect(cells.flat(2)).toContainEqual(expect.stringContaining(QUOTED));
    expect(expected.result.rowsRejected).toBe(0);
  });

  test.each(Object.keys(forms).map((name, at) => [name, EXTENSIONS[at % 4]]))(
    '%s: the same bytes as from clean files',
    async (name, extension) => {
      const { result } = await resultOf(job, await saved(forms[name], extension));
      expect(result).toEqual(expected.result);
    },
  );

  test('no header: the same bytes and a warning', async () => {
    const files = await saved(({ header, rows }, name) => {
      const input = inputOfPath(job, name) ?? Object.keys(job.inputs)[0];
      const { columns, layout = Object.keys(columns) } = job.inputs[input];
      return csv(rows.map((row) => layout.map((column) => row[header.indexOf(column)])));
    });
    const { result, run } = await resultOf(job, files);
    expect(result).toEqual(expected.result);
    expect(run.codes).toContain('NO_HEADER');
  });
});
