import * as z from 'zod';
import { defineJob, type Job } from '../../shared/job/job';
import { inputs } from './inputs';
import { instructions } from './instructions';

export const clients: Job = defineJob({
  name: 'clients',
  description: 'The clients of chosen countries with their cards, without names or card numbers',
  params: {
    countries: z
      .array(z.string().trim().min(1))
      .min(1)
      .default(['United Kingdom', 'Netherlands'])
      .describe('The countries whose clients are kept.'),
  },
  inputs,
  outputs: {
    client_data: {
      query: ({ client_data, clients_cards }, { countries }) =>
        client_data
          .lookup('id')
          .filterBy('country', countries, { ignoreCase: true })
          .join(clients_cards, { on: 'id' })
          .rename({ id: 'client_identifier', btc_a: 'bitcoin_address', cc_t: 'credit_card_type' }),
    },
  },
  instructions,
  chart: { title: 'Cards by type', output: 'client_data', label: 'credit_card_type' },
});
