import fc from 'fast-check';

/** Seeded choices, for building files. */
export function chooser(seed: number, choices = 200_000) {
  const numbers = fc.sample(fc.noBias(fc.nat(2 ** 30)), { seed, numRuns: choices });
  let at = 0;
  const below = (limit: number) => numbers[at++ % numbers.length] % limit;
  const pick = <T>(...options: T[]) => options[below(options.length)];
  const times = <T>(count: number, make: (at: number) => T) =>
    Array.from({ length: count }, (_, index) => make(index));
  return { below, pick, times };
}

export type Chooser = ReturnType<typeof chooser>;

/** Quoted where it has to be, and sometimes where it need not be. */
export function written(cell: string, delimiter: string, { below }: Chooser) {
  const mustQuote = /["\r\n]/.test(cell) || cell.includes(delimiter);
  return mustQuote || below(8) === 0 ? `"${cell.replaceAll('"', '""')}"` : cell;
}

/** Words on which engines tend to disagree: in letter case, composition, order or quoting. */
export const WORDS = [
  ...[
    'Ash',
    'ASH',
    'ash',
    ' Elm ',
    'Elm\u00a0',
    'İzmir',
    'izmir',
    'ΟΔΟΣ',
    'οδοσ',
    'οδος',
    'Straße',
  ],
  ...['Môn', 'Mo\u0302n', 'MÔN', '\uff21', '😀', '한', '\u1112\u1161\u11ab', 'ǅ', '\u212b', 'null'],
  ...['=1+1', '-x', '@a', '#1', 'a,b', 'a;b', 'say "hi"', "O'Neil", 'a\\', '\\N', '${x}', '%_'],
];

const ODD_NUMBERS = [
  ...['', 'NA', '-', '..', 'null', ' 7 ', '+1.5', '.5', '5.', '1e3', '1E-2', '−2', '-0', '1 234.5'],
  ...['1,234.5', '£3', '82.0', '1.5', '007', '9007199254740993', '0.1234567890123456789', '1e-7'],
  ...['abc', 'NaN', 'Infinity', '1d', '1f', '0x1F', '1_000', '1e400', '1e18', '5%', '١٢', '1.2.3'],
];

/** Mostly a plain number. */
export function numberCell({ below, pick }: Chooser, places = 2) {
  return below(6) === 0 ? pick(...ODD_NUMBERS) : String(below(40_000) / 10 ** places);
}

/** A file of these rows, of which about one in thirty has cells too many or too few. */
export function fileWithBadRows(header: string, rows: string[][], random: Chooser) {
  const lines = rows.map((row) => {
    const cells = [[...row, 'x'], row.slice(0, -1), []][random.below(60)] ?? row;
    return cells.map((cell) => written(cell, ',', random)).join();
  });
  const end = random.pick('\n', '\r\n');
  return [header, ...lines, ''].join(end);
}
