import * as z from 'zod';
import { settingsFromFlags } from '../../cli/support/set-flag';
import { text } from '../../shared/job/columns';
import { defineJob } from '../../shared/job/job';

const job = defineJob({
  name: 'shop',
  description: '',
  params: {
    code: z.string(),
    least: z.number().default(1),
    names: z.array(z.string()).default([]),
    years: z.array(z.number()).default([]),
  },
  inputs: { sales: { columns: { 'no.': text() } } },
  outputs: { all: { query: ({ sales }) => sales } },
});

it.each([
  [['format=parquet'], { format: 'parquet' }],
  [['escapeFormulas=false', 'maxRejectRatio=0.5'], { escapeFormulas: false, maxRejectRatio: 0.5 }],
  [['params.least=2', 'params.least=3'], { params: { least: 3 } }],
  [['params.code=123'], { params: { code: '123' } }],
  [['params.code=a=b,c'], { params: { code: 'a=b,c' } }],
  [['params.names=France'], { params: { names: ['France'] } }],
  [['params.names=France, Spain'], { params: { names: ['France', 'Spain'] } }],
  [['params.names=["Korea, South"]'], { params: { names: ['Korea, South'] } }],
  [['params.years=2025,2026'], { params: { years: [2025, 2026] } }],
  [['inputs.sales.delimiter=\\t'], { inputs: { sales: { delimiter: '\t' } } }],
  [['inputs.sales.decimal=,'], { inputs: { sales: { decimal: ',' } } }],
  [['inputs.sales.columns.no.=2026'], { inputs: { sales: { columns: { 'no.': '2026' } } } }],
  [['inputs.sales.columns.no.=2'], { inputs: { sales: { columns: { 'no.': 2 } } } }],
])('reads %j by the type of the setting', (flags, settings) => {
  expect(settingsFromFlags(job, flags)).toEqual(settings);
});

it.each([
  ['format', /takes key=value/],
  ['fromat=csv', /Did you mean "format"/],
  ['params.lest=1', /Did you mean "params.least"/],
  ['params.least=many', /params.least: .*expected number/],
  ['params.years=', /params.years/],
  ['__proto__.polluted=1', /unknown key "__proto__"/],
  ['params.__proto__.polluted=1', /unknown key "params.__proto__"/],
])('refuses %s', (flag, message) => {
  expect(() => settingsFromFlags(job, [flag])).toThrow(message);
  expect({}).not.toHaveProperty('polluted');
});
