import { integer, text } from '../../shared/job/columns';
import { defineJob } from '../../shared/job/job';
import { lines, runOn } from '../support/run';

const run = (rows: string[], layout?: string[], settings?) =>
  runOn(
    defineJob({
      name: 'years',
      description: 'Columns that JavaScript reorders',
      inputs: { sales: { columns: { store: text(), 2024: integer(), 2023: integer() }, layout } },
      outputs: { all: { query: ({ sales }) => sales } },
    }),
    { 'sales.csv': lines(...rows) },
    settings,
  );

it.each([
  ['1,20,30', {}],
  ['north,20,30', {}],
  ['north,20,30', { inputs: { sales: { header: false } } }],
])('a file of %s with no header asks for a layout (%j)', async (row, settings) => {
  const { error } = await run([row], undefined, settings);

  expect(error).toEqual({ code: 'LAYOUT_NEEDED', message: expect.stringContaining('layout') });
});

it('a layout gives the cells their names, and the columns their order', async () => {
  expect((await run(['1,20,30'], ['store', '2024', '2023'])).csv()).toBe(
    'store,2024,2023\n1,20,30\n',
  );
});

it('a header needs no layout', async () => {
  expect((await run(['store,2024,2023', 'a,20,30'])).csv()).toBe('2023,2024,store\n30,20,a\n');
});
