import * as z from 'zod';
import type { Warning } from '../../shared/core/errors';
import { defineJob, type Instructions, type Job } from '../../shared/job/job';
import { nearest, quoted } from '../../shared/core/names';
import { inputTable } from '../../shared/job/plan-job';
import { type Expr, join, type Table } from '../../shared/transforms';
import { inputs } from './inputs';
import {
  invalidInstructions,
  parseInstructionFile,
  type InstructionFile,
} from './instruction-file';

/** The clients, and their cards. */
type Sides = [master: Table, joining: Table];

const FILE = 'instructions.json';

const sensitiveColumns = Object.values(inputs).flatMap(({ columns }) =>
  Object.entries(columns).flatMap(([name, { type }]) => (type === 'sensitive' ? [name] : [])),
);

/** An instruction file in a batch, where the bucket decides what is read and where it is saved. */
export const instructions: Instructions = {
  file: FILE,
  apply(content) {
    const file = parseInstructionFile(content, FILE);
    return { job: instructedJob(file, FILE), warnings: ignoredInABatch(file) };
  },
};

/** The clients job as an instruction file describes it. `source` names the file in messages. */
export function instructedJob(file: InstructionFile, source: string): Job {
  let chartLabel: string | undefined;
  try {
    const unread = Object.entries(inputs).map(([name, input]) => inputTable(name, input));
    const { columns } = follow(file, unread as Sides);
    chartLabel = [renamed(file, 'cc_t'), renamed(file, 'country')].find((name) => name in columns);
  } catch (error) {
    // The transforms refuse a column that is missing or doubled with a TypeError, as do we.
    throw error instanceof TypeError ? invalidInstructions(source, error.message) : error;
  }
  const { open, save } = file;
  return defineJob({
    name: 'clients',
    description: `Clients with their cards, as ${source} asks`,
    params: {
      countries: z
        .array(z.string().trim().min(1))
        .min(1)
        .optional()
        .describe("Replaces the file's filter."),
    },
    defaults: {
      inputs: {
        client_data: { header: open?.client_data?.header },
        clients_cards: { header: open?.clients_cards?.header },
      },
    },
    inputs,
    outputs: {
      client_data: {
        format: save?.file_type,
        header: save?.header,
        query: ({ client_data, clients_cards }, { countries }) =>
          follow(withCountries(file, countries), [client_data, clients_cards]),
      },
    },
    chart:
      chartLabel === undefined
        ? undefined
        : { title: `Cards by ${chartLabel}`, output: 'client_data', label: chartLabel },
  });
}

function withCountries(file: InstructionFile, country: string[] | undefined): InstructionFile {
  return country ? { ...file, transform: { ...file.transform, filter: { country } } } : file;
}

/** Filter, drop and rename, each on whichever side has the column; then the join. */
function follow(file: InstructionFile, [clients, cards]: Sides): Table {
  const { filter = {}, drop_columns = [], rename_columns = [] } = file.transform ?? {};
  let sides: Sides = [clients.lookup('id'), cards];
  const change = (
    step: string,
    wanted: string,
    how: (side: Table, name: string) => Table,
  ): void => {
    const name = findColumn(sides, step, wanted);
    sides = sides.map((side) =>
      Object.hasOwn(side.columns, name) ? how(side, name) : side,
    ) as Sides;
  };

  for (const [wanted, values] of Object.entries(filter)) {
    change('transform.filter', wanted, (side, name) => keep(side, name, values));
  }
  for (const wanted of new Set(drop_columns)) {
    if (isSensitive(wanted)) continue;
    change('transform.drop_columns', wanted, (side, name) => side.drop([name]));
  }
  for (const { from, to } of rename_columns) {
    refuseSensitive('transform.rename_columns', to);
    change('transform.rename_columns', from, (side, name) => side.rename({ [name]: to }));
  }
  const id = renamed(file, 'id');
  return joinSides(sides, file.join ?? { master: id, joining: id });
}

function keep(side: Table, name: string, values: (string | number)[]): Table {
  const written = values.map(String);
  if (side.columns[name] === 'text') {
    // A bitcoin address is an id, in which letter case matters.
    return side.filterBy(name, written, { ignoreCase: name !== 'btc_a' });
  }
  if (!written.every((value) => /^[+-]?\d+$/.test(value) && Number.isSafeInteger(Number(value)))) {
    throw new TypeError(`transform.filter.${name} must list whole numbers.`);
  }
  return side.filterBy(name, written.map(Number));
}

function joinSides([clients, cards]: Sides, keys: { master: string; joining: string }): Table {
  const on = findColumn([clients], 'join.master', keys.master);
  const other = findColumn([cards], 'join.joining', keys.joining);
  const keyed = on === other ? cards : cards.derive((card) => ({ [on]: card[other] as Expr }));
  return join(clients, keyed, { on });
}

/** The column's own spelling. As in Spark, letter case does not matter. */
function findColumn(sides: Table[], step: string, wanted: string): string {
  refuseSensitive(step, wanted);
  const names = [...new Set(sides.flatMap(({ columns }) => Object.keys(columns)))];
  const found = names.find((name) => sameName(name, wanted));
  if (found !== undefined) return found;
  const guess = nearest(wanted, names);
  throw new TypeError(
    `${step} names ${quoted(wanted)}, but there is no such column at that step. ` +
      (guess === undefined ? `Use one of ${names.join(', ')}.` : `Did you mean ${quoted(guess)}?`),
  );
}

/** What a column is called once every rename is done. */
function renamed({ transform }: InstructionFile, original: string): string {
  return (transform?.rename_columns ?? []).reduce(
    (name, { from, to }) => (sameName(from, name) ? to : name),
    original,
  );
}

function sameName(a: string, b: string): boolean {
  return a.toLowerCase() === b.toLowerCase();
}

function isSensitive(wanted: string): boolean {
  return sensitiveColumns.some((name) => sameName(name, wanted));
}

function refuseSensitive(step: string, name: string): void {
  if (!isSensitive(name)) return;
  throw new TypeError(
    `${step} names ${quoted(name)}, which is sensitive and is never read. ` +
      'It may stand in drop_columns only.',
  );
}

function ignoredInABatch({ config, open, save }: InstructionFile): Warning[] {
  const ignored = Object.entries({
    'config.master': config?.master,
    'open.client_data.path': open?.client_data?.path,
    'open.clients_cards.path': open?.clients_cards?.path,
    'save.path': save?.path,
    'save.mode': save?.mode,
  }).flatMap(([key, value]) => (value === undefined ? [] : [key]));
  if (ignored.length === 0) return [];
  const message = `${FILE} sets ${ignored.join(', ')}, which only codac-app follows. A batch reads its own files and replaces its own outputs.`;
  return [{ code: 'IGNORED_INSTRUCTIONS', message }];
}
