import { NUMERIC_CELLS, numericCells } from '../support/numeric-cells';
import { lines, runOn } from '../support/run';

it('reads every digit of a cell, or rejects its row', async () => {
  const run = await runOn(...numericCells, { maxRejectRatio: 1 });

  const found = new Map([
    ...run
      .csv()
      .trimEnd()
      .split('\n')
      .slice(1)
      .map((line) => line.split(',')),
    ...run.rejects.map(({ line, code }) => [String(line - 2), code]),
  ] as [string, string][]);
  expect(NUMERIC_CELLS.map(([cell], at) => [cell, found.get(String(at))])).toEqual(NUMERIC_CELLS);
});

it('reads decimal commas', async () => {
  const run = await runOn(numericCells[0], {
    'rows.csv': lines('at;amount', '0;1,5', '1;-0,25', '2;1.234,50'),
  });

  expect(run.csv()).toBe('at,amount\n0,1.50\n1,-0.25\n2,1234.50\n');
});
