/** Reads the files that configure a batch's run: `job.json`, and the job's own instructions file if it has one. */
import { BucketlineError, messageOf, type Warning } from '../../core/errors';
import type { Job } from '../../job/job';
import { resolveSettings, type Settings, type SettingsLayer } from '../../job/settings';
import type { GivenSettings } from '../../schema/documents';
import { ConflictError } from '../../storage/object-store';
import { SETTINGS_FILE } from '../keys';
import type { Batch, BatchFile } from './batch';

export const MAX_JSON_BYTES = 64 * 1024;

/** Settings from outside the batch. `job.json` overrides `deployment`, and `flags` overrides both. */
export interface Layers {
  deployment?: SettingsLayer;
  flags?: SettingsLayer;
  /** Set by the deployment option `lockSettings`: a batch that has a `job.json` fails. */
  isLocked?: boolean;
}

type SettingsFiles = Pick<Batch, 'files' | 'source'>;

/** Returns the job as changed by the batch's instructions, and the settings merged with the batch's `job.json`. */
export async function readSettings(
  declared: Job,
  batch: SettingsFiles,
  layers: Layers,
): Promise<{ job: Job; settings: Settings; given: GivenSettings; warnings: Warning[] }> {
  if (layers.isLocked && batch.files.some(({ path }) => path === SETTINGS_FILE)) {
    throw new BucketlineError(
      'INVALID_SETTINGS',
      `The batch has a ${SETTINGS_FILE}, but ${declared.name} is deployed with lockSettings. Delete that file. To change a setting, change the deployment's settings.`,
    );
  }
  const [own, instructions] = await Promise.all([
    readJson(batch, SETTINGS_FILE),
    readJson(batch, declared.instructions?.file),
  ]);
  const applied = instructions && declared.instructions?.apply(instructions.values);
  const { job = declared, warnings = [] } = applied ?? {};
  const uploaded = own && { ...own, isUploaded: true };
  const present = [layers.deployment, uploaded, layers.flags].filter((each) => each !== undefined);
  const given = {
    deployment: layers.deployment?.values,
    file: own?.values,
    flags: layers.flags?.values,
    instructions: instructions?.values,
  };
  return { job, settings: resolveSettings(job, present), given, warnings };
}

async function readJson(batch: SettingsFiles, path?: string): Promise<SettingsLayer | undefined> {
  const [file, second] = batch.files.filter((each) => each.path === path);
  if (file === undefined) return undefined;
  const refusal = (problem: string): BucketlineError =>
    new BucketlineError('INVALID_SETTINGS', `${file.name} ${problem}`);
  if (second !== undefined) throw refusal(`and ${second.name} cannot both apply. Keep one.`);
  if (file.bytes > MAX_JSON_BYTES) throw refusal('is over the limit of 64 KiB. Shorten it.');

  const text = decode((await readListed(batch, file)).body);
  if (text.trim() === '') throw refusal('is empty. Write {} in it, or remove it.');
  try {
    return { source: file.name, values: JSON.parse(text) };
  } catch (error) {
    throw refusal(
      `is not valid JSON${describeSyntaxError(text, error)}. Correct it and try again.`,
    );
  }
}

/** Reads a listed file. Throws a ConflictError if the file has changed since it was listed. */
export async function readListed(
  { source }: SettingsFiles,
  { key, etag }: BatchFile,
): Promise<{ body: Buffer; versionId?: string }> {
  const read = await source.read(key);
  if (read?.etag !== etag) throw new ConflictError(key);
  return read;
}

/** Decodes UTF-8 or UTF-16, which Windows PowerShell writes, and drops the byte-order mark. */
export function decode(body: Buffer): string {
  const mark = body.toString('hex', 0, 2);
  const encoding = { fffe: 'utf-16le', feff: 'utf-16be' }[mark] ?? 'utf-8';
  return new TextDecoder(encoding).decode(body);
}

/** Describes a JSON error without the excerpt that V8 quotes: the file might be data saved under the wrong name. */
function describeSyntaxError(text: string, error: unknown): string {
  const message = messageOf(error);
  const [, cause, position] = /^(.*?)(?: in JSON)? at position (\d+)/.exec(message) ?? [];
  if (cause === undefined) {
    return `: ${/^Unexpected (token '.'|end)/su.exec(message)?.[0] ?? 'Unexpected text'}`;
  }
  const lines = text.slice(0, Number(position)).split('\n');
  return ` at line ${lines.length}, column ${(lines.at(-1)?.length ?? 0) + 1}: ${cause}`;
}
