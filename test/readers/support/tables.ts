/** Random tables, and random ways to save them. */
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { boolean, date, decimal, integer, text } from '../../../shared/job/columns';

const TIMES = Number(process.env.BUCKETLINE_FUZZ ?? 1);

export const PROPERTY_TIMEOUT = 120_000 * TIMES;

/** BUCKETLINE_FUZZ=20 runs twenty times as many cases, and BUCKETLINE_SEED other ones. */
export const runs = (count) => ({
  seed: Number(process.env.BUCKETLINE_SEED ?? 20261221),
  numRuns: count * TIMES,
});

/** How a file is cut up. Few cases have worker threads, which take long to start. */
export const pacing = fc.record({
  threads: fc.constantFrom(1, 1, 1, 2, 3),
  segmentBytes: fc.oneof(fc.integer({ min: 40, max: 400 }), fc.integer({ min: 400, max: 40_000 })),
  blockBytes: fc.oneof(fc.integer({ min: 1, max: 200 }), fc.integer({ min: 200, max: 5000 })),
});

export const columns = {
  item_id: text({ key: true }),
  label: text(),
  amount: decimal(),
  units: integer({ min: -1e9 }),
  in_stock: boolean(),
  sold_on: date(),
};
const NAMES = Object.keys(columns);

const pieces = [...'abZ07 ,;|\t"\'\n\\#=ö€ü', '\r\n', '""', 'NA', 'null', 'label'];
const label = fc
  .array(fc.constantFrom(...pieces), { maxLength: 8 })
  .map((parts) => parts.join('').trim() || null)
  // This is how a spreadsheet wraps an id.
  .filter((cell) => !/^="[^"]*"$/.test(cell ?? ''));

/** Quarters print exactly, and never with three decimals, which could be thousands. */
export const row = fc.tuple(
  fc.nat(99_999).map((id) => `k${String(id).padStart(5, '0')}`),
  label,
  fc.option(fc.integer({ min: -4e7, max: 4e7 }).map((quarters) => quarters / 4)),
  fc.option(fc.integer({ min: -1e7, max: 1e7 })),
  fc.option(fc.constantFrom('true', 'false')),
  fc.option(
    fc
      .nat(30_000)
      .map((days) => new Date(days * 86_400_000).toISOString().slice(0, 'yyyy-mm-dd'.length)),
  ),
);

/** Half of all values are the first given, so that a good share of files stay plain. */
const mostly = (usual, ...others) =>
  fc.oneof(fc.constant(usual), fc.constantFrom(usual, ...others));

export const dialect = fc.record({
  delimiter: fc.constantFrom(',', ';', '\t', '|'),
  ends: mostly(['\n'], ['\r\n'], ['\r'], ['\n', '\r\n'], ['\r\n', '\r\n', '\n']),
  finalEnd: fc.boolean(),
  quoteAll: fc.boolean(),
  encoding: mostly('utf-8', 'utf-8-bom', 'utf-16le', 'utf-16be', 'utf-16le-bom', 'windows-1252'),
  gzip: mostly(false, true),
  mark: mostly('.', ','),
  grouped: mostly(false, true),
  missing: mostly('', 'NA', 'N/A', 'null', '-', '..'),
  above: mostly('', 'sep', 'title'),
  order: fc.shuffledSubarray([0, 1, 2, 3, 4, 5, 6], { minLength: 7 }),
  shout: fc.boolean(),
  trailing: mostly(false, true),
  blankEvery: mostly(0, 2, 3),
  repeatAt: mostly(-1, 2),
  footer: mostly(false, true),
  decompose: mostly(false, true),
});

/** The file's bytes, and the line on which each row starts. A row may be `{ raw }` cells instead. */
export function save(rows, form) {
  const { delimiter, order } = form;
  const quote = (cell) =>
    form.quoteAll || cell.includes(delimiter) || /^"|[\r\n]/.test(cell)
      ? `"${cell.replaceAll('"', '""')}"`
      : cell;
  const arrange = (cells, spare = 'unused') => order.map((at) => [...cells, spare][at]);
  const join = (cells) => cells.map(quote).join(delimiter) + (form.trailing ? delimiter : '');
  const header = join(
    arrange(
      NAMES.map((name) => (form.shout ? name.toUpperCase().replace('_', ' ') : name)),
      'spare',
    ),
  );

  let [content, records] = ['', 0];
  const add = (line) => (content += line + form.ends[records++ % form.ends.length]);
  if (form.above === 'sep') add(`sep=${delimiter}`);
  if (form.above === 'title') ['Stock list', '# draft', ''].forEach(add);
  add(header);
  const starts = rows.map((each, at) => {
    if (at === form.repeatAt) add(header);
    if (form.blankEvery && at % form.blankEvery === 1) add(delimiter.repeat(at % 8));
    const line = content.split(/\r\n|\r|\n/).length;
    const cells = arrange(spell(each.row ?? each, form));
    add(join(each.spoil ? each.spoil(cells, (name) => order.indexOf(NAMES.indexOf(name))) : cells));
    return line;
  });
  if (form.footer) ['', 'Source: the stock room'].forEach(add);
  if (!form.finalEnd) content = content.replace(/\r?\n$|\r$/, '');

  const [encoding, bom] = form.encoding.split(/(-bom)/);
  if (form.decompose && encoding !== 'windows-1252') content = content.normalize('NFD');
  const bytes = iconv.encode(content, encoding, { addBOM: bom !== undefined });
  return { bytes: form.gzip ? gzipSync(bytes) : bytes, starts };
}

function spell([id, name, amount, units, inStock, soldOn], { mark, grouped, missing }) {
  const number = (value, places) => {
    const [whole, fraction] = value.toFixed(places).split('.');
    const separator = places === 0 ? ' ' : mark === '.' ? ',' : '.';
    const digits = grouped ? whole.replace(/\B(?=(\d{3})+$)/g, separator) : whole;
    return fraction === undefined ? digits : digits + mark + fraction;
  };
  return [
    id,
    name ?? '',
    amount === null ? missing : number(amount, 2),
    units === null ? missing : number(units, 0),
    inStock ?? missing,
    soldOn ?? missing,
  ];
}
