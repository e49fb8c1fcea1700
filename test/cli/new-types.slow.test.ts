import { flagsIn, scaffold } from './scaffold-support';

/** A sample with a column for each key. */
function table(columns: Record<string, string[]>, delimiter = ',') {
  const lists = Object.entries(columns).map(([header, cells]) => [header, ...cells]);
  return lists[0]
    .map((_, at) => `${lists.map((cells) => `"${cells[at]}"`).join(delimiter)}\n`)
    .join('');
}

it('proposes numeric for amounts, and for no other numbers', async () => {
  const made = await scaffold(
    table({
      Price: ['10', '20'],
      Owed: ['(1,234.50)', '7.25-'],
      Got: ['$5', '$6.125'],
      Cost: ['00012.50', '123456789012345.50'],
      Weight: ['1.25', '2.50'],
      Total: ['3', 'None'],
      Level: ['0.5', '1.125'],
    }),
  );
  expect(made).toMatchObject({
    types:
      'price:numeric(18,2) owed:numeric(18,2) got:numeric(18,4) cost:numeric(38,2) weight:decimal total:integer level:decimal',
    rows: [
      '10.00|-1234.50|5.0000|12.50|1.25|3|0.5',
      '20.00|-7.25|6.1250|123456789012345.50|2.5||1.125',
    ],
    codes: [],
  });
  await made.runTest();
});

it('keeps ids, phone numbers, postcodes and versions as they are written', async () => {
  const columns = {
    Agent: ['007', '12'],
    Reach: ['+31612345678', '+4915112345678'],
    'Phone number': ['555 123 456', '555 123 457'],
    'Postal code': ['10115', '80331'],
    'Invoice No': ['20260102', '20260103'],
    Wrapped: ['=""0012""', '=""13""'],
    Version: ['1.2.10', '1.13.10'],
    ISBN13: ['9780000000002', '9780000000019'],
  };
  expect(await scaffold(table(columns))).toMatchObject({
    types: expect.stringMatching(/^(\w+:text ?){8}$/),
    rows: [
      '007|+31612345678|555 123 456|10115|20260102|0012|1.2.10|9780000000002',
      '12|+4915112345678|555 123 457|80331|20260103|13|1.13.10|9780000000019',
    ],
    codes: [],
  });
});

it('finds one leading zero and one impossible date among tens of thousands of cells', async () => {
  const day = (at) => new Date(Date.UTC(2000, 0, at)).toISOString().slice(0, 10);
  const rows = Array.from({ length: 50_000 }, (_, at) => `${10000 + at},${day(at)}\n`);
  const made = await scaffold(`agent,day\n${rows.join('')}09999,2026-02-30\n`);
  expect(made).toMatchObject({ types: 'agent:text day:text', codes: ['LEFT_AS_TEXT'] });
});

it('keeps card numbers out of all that it writes and says', async () => {
  const made = await scaffold(
    table({
      'Card number': ['4111 1111 1111 1111', '5500-0000-0000-0004'],
      Card: ['Visa', 'Visa'],
      'Loyalty card': ['9000123412341234', '9000123412341235'],
      Other: ['4012888888881881', '378282246310005'],
      n: ['1', '4111 1111 1111 111x'],
    }),
  );
  expect(made).toMatchObject({
    types: 'card_number:sensitive card:text loyalty_card:text other:text n:text',
    codes: ['SENSITIVE_PROPOSED', 'MAY_BE_SENSITIVE', 'LEFT_AS_TEXT'],
  });
  expect(JSON.stringify([made.source, made.test, made.warnings])).not.toMatch(/4111|5500|4012/);
  await made.runTest();
});

it.each([
  ['day', ['01/02/2026', '03/04/2026'], 'LEFT_AS_TEXT', 'date', '2026-02-01'],
  ['day', ['24-03-25', '24-04-26'], 'LEFT_AS_TEXT', 'date', '2025-03-24'],
  ['month', ['2026-01', '2026-02'], 'LEFT_AS_TEXT', 'date', '2026-01-01'],
  ['date', ['02012026', '25012026'], 'LEFT_AS_TEXT', 'date', '2026-01-02'],
  ['date', ['46024', '46025'], 'LEFT_AS_NUMBER', 'date', '2026-01-02'],
  ['created', ['1767323045', '1767323046'], 'LEFT_AS_NUMBER', 'timestamp', '2026-01-02 03:04:05'],
  ['size', ['1.234', '5.678'], 'LEFT_AS_TEXT', 'decimal', '1.234'],
  ['size', ['1', '2', 'not known'], 'LEFT_AS_TEXT', 'integer', '1'],
])(
  'says why %s %j has no better type, and its advice gives it one',
  async (name, cells, code, type, value) => {
    const sample = table({ key: cells.map((_, at) => 'abc'[at]), [name]: cells }, ';');
    const { warnings } = await scaffold(sample);
    expect(warnings).toMatchObject([{ code }]);
    const made = await scaffold(sample, flagsIn(warnings[0].message).slice(0, 1));
    expect([made.types, made.rows[0]]).toEqual([`key:text ${name}:${type}`, `a|${value}`]);
  },
);

it('says so of amounts and dates that no setting can read', async () => {
  const { warnings } = await scaffold(
    table({
      a: ['USD 1.50', 'EUR 2.50'],
      b: ['4.51237E+15', '451237123'],
      c: ['3 mai 2026', '4 mai 2026'],
      amount: ['0.1234567891', '1'],
    }),
  );
  expect(warnings.map(({ message }) => message)).toEqual([
    expect.stringMatching(/"b" .* a long id/),
    expect.stringMatching(/^"a" is left as text. It may hold amounts/),
    expect.stringMatching(/^"c" is left as text. It may hold dates/),
    expect.stringMatching(/^"amount" looks like amounts/),
  ]);
});

it('reads dates that show no order like those that do, and says so', async () => {
  expect(await scaffold('sent,due\n12/25/26,01/02/2027\n')).toMatchObject({
    rows: ['2026-12-25|2027-01-02'],
    settings: { dateOrder: 'mdy' },
    codes: expect.arrayContaining(['DATE_ORDER_ASSUMED']),
  });
});

it('writes a test that passes under the settings that it was given', async () => {
  const set = [
    'decimal=,',
    'formats.Sent on=%d%b%Y',
    'headerRows=2',
    'lastRow=3',
    'timeZone=Europe/Oslo',
    'widths=10,17,5',
  ];
  const made = await scaffold(
    'Sent on   Seen             Price\n          (local)          (EUR)\n02Jan2026 2026-01-02 03:04 1,5\nEnd of it\n',
    set,
  );
  expect(made.rows).toEqual(['2026-01-02|2026-01-02 02:04:00|1.50']);
  await made.runTest();
});
