import { join } from 'node:path';
import { toolsPath } from '../../infra/local/tools';
import { formatNumber } from '../../shared/report/wording';
import { literal, withDatabase } from '../database';
import { cached } from '../inputs/generate';
import { ROWS_PER_BAD_ROW } from '../inputs/irregular';
import type { Output } from '../outputs';
import { bucketlineBin } from '../programs';
import type { Contender } from '../race';
import { checkRejects } from './irregular';
import { ratio, type Scenario } from './scenario';

const CLEAN = 'clean';
const BAD_ROWS = '0.1% bad rows';

/** The SQL of each cell of a clean line. `bad` comes before the line, as whole lines of its own. */
export const PLAIN = {
  bad: `''`,
  payee: 'payee',
  amount: 'amount',
  day: 'day',
  reference: `'INV-' || hash(id) % 100000000`,
};

const FAULTS = [
  '0,Ash,twelve,2025-01-01,x',
  '0,,1.00,2025-01-01,x',
  '0,Ash,1.00,2025-02-30,x',
  '0,Ash,1,00,2025-01-01,x',
  '0,Ash',
];

const FORMS: Record<string, Partial<typeof PLAIN>> = {
  [CLEAN]: {},
  [BAD_ROWS]: {
    bad: `if(id % ${ROWS_PER_BAD_ROW} = 0, [${FAULTS.map(literal).join()}][1 + id // ${ROWS_PER_BAD_ROW} % ${FAULTS.length}] || chr(10), '')`,
  },
  'quoted cells that start with a space': { payee: `'" ' || payee || '"'` },
  '£1,234.50': { amount: `'"£' || format('{:,.2f}', amount) || '"'` },
  '31/12/2025': { day: `strftime(day, '%d/%m/%Y')` },
  '31 Dec 2025': { day: `strftime(day, '%-d %b %Y')` },
};

const rowsOf = (size: number): number => 6_000 * size;

export const TOTALS: Output = {
  name: 'totals',
  columns: { payee: 'text', total: 'text', last_paid: 'text' },
};

export const everyday: Scenario<'payments'> = {
  name: 'everyday',
  title: (size) => `${formatNumber(rowsOf(size))} rows, in everyday spellings`,
  jobs: ['payments'],
  targets: Object.keys(FORMS)
    .slice(1)
    .map((form) => ratio(form, CLEAN, 'at most', 1.3)),
  outputs: [TOTALS],
  async contenders({ size }) {
    const run = [
      process.execPath,
      await bucketlineBin(),
      'run',
      join(__dirname, '..', 'inputs', 'payments.ts'),
    ];
    const contenders: Contender[] = [];
    for (const [at, [name, form]] of Object.entries(FORMS).entries()) {
      const input = await written(
        `payments-${size}-form-${at}`,
        linesSql(rowsOf(size), { ...PLAIN, ...form }),
      );
      contenders.push({
        name,
        runs: 21,
        input,
        command: (out) => [...run, input, '--out', out],
        agreesWith: name === CLEAN ? undefined : CLEAN,
        after: name === BAD_ROWS ? checkRejects : undefined,
      });
    }
    return contenders;
  },
};

export function linesSql(
  rows: number,
  { bad, payee, amount, day, reference }: typeof PLAIN,
): string {
  const line = `${bad} || concat_ws(',', id, ${payee}, ${amount}, ${day}, ${reference})`;
  return `SELECT ${line} AS "id,payee,amount,paid_on,reference" FROM (${paymentsSql(rows)})`;
}

export function paymentsSql(rows: number): string {
  return `SELECT id, 'Supplier ' || hash(id, 1) % 5000 AS payee, CAST(hash(id, 2) % 1000000 / 100 AS DECIMAL(12, 2)) AS amount,
      DATE '2023-01-01' + CAST(hash(id, 3) % 1096 AS INTEGER) AS day
    FROM range(1, ${rows + 1}) AS ids(id)`;
}

export function written(name: string, lines: string): Promise<string> {
  return cached(toolsPath('bench', 'inputs'), name, lines, async (folder) => {
    const path = literal(join(folder, 'payments.csv'));
    await withDatabase((database) =>
      database(`COPY (${lines}) TO ${path} (FORMAT csv, QUOTE '', ESCAPE '')`),
    );
  });
}
