import * as z from 'zod';
import { BucketlineError } from '../core/errors';
import { nearest, quoted } from '../core/names';
import { once } from '../core/once';
import { type Format, OUTPUT_FORMATS } from '../schema/results';
import { type Columns, fileColumns } from './columns';
import { checkDateSettings } from './date-settings';
import { type InputSettings, inputSettings } from './input-settings';

/** The schema of `job.json`. It is built on first use, so a run with no settings never builds it. */
export const settingsSchema = once(() =>
  z.strictObject({
    $schema: z.string().optional(),
    params: z.record(z.string(), z.unknown()).optional().describe("The job's parameters."),
    format: z.enum(OUTPUT_FORMATS).optional().describe('The format of every output.'),
    maxRejectRatio: z
      .number()
      .min(0)
      .max(1)
      .optional()
      .describe("The share of an input's rows that may be rejected before the run fails."),
    escapeFormulas: z.boolean().optional().describe('Keep spreadsheets from running text cells.'),
    waitForReady: z.boolean().optional().describe('Wait for a _READY object in the batch.'),
    recomputeOnDelete: z.boolean().optional().describe('Run again after a file is deleted.'),
    unusual: z
      .enum(['warn', 'hold'])
      .optional()
      .describe('Whether a batch that is unlike the earlier ones gets a warning, or is held.'),
    engine: z.enum(['auto', 'duckdb', 'spark']).optional(),
    inputs: z.record(z.string(), inputSettings()).optional().describe('How to read each input.'),
  }),
);

export type { InputSettings };

/** What `job.json`, a deployment or flags may set. Every key is optional. */
export type JobSettings = z.infer<ReturnType<typeof settingsSchema>>;

/** The settings of a run, with every default filled in. */
export interface Settings {
  params: Record<string, unknown>;
  format?: Format;
  maxRejectRatio: number;
  escapeFormulas: boolean;
  waitForReady: boolean;
  recomputeOnDelete: boolean;
  /** Absent means `warn`. */
  unusual?: 'warn' | 'hold';
  engine: 'auto' | 'duckdb' | 'spark';
  inputs: Record<string, InputSettings>;
}

/** Unchecked settings, and where they came from (`job.json`, `--set`), for messages. */
export interface SettingsLayer {
  source: string;
  values: unknown;
  /** The settings came with the batch, so whoever sent its files may have written them. */
  isUploaded?: boolean;
}

/** What settings are checked against: the part of a job that they can name. */
interface Configurable {
  name: string;
  params: Record<string, z.ZodType>;
  defaults: JobSettings;
  inputs: Record<string, { columns: Columns }>;
}

/** Checks each layer of settings, and applies the layers on top of the job's defaults. Later layers win. */
export function resolveSettings(job: Configurable, layers: SettingsLayer[] = []): Settings {
  const settings: Settings = {
    params: {},
    maxRejectRatio: 0.01,
    escapeFormulas: true,
    waitForReady: false,
    recomputeOnDelete: true,
    engine: 'auto',
    inputs: {},
  };
  const defaults: SettingsLayer = { source: `The job ${job.name}`, values: job.defaults };
  for (const layer of [defaults, ...layers]) {
    const { params, inputs = {}, ...rest } = checkLayer(job, layer);
    delete rest.$schema;
    if (layer.isUploaded && settings.unusual === 'hold' && rest.unusual === 'warn') {
      throw new BucketlineError(
        'INVALID_SETTINGS',
        `${layer.source} sets unusual to "warn", but ${job.name} holds unusual batches, and a batch cannot turn that off for itself. Remove that key. If the batch is then held, it can be accepted.`,
      );
    }
    Object.assign(settings, withoutUndefined(rest));
    Object.assign(settings.params, params);
    for (const [name, input] of Object.entries(inputs)) {
      const earlier = settings.inputs[name];
      const columns = { ...earlier?.columns, ...input.columns };
      const formats = input.formats && { formats: { ...earlier?.formats, ...input.formats } };
      const aliases = input.aliases && { aliases: joinAliases(earlier?.aliases, input.aliases) };
      const merged = { columns, ...formats, ...aliases };
      settings.inputs[name] = { ...earlier, ...withoutUndefined(input), ...merged };
    }
  }
  if (Object.keys(job.params).length > 0)
    settings.params = parseOrRefuse(
      z.object(job.params),
      settings.params,
      'The settings',
      'params',
    );
  return settings;
}

type Aliases = NonNullable<InputSettings['aliases']>;

/** Later aliases are added to the earlier ones, which other files may still need. */
export function joinAliases(earlier: Aliases | undefined, later: Aliases): Aliases {
  const joined = new Map(Object.entries(earlier ?? {}));
  for (const [column, headers] of Object.entries(later))
    joined.set(column, [...new Set([...(joined.get(column) ?? []), ...headers])]);
  return Object.fromEntries(joined);
}

function checkLayer(job: Configurable, { source, values }: SettingsLayer): JobSettings {
  const layer = isEmpty(values) ? {} : parseLayer(job, source, values);
  for (const [name, { columns }] of Object.entries(job.inputs))
    checkDateSettings(source, name, columns, layer.inputs?.[name]);
  for (const [name, schema] of Object.entries(job.params)) {
    const value = layer.params?.[name];
    if (value !== undefined) parseOrRefuse(schema, value, source, `params.${name}`);
  }
  return layer;
}

function isEmpty(values: unknown): boolean {
  return (
    (values as object | undefined)?.constructor === Object &&
    Object.keys(values as object).length === 0
  );
}

function parseLayer(job: Configurable, source: string, values: unknown): JobSettings {
  refuseUnknownKeys(source, '', values, settingsSchema().shape);
  const unchecked = values as JobSettings | null;
  refuseUnknownKeys(source, 'params.', unchecked?.params, job.params);
  refuseUnknownKeys(source, 'inputs.', unchecked?.inputs, job.inputs);
  for (const [name, input] of Object.entries(job.inputs)) {
    const given = unchecked?.inputs?.[name];
    refuseUnknownKeys(source, `inputs.${name}.`, given, inputSettings().shape);
    for (const key of ['columns', 'aliases', 'formats'] as const) {
      refuseUnknownKeys(source, `inputs.${name}.${key}.`, given?.[key], fileColumns(input.columns));
    }
  }
  return parseOrRefuse(settingsSchema(), values, source);
}

function refuseUnknownKeys(source: string, prefix: string, given: unknown, known: object): void {
  if (typeof given !== 'object' || given === null || Array.isArray(given)) return;
  const unknown = Object.keys(given).find((key) => !Object.hasOwn(known, key));
  if (unknown === undefined) return;
  const valid = Object.keys(known).filter((key) => key !== '$schema');
  const guess = nearest(unknown, valid);
  const advice =
    guess === undefined
      ? `The valid keys there are: ${valid.join(', ') || 'none'}.`
      : `Did you mean "${prefix}${guess}"?`;
  throw new BucketlineError(
    'INVALID_SETTINGS',
    `${source} has an unknown key ${quoted(prefix + unknown)}. ${advice}`,
  );
}

function parseOrRefuse<T>(schema: z.ZodType<T>, value: unknown, source: string, at?: string): T {
  const result = schema.safeParse(value, { jitless: true });
  if (result.success) return result.data;
  const problems = result.error.issues.map(({ path, message }) => {
    const key = [...(at === undefined ? [] : [at]), ...path.map(String)].join('.');
    return key === '' ? message : `${key}: ${message}`;
  });
  throw new BucketlineError(
    'INVALID_SETTINGS',
    `${source} cannot be used. ${problems.join('; ')}. Correct it and try again.`,
  );
}

function withoutUndefined<T extends object>(values: T): Partial<T> {
  return Object.fromEntries(
    Object.entries(values).filter(([, value]) => value !== undefined),
  ) as Partial<T>;
}
