import { cpSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { describeWithReference, referenceFolders } from '../support/reference';
import { bucketline, codacApp, filesIn, folderWith, read } from './support';

const CLIENTS = '1,Ann,Quill,ann@example.org,France\n2,Bo,Quill,bo@example.org,Spain\n';
const CARDS = '1,1Aa,visa,4111111111111111\n2,1Bb,jcb,4111111111111111\n';
const data = {
  'people.csv': `id,first_name,last_name,email,country\n${CLIENTS}`,
  '_cards.txt': `id,btc_a,cc_t,cc_n\n${CARDS}`,
};
const open = { client_data: { path: 'people.csv' }, clients_cards: { path: '_cards.txt' } };
const EVERYTHING =
  'id,email,country,btc_a,cc_t\n1,ann@example.org,France,1Aa,visa\n2,bo@example.org,Spain,1Bb,jcb\n';

async function follow(instructions, flags: string[] = [], files = {}) {
  const cwd = folderWith({
    ...data,
    'app.json': JSON.stringify({ open, ...instructions }),
    ...files,
  });
  const result = await codacApp([...flags, 'app.json'], { cwd });
  return { ...result, cwd, part: (name = 'part-00000.csv') => read(cwd, 'client_data', name) };
}

it('filters, drops and renames in that order, on whichever input has the column', async () => {
  const { part, cwd } = await follow({
    transform: {
      filter: { cc_t: ['VISA'], id: ['1', 2] },
      drop_columns: ['cc_t', 'last_name', 'Email'],
      rename_columns: [
        { from: 'id', to: 'key' },
        { from: 'btc_a', to: 'cc_t' },
      ],
    },
    join: { master: 'key', joining: 'key' },
  });
  expect(part()).toBe('key,country,cc_t\n1,France,1Aa\n');
  expect(filesIn(cwd, 'client_data')).toEqual(['_SUCCESS', 'part-00000.csv']);
  expect(read(cwd, 'codac-app.log')).toMatch(/INFO Wrote client_data: 1 row/);
});

it('lets the flags replace the paths, the whole filter and the master', async () => {
  const { part } = await follow(
    {
      config: { master: 'yarn' },
      open: { client_data: { path: 'gone.csv' } },
      transform: { filter: { cc_t: ['none'] } },
    },
    '--client_data people.csv --clients_cards cards -c France -c Spain -m local[4]'.split(' '),
    { 'cards/part-0.csv': data['_cards.txt'] },
  );
  expect(part()).toBe(EVERYTHING);
});

it('reads and writes without headers', async () => {
  const { part } = await follow(
    {
      open: { ...open, client_data: { path: 'people.csv', header: 'false' } },
      save: { header: 'false' },
    },
    [],
    { 'people.csv': CLIENTS },
  );
  expect(part()).toBe(EVERYTHING.replace(/.*\n/, ''));
});

const earlier = { 'out/part-00003-spark.csv': 'old', 'out/notes.txt': 'mine' };

it.each([
  ['overwrite', 'parquet', 0, ['_SUCCESS', 'notes.txt', 'part-00000.parquet']],
  ['append', 'csv', 0, ['_SUCCESS', 'notes.txt', 'part-00003-spark.csv', 'part-00004.csv']],
  ['ignore', 'csv', 0, ['notes.txt', 'part-00003-spark.csv']],
  ['error', 'csv', 1, ['notes.txt', 'part-00003-spark.csv']],
])('saves to a folder that exists with the mode %s', async (mode, file_type, exit, files) => {
  const { code, cwd } = await follow({ save: { path: 'out', mode, file_type } }, [], earlier);
  expect([code, filesIn(cwd, 'out')]).toEqual([exit, files]);
});

it('leaves no _SUCCESS when saving fails halfway', async () => {
  const { code, cwd } = await follow({ save: { path: 'out', mode: 'overwrite' } }, [], {
    'out/_SUCCESS': '',
    'out/part-00000.csv/in-the-way': '',
  });
  expect([code === 0, existsSync(join(cwd, 'out/_SUCCESS'))]).toEqual([false, false]);
});

it('leaves earlier results as they were when a run fails, and keeps its rejects', async () => {
  const { code, cwd } = await follow({ save: { path: 'out', mode: 'overwrite' } }, [], {
    ...earlier,
    '_cards.txt': `${data['_cards.txt']}three,1Cc,visa,4111111111111111\n`,
  });
  expect([code, filesIn(cwd, 'out')]).toEqual([1, ['notes.txt', 'part-00003-spark.csv']]);
  expect(read(cwd, 'codac-app.rejects.csv')).toMatch(/cards.txt,4,id,NOT_A_NUMBER,\n/);
  expect(read(cwd, 'codac-app.log')).toMatch(/ERROR TOO_MANY_REJECTS: .*line 4 of .*cards.txt/);
});

it.each([
  [
    'WARNING UNMATCHED_KEYS',
    { 'people.csv': `${data['people.csv']}77123,C,D,c@a.test,Spain\n` },
    '77123',
  ],
  [
    'WARNING UNMATCHED_VALUE',
    { 'people.csv': data['people.csv'].replace('Spain', 'Spainn') },
    'Spainn',
  ],
  [
    'ERROR CONFLICTING_KEY',
    { 'people.csv': `${data['people.csv']}77123,C,D,c,Spain\n77123,C,D,d,Spain\n` },
    '77123',
  ],
  ['ERROR MISSING_COLUMN', { 'people.csv': 'id,Ann,Quill,emails,country\n' }, 'emails'],
])('logs %s without the cell that it shows on the terminal', async (entry, files, cell) => {
  const { stderr, cwd } = await follow({}, ['-c', 'Spain'], files);
  expect(stderr).toContain(cell);
  expect(read(cwd, 'codac-app.log')).not.toContain(cell);
  expect(read(cwd, 'codac-app.log')).toContain(entry);
});

it('does not overwrite its own input', async () => {
  const files = { 'out/part-00000.csv': data['people.csv'] };
  const flags = ['--client_data', 'out/part-00000.csv'];
  const { code, cwd } = await follow({ save: { path: 'out', mode: 'overwrite' } }, flags, files);
  expect([code, read(cwd, 'out', 'part-00000.csv')]).toEqual([1, data['people.csv']]);
});

it.each([
  [{ transform: { filter: { cc_n: ['4111111111111111'] } } }, /"cc_n", which is sensitive/],
  [{ transform: { rename_columns: [{ from: 'Last_Name', to: 'x' }] } }, /is sensitive/],
  [{ transform: { rename_columns: [{ from: 'email', to: 'cc_n' }] } }, /is sensitive/],
  [{ join: { master: 'first_name', joining: 'btc_a' } }, /is sensitive/],
  [{ transform: { drop_columns: ['emial'] } }, /"emial".*Did you mean "email"/],
  [{ transform: { filter: { id: ['one'] } } }, /must list whole numbers/],
  [{ transform: { rename_columns: [{ from: 'email', to: 'country' }] } }, /Two columns/],
  [{ transform: { drop_columns: ['id'] } }, /join.master names "id"/],
  [{ save: { filetype: 'csv' } }, /did you mean "file_type"/],
  [{ open: {} }, /Set open.client_data.path/],
])('refuses %j', async (instructions, message) => {
  const { code, stdout, stderr, cwd } = await follow(instructions);
  expect({ code, stdout, stderr }).toEqual({
    code: 1,
    stdout: '',
    stderr: expect.stringMatching(message),
  });
  expect(stderr + read(cwd, 'codac-app.log')).not.toContain('4111');
  expect(existsSync(join(cwd, 'client_data'))).toBe(false);
});

it('does not quote a data file that is given as the instruction file', async () => {
  const { code, stderr } = await codacApp(['cards.csv'], {
    cwd: folderWith({ 'cards.csv': 'Quill,4111' }),
  });
  expect([code, stderr]).toEqual([1, expect.stringContaining('not valid JSON')]);
  expect(stderr).not.toMatch(/Quill|4111/);
});

it('follows instructions.json in a batch, and warns of what only codac-app follows', async () => {
  const instructions = {
    open,
    transform: { filter: { country: ['Spain'] }, drop_columns: ['email'] },
    save: { path: 'elsewhere', mode: 'append', header: 'false' },
  };
  const cwd = folderWith({
    'in/dataset_one.csv': data['people.csv'],
    'in/dataset_two.csv': data['_cards.txt'],
    'in/instructions.json': JSON.stringify(instructions),
  });
  const { stderr } = await bucketline(['run', 'clients', 'in', '--out', 'out'], { cwd });
  expect(read(cwd, 'out', 'client_data', 'part-00000.csv')).toBe('2,Spain,1Bb,jcb\n');
  expect(stderr).toMatch(/warning: .*save.path, save.mode.*IGNORED_INSTRUCTIONS/);
  expect(existsSync(join(cwd, 'elsewhere'))).toBe(false);
});

describeWithReference('with the real instruction file and inputs', () => {
  const { folder, input } = referenceFolders.find(({ name }) => name === 'clients')!;

  async function written(...flags: string[]) {
    const cwd = folderWith();
    cpSync(input, join(cwd, 'source_data'), { recursive: true });
    await codacApp([...flags, join(folder, 'codac_app.json')], { cwd });
    return read(cwd, 'client_data', 'part-00000.csv');
  }

  it('writes the published output', async () => {
    expect(await written()).toBe(read(folder, 'published', 'client_data.csv'));
  });

  it('gives 509 rows for France', async () => {
    expect((await written('-c', 'France')).trimEnd().split('\n').slice(1)).toHaveLength(509);
  });
});
