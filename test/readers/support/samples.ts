/** The sample inputs of the six jobs as tables, with a few names made awkward. */
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { birds } from '../../../functions/birds/job';
import { chargepoints } from '../../../functions/chargepoints/job';
import { clients } from '../../../functions/clients/job';
import { councils } from '../../../functions/councils/job';
import { trees } from '../../../functions/trees/job';
import { vehicles } from '../../../functions/vehicles/job';
import { packageRoot } from '../../../shared/core/package-root';
import { runOn } from '../../support/run';

export interface Table {
  header: string[];
  rows: string[][];
}

export const ACCENTED = ' é€ 5" x';
export const QUOTED = ' a,b;c|d\te\n"f" g';

/**
 * `awkward` are two names that reach the output, and get the two endings above. `filler` is a row
 * of the file `large` that can be repeated without hiding the others.
 */
export const samples = [
  {
    job: councils,
    awkward: ['Eastmoor', 'Highfell'],
    large: 'property_avg_price.csv',
    filler: ['Nowhere', '1', '1'],
  },
  {
    job: chargepoints,
    awkward: ['ZX00101', 'ZX00207'],
    large: 'charging_events.csv',
    filler: ['1', 'ZZ1', '', '', '', '', '1', '1'],
  },
  {
    job: birds,
    awkward: ['Ash Warbler', 'Copper Teal'],
    large: 'birds.csv',
    filler: ['Wren', 'Any', '1990', '1'],
  },
  {
    job: clients,
    awkward: ['client1@example.com', 'client2@example.com'],
    large: 'client_data.csv',
    filler: ['99', 'A', 'B', 'c@example.com', 'Peru'],
  },
  {
    job: vehicles,
    awkward: ['van-02', 'truck-07'],
    large: 'vehicles_observed_efficiency.csv',
    filler: ['van-99', '30'],
  },
  {
    job: trees,
    awkward: ['10 Quarry Ln', 'Cherry Plum'],
    large: 'street_trees.csv',
    filler: ['0', '', '', 'Undocumented', ''],
  },
].map((sample) => ({ ...sample, name: sample.job.name, tables: tablesOf(sample) }));

function tablesOf({ job, awkward: [first, second] }): Record<string, Table> {
  const folder = join(packageRoot(), 'data', job.name);
  const names = readdirSync(folder, { recursive: true, encoding: 'utf8' });
  const twist = (cell) => cell.replace(first, first + ACCENTED).replace(second, second + QUOTED);
  return Object.fromEntries(
    names
      .filter((name) => name.endsWith('.csv'))
      .map((name) => {
        const [header, ...rows] = parse(readFileSync(join(folder, name)));
        return [name, { header, rows: rows.map((row) => row.map(twist)) }];
      }),
  );
}

/** What must not depend on how the files were saved. */
export async function resultOf(job, files, settings = {}) {
  const run = await runOn(job, files, settings);
  const total = (count) => run.inputs.reduce((sum, input) => sum + input[count], 0);
  const bytes = (name) => [name, run.bytes(name).toString('latin1')];
  return {
    run,
    result: run.error ?? {
      outputs: Object.fromEntries(Object.keys(job.outputs).map(bytes)),
      rowsRead: total('rowsRead'),
      rowsRejected: total('rowsRejected'),
    },
  };
}
