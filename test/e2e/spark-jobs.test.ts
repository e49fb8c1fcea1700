import { birds } from '../../functions/birds/job';
import { chargepoints } from '../../functions/chargepoints/job';
import { clients } from '../../functions/clients/job';
import { councils } from '../../functions/councils/job';
import { trees } from '../../functions/trees/job';
import { vehicles } from '../../functions/vehicles/job';
import { useSpark } from '../engines/spark/parity';
import { type Chooser, chooser, fileWithBadRows, numberCell, WORDS } from '../engines/spark/random';
import { cases } from '../support/cases';
import { describeWithReference, referenceFolders } from '../support/reference';

jest.setTimeout(300_000);
const { expectParity } = useSpark();
const jobs = { birds, chargepoints, clients, councils, trees, vehicles };

describe('Spark gives what DuckDB gives at the boundaries', () => {
  it.each(cases)('$job.name: $title', async ({ job, files, settings, error }) => {
    expect((await expectParity(job, files, settings)).ok).toBe(error === undefined);
  });
});

describeWithReference('Spark gives what DuckDB gives on real inputs', () => {
  it.each(referenceFolders)('$name', async ({ job, input }) => {
    expect((await expectParity(jobs[job], input)).ok).toBe(true);
  });
});

const batches: Record<string, (random: Chooser) => Record<string, [string, string[][]]>> = {
  birds: (r) => ({
    birds: [
      'Species,Category,Period,Annual percentage change',
      r.times(600, () => [
        r.pick(...WORDS, '') + r.pick('', ' (Avis avis)', '('),
        r.pick(...WORDS, ''),
        r.pick('(1970-2014)', '1986', 'x12345 2001', 'lately', ''),
        r.pick('', '', '-') + numberCell(r, 4),
      ]),
    ],
  }),
  chargepoints: (r) => ({
    events: [
      'CPID,Energy,PluginDuration',
      r.times(3000, () => [r.pick(...WORDS, '') + r.below(9), '1', numberCell(r, 3)]),
    ],
  }),
  vehicles: (r) => ({
    observed: [
      'vehicleId,fuelEfficiency',
      r.times(2000, () => [`v${r.below(300)}`, numberCell(r, 3)]),
    ],
    required: ['vehicleId,fuelEfficiency', r.times(300, (at) => [`v${at}`, numberCell(r, 3)])],
  }),
  clients: (r) => ({
    client_data: [
      'id,first_name,last_name,email,country',
      r.times(500, (at) => [
        r.below(30) === 0 ? r.pick('', 'x', '1.5') : String(at),
        'Ann',
        'Smith',
        r.pick(...WORDS),
        r.pick('Netherlands', 'UNITED KINGDOM', 'France', ''),
      ]),
    ],
    clients_cards: [
      'id,btc_a,cc_t,cc_n',
      r.times(800, () => [
        String(r.below(480)),
        r.pick(...WORDS, '4111 1111 1111 1111'),
        r.pick('visa', 'jcb', ''),
        '4111111111111111',
      ]),
    ],
  }),
  councils: (r) => {
    const name = (at) => `${r.pick(...WORDS)} ${at}`;
    const list = (): [string, string[][]] => [
      'council,county',
      r.times(300, (at) => [name(at % 40), r.pick(...WORDS, '')]),
    ];
    return {
      district_councils: list(),
      london_boroughs: list(),
      metropolitan_districts: list(),
      unitary_authorities: list(),
      property_avg_price: [
        'local_authority,avg_price_nov_2019',
        r.times(60, (at) => [name(at), numberCell(r)]),
      ],
      property_sales_volume: [
        'local_authority,sales_volume_sep_2019',
        r.times(60, (at) => [name(at), numberCell(r, 0)]),
      ],
    };
  },
  trees: (r) => ({
    trees: [
      'species,address,legal_status,permit_notes',
      r.times(2000, () => [
        `L :: ${r.pick(...WORDS, '', 'Cherry Plum', 'BANYAN FIG')}`,
        r.pick(...WORDS, ''),
        r.pick('DPW Maintained', 'dpw maintained', 'Private', ''),
        r.pick('Permit no. 7', 'épermit 7', 'permit\v7', 'permit\n7', 'permit ٧', 'x', ''),
      ]),
    ],
  }),
};

describe('Spark gives what DuckDB gives on seeded random inputs with bad rows', () => {
  it.each(Object.keys(batches))('%s', async (name) => {
    const random = chooser(Number(process.env.SEED ?? 6));
    const files = Object.entries(batches[name](random)).map(([input, [header, rows]]) => [
      `${input}.csv`,
      fileWithBadRows(header, rows, random),
    ]);
    const params = name === 'trees' ? { top: 100 } : {};
    const settings = { maxRejectRatio: 0.6, params };

    const { ok, rejects, outputs } = await expectParity(
      jobs[name],
      Object.fromEntries(files),
      settings,
    );

    expect(ok).toBe(true);
    expect(rejects.length).toBeGreaterThan(10);
    expect(Math.max(...outputs.map(({ rows }) => rows))).toBeGreaterThan(20);
  });
});
