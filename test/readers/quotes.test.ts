import { text } from '../../shared/job/columns';
import { lines } from '../support/run';
import { readBothWays as read } from './support/read';

it.each([
  ['"Ann" ', 'Ann'],
  [' "Ann ""A."" Lee"', 'Ann "A." Lee'],
  ['"Ann" "Lee"', 'Ann Lee'],
  ['"the "Ann" of it"', '"the "Ann" of it"'],
  ['5" of ""rain""', '5" of ""rain""'],
])('reads the cell %s as %s', async (cell, value) => {
  const result = await read(
    { one: text(), two: text() },
    lines('one,two', `${cell},${cell}`, 'a,b'),
  );
  expect(result.rows).toContainEqual([value, value]);
});

it('counts the rows below a header that has an odd number of quotes', async () => {
  const { files } = await read({ one: text() }, lines('"one";"two ;"three"', '"a";"b"', '"c";"d"'));
  expect(files).toMatchObject([{ rowsRead: 2, rowsRejected: 0 }]);
});
