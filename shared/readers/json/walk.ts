/**
 * Follows the `rows` path through a JSON document, and finds the columns that the objects around the rows supply.
 * XML and nested Parquet are converted to JSON first, so this is the rule for them too.
 */
import { createError, createWarning, type Warning } from '../../core/errors';
import { foldName, nearest, quoted } from '../../core/names';
import { holdsSensitive, usedColumns } from '../../job/columns';
import { exactName } from '../header';
import { MAX_COLUMNS, MAX_RECORD_BYTES } from '../limits';
import type { SourceFile } from '../source-file';
import type { Child, JsonDocument } from './document';
import { KeyMatcher, keyRules, outerKey, stepsOf } from './keys';
import type { Span } from './parse';

/**
 * A part of the file that holds rows. It is either a whole array of them, which is read as it is written, or one row
 * with `record` as its text. Undefined is yielded between rows, to let the caller pause during a long search.
 */
export type Found = (Span & { record?: string }) | undefined;

/** For each used column, the fields that the nearest enclosing object has for it, as they are added to a row. */
type Outer = (string | undefined)[];

export class RowWalker {
  /** How many objects on the path lead to no row. */
  parentsWithoutRows = 0;
  /** For each used column that an object around the rows has, by its index: the first such key's path from the root. */
  readonly outerPaths = new Map<number, string>();
  private readonly steps: string[];
  private readonly matchers: KeyMatcher[];
  private readonly columns: string[];
  /** For each level, what each key that has been seen there is. */
  private readonly roles: Map<string, Role>[];
  /**
   * The deepest level that was reached, whether it has just one object, which is in no array, and the keys there that
   * hold objects or arrays.
   */
  private deepest = { level: -1, isLone: false, keys: new Set<string>() };
  /** The most steps of the path that were found, even if the last was null or an empty array. */
  private stepsFound = 0;

  constructor(
    private readonly document: JsonDocument,
    private readonly sourceFile: SourceFile,
  ) {
    this.steps = stepsOf(sourceFile);
    const levels = [...this.steps.keys(), this.steps.length];
    this.matchers = levels.map((level) => new KeyMatcher(keyRules(sourceFile, level)));
    this.roles = levels.map(() => new Map<string, Role>());
    this.columns = usedColumns(sourceFile.declared.columns).map(([name]) => name);
  }

  *rows(): Generator<Found> {
    for (const root of this.document.roots()) {
      if (root.end === Infinity) throw this.document.damaged(root.start);
      yield* this.visit(root, 0, [], 0);
    }
  }

  /** Call this after `rows`. It throws if the path is probably wrong, and warns if the file may just have no rows. */
  warnings(): Warning[] {
    const { sourceFile, stepsFound, deepest } = this;
    if (stepsFound > deepest.level) return [];
    const { name: file, input, declared } = sourceFile;
    const step = this.steps[deepest.level] ?? '';
    const guess = nearest(step, deepest.keys);
    const explanation = [
      `${file} has no rows at ${quoted(this.steps.join('.'))}: the key ${quoted(step)} was not found.`,
    ];
    // Keys may be sensitive data, as in a map from card numbers to names.
    const shown = holdsSensitive(declared.columns) ? [] : [...deepest.keys].slice(0, 10);
    if (shown.length > 0)
      explanation.push(`The nested keys at that level are ${shown.map(quoted).join(', ')}.`);
    const details = {
      file,
      fixes: [{ setting: 'rows' }],
      explanation: explanation.join(' '),
      advice: `If the rows are elsewhere, set inputs.${input}.rows in job.json.`,
    };
    // An inner record may lack a list, and an XML root may be empty. But a document with other content is wrong.
    const isOtherDocument = deepest.level === 1 && deepest.isLone && deepest.keys.size > 0;
    if (guess !== undefined || deepest.level === 0 || isOtherDocument)
      throw createError('ROWS_NOT_FOUND', details);
    return [createWarning('ROWS_NOT_FOUND', details)];
  }

  /** `level` is the number of steps of the path that lead to `value`. Returns whether the value is null or `[]`. */
  private *visit(
    value: Span,
    level: number,
    outer: Outer,
    depth: number,
  ): Generator<Found, boolean> {
    const { document } = this;
    const first = document.charAt(value.start);
    const isEnd = level === this.steps.length;
    if (first === '[' ? document.isEmpty(value) : this.isNull(value)) return true;
    if (first !== '[') {
      if (isEnd) yield this.row(value, outer);
      else if (first === '{') yield* this.visitParent(value, level, outer, depth);
      // The reader rejects this, as it does any record that is not an object.
      else yield { ...value, record: document.limitedText(value) };
    } else if (isEnd && outer.length === 0 && !this.takesPlainValues()) yield value;
    else {
      for (const item of document.children(value, depth)) {
        if (isEnd) yield this.row(item, outer);
        else if (yield* this.visit(item, level, outer, depth + 1)) this.parentsWithoutRows++;
      }
    }
    return false;
  }

  /** Goes through the object twice, because a column's key may come after the rows. */
  private *visitParent(object: Span, level: number, outer: Outer, depth: number): Generator<Found> {
    const { document } = this;
    if (level === this.deepest.level) this.deepest.isLone = false;
    if (level > this.deepest.level)
      this.deepest = { level, isLone: depth === level, keys: new Set() };
    const { deepest } = this;
    let [fields, hasExactStep] = ['', false];
    for (const child of document.children(object, depth)) {
      const { steps, isExact, isUsed } = this.roleOf(child.key, level);
      hasExactStep ||= isExact;
      if (steps === 0 && isUsed) {
        fields += `,${document.limitedText({ start: child.keyStart, end: child.end })}`;
        if (fields.length > MAX_RECORD_BYTES) document.limitedText(object);
      } else if (steps === 0) yield* this.check(child, depth + 1);
      const isWanted =
        this.stepsFound <= level && level === deepest.level && deepest.keys.size < MAX_COLUMNS;
      if (isWanted && '{['.includes(document.charAt(child.start))) deepest.keys.add(child.key);
    }
    const known = fields === '' ? outer : this.withFields(outer, fields, object, level);
    let isChildless = true;
    for (const child of document.children(object, depth)) {
      const { steps, isExact } = this.roleOf(child.key, level);
      // Of two spellings, such as `data` and `_data`, the one that the path has exactly is followed.
      if (steps === 0 || (hasExactStep && !isExact)) continue;
      this.stepsFound = Math.max(this.stepsFound, level + steps);
      if (!(yield* this.visit(child, level + steps, known, depth + 1))) isChildless = false;
    }
    if (isChildless) this.parentsWithoutRows++;
    yield;
  }

  /** Checks the syntax of a value that is not read. A lost quote or bracket in it could otherwise hide rows. */
  private *check(value: Child, depth: number): Generator<Found> {
    const { document } = this;
    if (value.end - value.start > MAX_RECORD_BYTES && document.charAt(value.start) !== '"') {
      for (const child of document.children(value, depth)) yield* this.check(child, depth + 1);
    } else document.parse(document.limitedText(value), value.start, depth);
    if (depth > 1) yield;
  }

  private withFields(outer: Outer, fields: string, object: Span, level: number): Outer {
    const record = this.document.parse(`{${fields.slice(1)}}`, object.start);
    const { hits } = (this.matchers[level] as KeyMatcher).match(record);
    if (hits.every(({ length }) => length === 0)) return outer;
    return hits.map((all, at) => {
      if (all.length === 0) return outer[at];
      const paths = all.map(({ path }) => path);
      const exact = all[1] && exactName(this.sourceFile, this.columns[at] ?? '', paths);
      if (!this.outerPaths.has(at))
        this.outerPaths.set(at, [...this.steps.slice(0, level), exact ?? paths[0]].join('.'));
      const texts = all.flatMap(({ path, value: { start, end } }) =>
        exact === undefined || path === exact ? record.text.slice(start, end) : [],
      );
      // A line break would change the line numbers of the rows.
      return texts.map((text) => `,${outerKey(at)}:${text.replace(/[\r\n]+/g, ' ')}`).join('');
    });
  }

  private row(value: Span, outer: Outer): Found {
    const { start, end } = value;
    const text = this.document.limitedText(value);
    const added = outer.join('');
    if (text.startsWith('{')) {
      const own = text.slice(0, -1);
      return {
        start,
        end,
        record: `${own}${this.document.isEmpty(value) ? added.slice(1) : added}}`,
      };
    }
    if (!this.takesPlainValues()) return { start, end, record: text };
    // The key is escaped, so that it is the same in any encoding.
    const key = (this.steps.at(-1) ?? '').replace(
      /[^\w]/g,
      (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`,
    );
    return { start, end, record: `{"${key}":${text}${added}}` };
  }

  /** Whether a column is named after the array, as in `tags: ["a", "b"]`. That column then gets each plain value. */
  private takesPlainValues(): boolean {
    return this.roleOf(this.steps.at(-1) ?? '', this.steps.length).isUsed;
  }

  private isNull({ start, end }: Span): boolean {
    return end - start === 4 && this.document.text(start, end) === 'null';
  }

  private roleOf(key: string, level: number): Role {
    const roles = this.roles[level] as Map<string, Role>;
    let role = roles.get(key);
    if (role === undefined) {
      const count = key.split('.').length;
      const next = this.steps.slice(level, level + count).join('.');
      const isStep = next !== '' && foldName(next) === foldName(key);
      const isUsed = (this.matchers[level] as KeyMatcher).uses(key);
      role = { steps: isStep ? count : 0, isExact: isStep && next === key, isUsed };
      if (roles.size < MAX_COLUMNS) roles.set(key, role);
    }
    return role;
  }
}

/** What a key of an object on the path is. */
interface Role {
  /** How many steps of the path the key is: 0 or 1, or more for a key that has dots in it. */
  steps: number;
  /** Whether the path spells the key exactly. */
  isExact: boolean;
  /** Whether the key holds a column. */
  isUsed: boolean;
}
