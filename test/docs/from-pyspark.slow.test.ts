import { join } from 'node:path';
import { typeErrors } from '../../cli/authoring/type-check';
import * as api from '../../index';
import { loadJobFile } from '../../shared/runtime/load-job';
import { blocksOf } from '../cli/page';
import { folderWith, read, root } from '../cli/support';
import { codeIn, tableRows } from './markdown';

const calls = tableRows(read(root, 'docs', 'from-pyspark.md')).flatMap((row) =>
  codeIn(row.Bucketline),
);

/** A call is a whole query, or else one value of a row of `orders`. */
const queryOf = (call: string) =>
  /^(?:orders\.|sql`)/.test(call) ? call : `orders.select((r) => ({ value: ${call} }))`;

let file: string;

beforeAll(() => {
  const outputs = calls.map(
    (call, at) => `call${at}: { query: ({ orders, customers }) => ${queryOf(call)} },`,
  );
  const source = `import { ${Object.keys(api).join(', ')} } from 'bucketline';
    ${blocksOf('from-pyspark.md')[0].code}
    export const job = defineJob({
      name: 'calls', description: 'Each call', inputs, outputs: { ${outputs.join('\n')} },
    });`;
  file = join(folderWith({ 'job.ts': source }), 'job.ts');
});

it('has calls that compile', () => {
  expect(typeErrors(file)).toEqual([]);
});

it('has calls that plan and run, with no warning', async () => {
  const { outputs, warnings } = await api.testJob(loadJobFile(file), {});
  expect(Object.keys(outputs).length).toBeGreaterThan(50);
  expect(warnings).toEqual([]);
});
