import { clients } from '../../functions/clients/job';
import { formulaHeaders, formulaHeaderCases } from '../support/formula-headers';
import { lines, runOn } from '../support/run';

test('a header that instructions.json makes a formula gets an apostrophe', async () => {
  const { csv } = await runOn(clients, {
    'client_data.csv': lines('id,first_name,last_name,email,country', '1,A,B,a@a.test,Spain'),
    'clients_cards.csv': lines('id,btc_a,cc_t,cc_n', '1,1Aa,visa,4111'),
    'instructions.json': '{"transform": {"rename_columns": [{"from": "email", "to": "=1+1"}]}}',
  });

  expect(csv()).toBe(lines("id,'=1+1,country,btc_a,cc_t", '1,a@a.test,Spain,1Aa,visa'));
});

test.each(formulaHeaderCases)(
  'headers that a spreadsheet would run, with escapeFormulas %s',
  async (escapeFormulas, expected) => {
    const { job, files } = formulaHeaders;

    const { outputs, csv, values } = await runOn(job, files, { escapeFormulas });

    const texts = outputs.filter(({ format }) => format === 'csv');
    expect(texts.map(({ name, escapedCells }) => [csv(name), escapedCells])).toEqual(expected);
    expect((await values('typed'))[0]).toEqual(['=a', 'b']);
  },
);
