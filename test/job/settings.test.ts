import { clients } from '../../functions/clients/job';
import { text } from '../../shared/job/columns';
import { defineJob } from '../../shared/job/job';
import { resolveSettings } from '../../shared/job/settings';

it('lays later settings over earlier ones, key by key', () => {
  const settings = resolveSettings(clients, [
    {
      source: 'a',
      values: {
        format: 'parquet',
        inputs: { client_data: { delimiter: ';', columns: { id: 'No' } } },
      },
    },
    {
      source: 'b',
      values: { format: 'csv', inputs: { client_data: { columns: { email: 'Mail' } } } },
    },
  ]);
  expect(settings).toMatchObject({
    format: 'csv',
    maxRejectRatio: 0.01,
    params: { countries: ['United Kingdom', 'Netherlands'] },
    inputs: { client_data: { delimiter: ';', columns: { id: 'No', email: 'Mail' } } },
  });
});

it.each([
  [
    { maxRejectRate: 1 },
    /job.json has an unknown key "maxRejectRate". Did you mean "maxRejectRatio"/,
  ],
  [{ params: { country: [] } }, /Did you mean "params.countries"/],
  [{ inputs: { client_data: { columns: { mail: 'x' } } } }, /"inputs.client_data.columns.email"/],
  [{ maxRejectRatio: 2 }, /maxRejectRatio: Too big/],
  [{ params: { countries: 'France' } }, /params.countries: .*expected array/],
  [[], /job.json cannot be used/],
])('refuses %j, saying what to change', (values, message) => {
  expect(() => resolveSettings(clients, [{ source: 'job.json', values }])).toThrow(message);
});

it.each([
  [{ name: '../up' }, /cannot name a job/],
  [{ outputs: { 'a/b': {} } }, /cannot name an? output/],
  [{ inputs: {} }, /has no input/],
  [{ inputs: { a: { columns: { x: text() }, layout: ['y'] } } }, /layout of a lacks x/],
  [{ inputs: { a: { columns: { x: text(), X: text() } } } }, /"x" and "X"/],
  [{ inputs: { a: { columns: { x: text() } }, A: { columns: { x: text() } } } }, /"a" and "A"/],
])('refuses the definition %j', (change, message) => {
  const inputs = { a: { columns: { x: text() } } };
  const job = { name: 'ok', description: '', inputs, outputs: { out: { query: ({ a }) => a } } };
  expect(() => defineJob({ ...job, ...change })).toThrow(message);
});
