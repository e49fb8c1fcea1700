import type { ColumnType } from '../../shared/schema/schema';
import { foldName } from '../../shared/core/names';
import { printable } from '../support/terminal';
import type { Inference, InferredColumn } from './infer';

export interface Draft extends Inference {
  name: string;
  /** What the job, and its input, are called in code. */
  variable: string;
  /** A folder under functions/, which imports the sources and is tested by jest. */
  inRepository: boolean;
}

/** A string literal that holds the text, whatever that is. */
function literal(text: string): string {
  return `'${printable(text.replace(/['\\]/g, '\\$&'))}'`;
}

/** The summary's columns, under names that the category does not have. */
function summaryOf({ columns, category }: Draft): {
  count: string;
  sum?: { name: string; of: InferredColumn };
} {
  const apart = (name: string): string => (name === category ? `${name}_` : name);
  const of =
    columns.find(({ type, percent }) => type === 'decimal' && !percent) ??
    columns.find(({ type }) => type === 'integer');
  return { count: apart('rows'), sum: of && { name: apart(`total_${of.name}`), of } };
}

function columnLines({ name, header, type, percent, doubt }: InferredColumn): string[] {
  const options = [
    foldName(name) !== foldName(header) && `aliases: [${literal(header)}]`,
    percent && 'percent: true',
  ].filter(Boolean);
  const declaration = `${name}: ${type}(${options.length > 0 ? `{ ${options.join(', ')} }` : ''}),`;
  return doubt ? [`// ${doubt}`, declaration] : [declaration];
}

function importLine(names: string[], from: string): string {
  const line = `import { ${names.join(', ')} } from '${from}';\n`;
  return line.length <= 100 ? line : `import {\n  ${names.join(',\n  ')},\n} from '${from}';\n`;
}

export function jobSource(draft: Draft): string {
  const { name, variable, columns, category, dateOrder, inRepository } = draft;
  const { count, sum } = summaryOf(draft);
  const types = [...new Set(columns.map(({ type }) => type))].sort();
  const transforms = ['count', ...(sum ? ['sum'] : [])];
  const imports = inRepository
    ? importLine(types, '../../shared/job/columns') +
      importLine(['defineJob'], '../../shared/job/job') +
      importLine(transforms, '../../shared/transforms')
    : importLine([...types, ...transforms, 'defineJob'].sort(), 'bucketline');
  const measures = [
    `${count}: count(),`,
    ...(sum ? [`${sum.name}: sum(row.${sum.of.name}),`] : []),
  ];
  const chart = `  chart: {
    title: '${sum ? `Total ${sum.of.name}` : 'Rows'} by ${category ?? ''}',
    output: 'summary',
    label: '${category ?? ''}',
    value: '${sum?.name ?? count}',
  },
`;
  const defaults = `  defaults: { inputs: { ${variable}: { dateOrder: '${dateOrder ?? ''}' } } },\n`;

  return `${imports}
export const ${variable} = defineJob({
  name: '${name}',
  description: 'The checked rows of ${name}, and a summary',
${dateOrder ? defaults : ''}  inputs: {
    ${variable}: {
      // Inferred from a sample. Declare a column sensitive() to keep it out of everything.
      columns: {
        ${columns.flatMap(columnLines).join('\n        ')}
      },
    },
  },
  outputs: {
    checked: { query: (inputs) => inputs.${variable} },
    summary: {
      query: (inputs) =>
        inputs.${variable}.aggregate([${category ? `'${category}'` : ''}], (${sum ? 'row' : ''}) => ({
          ${measures.join('\n          ')}
        })),
    },
  },
${category ? chart : ''}});
`;
}

export function handlerSource({ variable }: Draft): string {
  return `import { createHandler } from '../../shared/runtime/handler';
import { ${variable} } from './job';

export const handler = createHandler(${variable});
`;
}

/** Invented, so that no row of the sample ends up in version control. */
const invented: Record<ColumnType, string> = {
  text: "'007'",
  integer: '1',
  decimal: '1.25',
  numeric: "'1.25'",
  boolean: 'true',
  date: "'2026-01-02'",
  timestamp: "'2026-01-02 03:04:05'",
};

export function testSource(draft: Draft): string {
  const { name, variable, columns, category, inRepository } = draft;
  const { count, sum } = summaryOf(draft);
  const totals = [
    ...(category ? [`${category}: ${invented.text}`] : []),
    `${count}: 2`,
    ...(sum ? [`${sum.name}: ${2 * Number(invented[sum.of.type])}`] : []),
  ];
  const [imports, test, equal] = inRepository
    ? [
        `import { testJob } from '../../shared/runtime/test-job';\nimport { ${variable} } from './job';`,
        'it',
        (actual: string, wanted: string) => `expect(${actual}).toEqual(${wanted});`,
      ]
    : [
        `import assert from 'node:assert/strict';\nimport { test } from 'node:test';\nimport { testJob } from 'bucketline';\nimport { ${variable} } from './${name}';`,
        'test',
        (actual: string, wanted: string) => `assert.deepEqual(${actual}, ${wanted});`,
      ];

  return `${imports}

${test}('sums up its rows', async () => {
  const row = {
    ${columns.map((column) => `${column.name}: ${invented[column.type]},`).join('\n    ')}
  };
  const totals = {
    ${totals.join(',\n    ')},
  };
  const { outputs, rejects } = await testJob(${variable}, { ${variable}: [row, row] });
  ${equal('rejects', '[]')}
  ${equal('outputs.summary', '[totals]')}
});
`;
}

/** Words that the language, or the files above, have a use for. */
const TAKEN = new Set(
  `arguments await break case catch class const continue debugger default delete do else enum eval
  export exports extends false finally for function if implements import in instanceof interface let
  module new null package private protected public require return static super switch this throw true
  try typeof undefined var void while with yield assert boolean count createHandler date decimal
  defineJob expect handler integer it jobs outputs rejects row sum test testJob text timestamp
  totals`.split(/\s+/),
);

/** `sales-eu` gives `salesEu`. */
export function variableFor(name: string): string {
  const variable = name.replace(/[-_]+(.?)/g, (_, next: string) => next.toUpperCase());
  return TAKEN.has(variable) ? `${variable}Job` : variable;
}
