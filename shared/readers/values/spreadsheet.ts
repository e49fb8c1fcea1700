/** What spreadsheets do to ids, and what exports do to stop them. */

/** `="00123"`, a formula that is only a text, keeps a spreadsheet from dropping the zeros. */
export const WRAPPED = /^="([^"]*)"$/;

const powers = (first: number, last: number): number[] =>
  Array.from({ length: last - first + 1 }, (_, at) => first + at);

/** Fewer places than the power, so that the number's last digits are not written. */
const places = (least: number, power: number): string => String.raw`[.,]\d{${least},${power - 1}}`;

const CUT_FORMS = [
  // A spreadsheet writes E+, from 12 digits on, and from 9 in a narrow column. It holds 15.
  ...powers(8, 10).map((power) => `${places(2, power)}E[+]${String(power).padStart(2, '0')}`),
  ...powers(11, 14).map((power) => `(?:${places(1, power)})?E[+]${power}`),
  String.raw`(?:${places(1, 15)})?E[+](?:1[5-9]|[2-9]\d)`,
  // Other programs respell that. `2.5e12` is meant as it stands, and from 1e+16 on it is how a stored double is written.
  ...powers(11, 15).map((power) => `${places(3, power)}[eE][+]?${power}`),
];

/** A long whole number that has lost its last digits, such as `4.51237E+15`. */
export const CUT_ID = new RegExp(`^[1-9](?:${CUT_FORMS.join('|')})$`);
