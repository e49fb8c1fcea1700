/** The empty files that a link's page offers to fill in. */
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { stringify } from 'csv-stringify/sync';
import { Session } from '../../shared/engines/duckdb/session';
import { writeWorkbook } from '../../shared/engines/xlsx/workbook';
import { withScratch } from '../../shared/runs/batch/scratch';
import type { FormColumn, FormInput } from '../../shared/schema/links';
import type { Field } from '../../shared/schema/schema';
import { sqlType } from '../../shared/sql/dialects/dialect';
import { duckdb as d } from '../../shared/sql/dialects/duckdb';

/** Matches a header that a spreadsheet would run as a formula. */
const FORMULA = /^\s*[-=+@\uFF1D\uFF0B\uFF0D\uFF20]/;

/** Returns a CSV file with an input's header and no rows, or undefined if a header cannot describe the layout. */
export function templateOf(input: FormInput): string | undefined {
  if (!hasTemplate(input)) return undefined;
  const { columns, delimiter } = input;
  // Escape a formula with `_`, which header matching ignores. With the usual apostrophe, the header would not match.
  const headers = columns.map(({ header }) => (FORMULA.test(header) ? `_${header}` : header));
  // Without a byte order mark (BOM), Excel reads UTF-8 as the system's default encoding.
  const bom = /[^ -~]/.test(headers.join(''));
  return stringify([headers], {
    delimiter,
    bom,
    record_delimiter: 'windows',
    quoted_match: /[,;|\t\r\n]/,
  });
}

/** Like `templateOf`, as an Excel workbook in base64. What is typed into its date columns is stored as dates. */
export async function workbookTemplateOf(input: FormInput): Promise<string | undefined> {
  const { name, columns, sheet = 1 } = input;
  // The workbook has only one sheet.
  if (!hasTemplate(input) || (typeof sheet === 'number' && sheet > 1)) return undefined;
  const stored = columns.map(fieldOf);
  const nulls = stored.map((field) => `CAST(NULL AS ${sqlType(d, field)}) AS ${d.id(field.name)}`);
  const template = {
    name: typeof sheet === 'string' ? sheet : name,
    stored,
    header: true,
    isTemplate: true,
  };
  return withScratch(async ({ work }) => {
    const [session, path] = [new Session(work, undefined, 0), join(work, 'template.xlsx')];
    try {
      await writeWorkbook(session, template, `(SELECT ${nulls.join(', ')} WHERE false)`, path);
    } finally {
      await session.close();
    }
    return readFile(path, 'base64');
  });
}

function hasTemplate({ layout, columns }: FormInput): boolean {
  return (
    layout === 'table' &&
    columns.length > 0 &&
    columns.every(({ position }) => position === undefined)
  );
}

/** Numbers get Excel's general format. A fixed number of places would hide a digit for which the row is rejected. */
function fieldOf({ header: name, type }: FormColumn): Field {
  return {
    name,
    type: type === 'text' || type === 'date' || type === 'timestamp' ? type : 'decimal',
  };
}
