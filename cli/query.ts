import { type Command, InvalidArgumentError } from 'commander';
import type { VersionChoice } from '../shared/runs/tables/query';
import { examples } from './support/help';
import { withProgress } from './support/progress';
import { type TableFlags, withLakeFlags } from './support/remote-flags';
import { printAnswer } from './support/results';

export function addQueryCommand(program: Command): void {
  const command = program
    .command('query')
    .description("Query the tables in DuckDB's SQL, each named <job>.<table>")
    .argument('<sql>', 'one query')
    .option(
      '--at <version>',
      'an earlier version: 3 or, among several tables, orders.current=3',
      addVersion,
    )
    .option('--json', 'print the columns and the rows as JSON');
  withLakeFlags(command)
    .addHelpText(
      'after',
      examples(
        'bucketline query "show tables" --tables tables',
        'bucketline query "select count(*) from orders.current" --tables tables',
        'bucketline query "from orders.current where id = 7" --at 3 --local',
      ),
    )
    .action(query);
}

async function query(sql: string, flags: TableFlags & { at?: VersionChoice[] }): Promise<void> {
  const { withTableLocation } = await import('./lake/place.js');
  const { queryStoredTables } = await import('../shared/runs/tables/query.js');
  const answer = await withTableLocation(flags, (place, release) =>
    withProgress(({ step }) => {
      step('Querying');
      return queryStoredTables(place, sql, flags.at, { onFetched: release });
    }),
  );
  printAnswer(answer, flags.json);
}

function addVersion(text: string, earlier: VersionChoice[] = []): VersionChoice[] {
  const [, title, version] = /^(?:(.+)=)?(\d{1,15})$/.exec(text.replaceAll('"', '')) ?? [];
  if (version !== undefined) return [...earlier, { title, version: Number(version) }];
  throw new InvalidArgumentError("Give a version's number, alone or as <job>.<table>=<number>.");
}
