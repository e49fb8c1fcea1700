/** How a note below a table is told from a name. Spark uses the same patterns. */

const CAPTIONS =
  '(?:data )?sources?|notes?|footnotes?|n\\.?b\\.?|key|legend|disclaimer|' +
  'quellen?|hinweise?|anmerkung(?:en)?|fuentes?|notas?|fonte|fonti|bron|toelichting|remarques?|lecture|champ|källa|kilde|lähde|źródło|uwagi|zdroj';

export const OPENS_A_NOTE = new RegExp(
  String.raw`^(?:[*#\u00a9\u2020]|(?:${CAPTIONS})\s*\d*\s*:|copyright\b)`,
  'i',
);

const SIGN = String.raw`(?:[*#\u2020\u2021\u00b9\u00b2\u00b3]+|[(\[](?:\d\d?|[a-z])[)\]]|\d\d?[)/])`;

/** What only a note starts with. `*NSYNC` and `#42` are names. */
export const CAPTIONED = new RegExp(
  String.raw`^(?:(?:${CAPTIONS})\s*\d*\s*:|\u00a9|copyright\s+(?:\u00a9|(?:\(c\)|\d{4})\s)|${SIGN}\s*\S+\s+\S+\s+\S|(?:last )?(?:updated|generated|exported|printed|created|downloaded|extracted)(?: on| at| by|:)\s)`,
  'i',
);

const SMALL_WORD = String.raw`\s\p{Ll}\S*`;

/** Three words in a row in small letters and a full stop, or six of them. The words of a name have capitals. */
export const SENTENCE = new RegExp(
  String.raw`(?:${SMALL_WORD}){3}[\s\S]*\.\)?$|(?:${SMALL_WORD}){6}`,
  'u',
);

/** Whether a cell is a note even straight below the last row, with the separators of a row after it. */
export function isFootnote(text: string): boolean {
  // The patterns take longer to compile than a small file takes to read.
  if (!/[:\u00a9]|\s\S+\s/.test(text)) return false;
  const start = text.length > 1000 ? `${text.slice(0, 1000)}.` : text;
  return CAPTIONED.test(start) || (/(?:\s\S+){3}/.test(start) && SENTENCE.test(start));
}

/** Whether a sentence that its commas have cut into cells starts with this one. */
export function opensANote(text: string): boolean {
  return OPENS_A_NOTE.test(text) || CAPTIONED.test(text);
}
