import { integer, text } from '../../shared/job/columns';
import { defineJob } from '../../shared/job/job';
import * as t from '../../shared/transforms';
import { lines, runOn } from '../support/run';

const on = { on: 'id' } as const;
const inEast = (people) => t.filter(people, (r) => r.area.eq('east'));

async function warningsOf(query, ...strays: string[]) {
  const job = defineJob({
    name: 'joined',
    description: 'Orders and who placed them',
    inputs: {
      orders: { columns: { id: integer(), item: text() } },
      people: { columns: { id: integer(), area: text() } },
      areas: { columns: { area: text(), size: integer() } },
    },
    outputs: { result: { query } },
  });
  const { error, warnings } = await runOn(job, {
    'orders.csv': lines('id,item', '1,a', '2,b', ...strays),
    'people.csv': lines('id,area', '1,east', '2,west'),
    'areas.csv': lines('area,size', 'east,1', 'west,2'),
  });
  return [error, ...warnings.map(({ message }) => message)].filter(Boolean);
}

describe.each([
  ['filtered', ({ people }) => inEast(people)],
  ['cut to its top', ({ people }) => t.top(people, 'id', 1)],
  [
    'filtered, and then changed',
    ({ people }) => t.lookup(t.rename(t.rename(inEast(people), { id: 'x' }), { x: 'id' }), 'id'),
  ],
  [
    'filtered, and then grouped',
    ({ people }) => t.aggregate(inEast(people), ['id'], () => ({ n: t.count() })),
  ],
  ['stacked from filtered rows', ({ people }) => t.stack(inEast(people), inEast(people))],
  [
    'joined to a filtered table',
    ({ people, areas }) => t.join(people, inEast(areas), { on: 'area' }),
  ],
])('where the other side was %s', (_, other) => {
  const query = (inputs) => t.join(inputs.orders, other(inputs), on);

  it('a key whose partner was left out gets no warning', async () => {
    expect(await warningsOf(query)).toEqual([]);
  });

  it('a key that never had a partner still gets one', async () => {
    expect(await warningsOf(query, '9,c')).toEqual([expect.stringMatching(/1 id value: "9"\./)]);
  });
});

it('says nothing of a key that was counted from filtered rows', async () => {
  const counts = (people) => t.aggregate(inEast(people), [], () => ({ id: t.count() }));

  expect(await warningsOf(({ orders, people }) => t.leftJoin(orders, counts(people), on))).toEqual(
    [],
  );
});
