import { TABLES_ROOT } from '../keys';

/**
 * The prefix of everything that a job has cached from the tables that it reads. The cache holds cells of those
 * tables, such as the keys of groups. It can be deleted at any time. `tablesRoot` is the `prefix` of the tables'
 * location, which is empty for a local folder.
 */
export function cachePrefix(job: string, tablesRoot: string = TABLES_ROOT): string {
  return `${tablesRoot}${job}/_cache/`;
}
