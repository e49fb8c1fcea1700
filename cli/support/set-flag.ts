/** Parses `--set key=value` flags into a job's settings. */
import { Option } from 'commander';
import { isBucketlineError } from '../../shared/core/errors';
import type { Job } from '../../shared/job/job';
import { resolveSettings, type JobSettings } from '../../shared/job/settings';
import { quoted } from '../../shared/core/names';
import { UsageError } from './exit';

/** The escape sequences for separators that are hard to type. */
const SEPARATORS = new Map([
  ['\\t', '\t'],
  ['\\x01', '\x01'],
  ['\\001', '\x01'],
  ['\\u0001', '\x01'],
]);

/** Gathers the values of a flag that may be repeated. */
export function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

export function setOption(): Option {
  return new Option('--set <key=value>', 'a job.json key, dotted; repeatable').argParser(collect);
}

/** Parses and validates `--set key=value` flags. If a key is repeated, the last value wins. */
export function settingsFromFlags(job: Job, assignments: string[] = []): JobSettings {
  const settings: JobSettings = {};
  for (const assignment of assignments) {
    const [, key, text] = /^([^=]+)=(.*)$/s.exec(assignment) ?? [];
    if (key === undefined || text === undefined) {
      throw new UsageError(`--set takes key=value, not ${quoted(assignment)}.`);
    }
    // A column's name may itself hold dots.
    const path =
      /^(inputs)\.([^.]+)\.(columns|aliases|formats)\.(.+)$/.exec(key)?.slice(1) ?? key.split('.');
    assign(settings, path, valueThatFits(job, path, text));
  }
  return settings;
}

/** A flag's value is only text. This tries it as JSON, as a string and as a list, and keeps the first that is valid. */
function valueThatFits(job: Job, path: string[], text: string): unknown {
  // A number of four or more digits is a header, such as a year, and not a column's position.
  if (path[2] === 'columns' && /^\d{4,}$/.test(text)) text = JSON.stringify(text);
  const items = text.split(',').map((item) => item.trim());
  const readings = [parsed(text), text, SEPARATORS.get(text) ?? items, items.map(parsed)];
  const problems: string[] = [];
  for (const value of readings) {
    const problem = problemWith(job, assign({}, path, value));
    if (problem === undefined) return value;
    problems.push(problem);
  }
  throw new UsageError(problems[0] ?? '', 'INVALID_SETTINGS');
}

function parsed(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

function problemWith(job: Job, values: object): string | undefined {
  // Treat every parameter as optional here, since its value may still come from another flag or from job.json.
  const params = Object.entries(job.params).map(([name, type]) => [name, type.optional()] as const);
  try {
    resolveSettings({ ...job, params: Object.fromEntries(params) }, [{ source: '--set', values }]);
    return undefined;
  } catch (error) {
    if (isBucketlineError(error)) return error.message;
    throw error;
  }
}

function assign(target: object, [key = '', ...rest]: string[], value: unknown): object {
  const earlier: unknown = Object.getOwnPropertyDescriptor(target, key)?.value;
  const inner = typeof earlier === 'object' && earlier !== null ? earlier : {};
  // Use defineProperty, not assignment, so that `__proto__` becomes an ordinary key that validation then refuses.
  return Object.defineProperty(target, key, {
    value: rest.length === 0 ? value : assign(inner, rest, value),
    enumerable: true,
    configurable: true,
    writable: true,
  });
}
