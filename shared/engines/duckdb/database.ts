/** Opens DuckDB in memory, which it does on a thread of its own while the caller goes on. */
import { forLater } from '../../core/parallel';
import { binding } from './binding';

export interface Database {
  instance: binding.Database;
  /** Its first. */
  connection: binding.Connection;
  /** Its process will end soon after it is used. */
  isLast?: boolean;
}

const OPTIONS = {
  threads: '1',
  autoinstall_known_extensions: 'false',
  autoload_known_extensions: 'false',
  enable_external_file_cache: 'false',
  preserve_insertion_order: 'false',
};

let spare: Promise<Database> | undefined;

/** For a process that will soon need a database and then end, and has other things to do first. */
export function openAhead(): void {
  spare ??= forLater(open().then((database) => ({ ...database, isLast: true })));
}

/** An empty database with one thread, which is the caller's to close. */
export function openDatabase(): Promise<Database> {
  const opening = spare ?? open();
  spare = undefined;
  return opening;
}

async function open(): Promise<Database> {
  const config = binding.create_config();
  for (const [name, value] of Object.entries(OPTIONS)) binding.set_config(config, name, value);
  const instance = await binding.open(':memory:', config);
  return { instance, connection: await binding.connect(instance) };
}
