/** The words that mark a row as a total, a subtotal or a trailer, in the common European languages. */

const TOTALS = (
  'total|totals|totale|totali|totales|totais|totaux|totaal|totalen|totalt|eindtotaal|sum|sums|summe|summen|' +
  'gesamt|insgesamt|gesamtsumme|gesamtergebnis|gesamtbetrag|endsumme|zusammen|somme|ensemble|suma|soma|somma|summa|' +
  'i alt|ialt|yhteensä|kokku|kopā|iš viso|razem|ogółem|łącznie|celkem|součet|spolu|celkom|összesen|mindösszesen|' +
  'ukupno|skupaj|toplam|σύνολο|итого|всего|общо|разом|всього|合计|合計|总计|總計'
).split('|');

const SUBTOTALS = (
  'subtotal|subtotals|sub-total|sub total|subtotale|subtotaal|sous-total|sous total|' +
  'zwischensumme|teilsumme|teilergebnis|delsumma|delsum|välisumma|mezisoučet|részösszeg'
).split('|');

/** Labels of a trailer record, which ends a machine-written file, and of the balance that ends a bank statement. */
const TRAILERS = (
  'trailer|trl|tlr|footer|eof|end of file|record count|row count|line count|recordcount|rowcount|' +
  'closing balance|ending balance|endsaldo|schlusssaldo|nouveau solde|solde final|saldo final|saldo finale|eindsaldo'
).split('|');

/** Labels that exports write as one word, such as `GrandTotal`. */
const JOINED = 'grandtotal|grandtotals|overalltotal|reporttotal|grantotal|geneltoplam'.split('|');

/** Every label contains at least one of these words. */
const LABEL_WORDS = [...SUBTOTALS, ...TOTALS, ...JOINED, ...TRAILERS];

const [TOTAL, SUBTOTAL] = [TOTALS.join('|'), SUBTOTALS.join('|')];
const BEFORE = 'grand|overall|gran|genel|report|общий';
const AFTER = 'général|general|generale|geral|complessivo|generaal|całkowita';
const ORNAMENT = String.raw`[\s*=:.\-_]*`;

const PATTERNS = {
  total: `^${ORNAMENT}(?:(?:${BEFORE}) ?)?(?:${TOTAL})(?: (?:${AFTER}))?${ORNAMENT}$`,
  subtotal: `(?:^|\\s)(?:${SUBTOTAL})(?:$|[\\s:])`,
  trailer: `^${ORNAMENT}(?:(?:${TRAILERS.join('|')})(?: record)?|total (?:records|rows|lines))${ORNAMENT}$`,
  phrase: `^${ORNAMENT}(?:(?:${BEFORE}) )?(?:${TOTAL})[\\s:(,]|\\s\\(?(?:${TOTAL})[:)]?$|合[计計]$`,
};

/** A `phrase`, such as `North total` or `Total sales`, is weak evidence: it could also be an ordinary name. */
export type Label = keyof typeof PATTERNS;

const LABELS = Object.entries(PATTERNS).map(
  ([label, source]) => [label as Label, new RegExp(source, 'i')] as const,
);

const COMPANY_SUFFIX =
  /\s(?:s\.?a\.?s?|s\.?e|ltd|limited|inc|llc|plc|gmbh|ag|b\.?v|n\.?v|s\.?p\.?a|srl|co|corp|energies)\.?$/i;

export function labelOf(cell: string): Label | undefined {
  if (cell.length > 80 || COMPANY_SUFFIX.test(cell)) return undefined;
  const text = cell.normalize('NFC');
  return LABELS.find(([, pattern]) => pattern.test(text))?.[0];
}

/** Labels of the summary rows that may follow a total. Like the total, they are not data. */
export const STATISTIC =
  /^(?:average|avg|mean|median|count|min(?:imum)?|max(?:imum)?|durchschnitt|mittelwert|anzahl|moyenne|promedio|media|m\u00e9dia|gemiddelde)\s*:?$/i;

/** The words as they look when UTF-8 or Windows-1252 bytes are decoded as Latin-1. */
export function labelSpellings(): string[] {
  return LABEL_WORDS.flatMap((word) => {
    if (Buffer.byteLength(word) === word.length) return word;
    const forms = [word, word.toUpperCase(), word.charAt(0).toUpperCase() + word.slice(1)];
    const inUtf8 = forms.map((form) => Buffer.from(form).toString('latin1'));
    return /[\u0100-\uffff]/.test(word) ? inUtf8 : [word, ...inUtf8];
  });
}
