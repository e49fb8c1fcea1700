import { spark } from '../../shared/sql/dialects/spark';
import { javaPattern } from '../../shared/sql/dialects/java-pattern';

it.each([
  ["O'Neil", String.raw`'O\'Neil'`],
  ['a\\', String.raw`'a\\'`],
  ['\\u0041', String.raw`'\\u0041'`],
  ['${env:HOME} $1', "'\\u0024{env:HOME} $1'"],
  ['a\n\0', String.raw`'a\u000a\u0000'`],
  ['\ud800', "'\ufffd'"],
])('quotes the text %j', (value, literal) => {
  expect(spark.text(value)).toBe(literal);
});

it('quotes a name', () => {
  expect(spark.id('a`b.c')).toBe('`a``b.c`');
});

it.each([
  [/^a$/, String.raw`^a\z`],
  [/^a$/m, String.raw`(?m)(?<![^\n])a$`],
  [/\$[$]\\$/, String.raw`\$[$]\\\z`],
  [/[\s:]\S/, String.raw`[[\t\n\f\r ]:][^\t\n\f\r ]`],
  [/[a[^&&]/, String.raw`[a\[^\&\&]`],
  [/a{2,}b{x}/, String.raw`a{2,}b\{x}`],
  [/\p{Sc}\u2212/u, String.raw`\p{Sc}\x{2212}`],
])('writes %s so that Java reads it as RE2 does', (pattern, source) => {
  expect(javaPattern(pattern)).toBe(`(?du)${source}`);
});
