import { text } from '../../shared/job/columns';
import { defineJob } from '../../shared/job/job';
import { lines, runOn } from '../support/run';

const [LOAD, CHANGES] = ['LOAD00000001.csv', '20260104-101500123.csv'];
const optional = text({ optional: true });
const staff = { op: optional, id: text(), name: text() };

async function read(columns, file: string, row: string) {
  const job = defineJob({
    ...{ name: 'staff', description: 'Its input as it was read' },
    inputs: { staff: { columns } },
    outputs: { all: { query: (inputs) => inputs.staff } },
  });
  const run = await runOn(job, { [file]: lines(row) }, { inputs: { staff: { header: false } } });
  return { row: run.error?.code ?? run.csv().split('\n')[1], warnings: run.warnings };
}

it.each([
  ['the declared columns', staff, 'a,Ann', ',a,Ann'],
  ['a column that the job lacks', staff, 'a,Ann,Ayr', 'TOO_MANY_REJECTS'],
  ['no column that was added later', { ...staff, town: optional }, 'a,Ann', ',a,Ann,'],
  ['the operation', staff, 'I,a,Ann', 'I,a,Ann'],
  ['the operation, and no later column', { ...staff, town: optional }, 'I,a,Ann', 'I,a,Ann,'],
  ['the id I', staff, 'I,Ann', ',I,Ann'],
])('lines up a full load that has %s', async (_, columns, row, expected) => {
  expect((await read(columns, LOAD, row)).row).toBe(expected);
});

it('warns of a change file if the job has no column for the operation', async () => {
  const { op, ...withoutOperation } = staff;
  expect((await read(withoutOperation, CHANGES, 'D,a,')).warnings).toEqual([
    { code: 'NO_HEADER', message: expect.stringMatching(/read as "id".*Make op: text/) },
  ]);
  expect(await read({ op, ...withoutOperation }, CHANGES, 'U,a,Ann,')).toEqual({
    row: 'U,a,Ann',
    warnings: [],
  });
  expect((await read({ action: op, ...withoutOperation }, CHANGES, 'U,a,Ann')).warnings).toEqual(
    [],
  );
});

it("never takes a table's new column for one that the file's path fills", async () => {
  const rowOf = async (file: string, row: string) =>
    (await read({ ...staff, file: text() }, `staff/file=one/${file}`, row)).row;
  expect(await rowOf(CHANGES, 'U,a,Ann')).toBe('U,a,Ann,one');
  expect(await rowOf(CHANGES, 'U,a,Ann,')).toBe('U,a,Ann,one');
  expect(await rowOf(CHANGES, 'U,a,Ann,Ayr')).toBe('TOO_MANY_REJECTS');
  expect(await rowOf(LOAD, 'I,a,Ann,Ayr')).toBe('TOO_MANY_REJECTS');
});
