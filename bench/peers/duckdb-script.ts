// Usage: duckdb-script <file of SQL> <output folder> [its sub-folder]...
import { mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { withDatabase } from '../database';

const [file = '', out = '', ...folders] = process.argv.slice(2);
for (const folder of folders) mkdirSync(join(out, folder), { recursive: true });
const sql = readFileSync(file, 'utf8');
process.chdir(out);
void withDatabase((database) => database(sql));
