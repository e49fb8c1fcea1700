/** Reads what a failed run said of a header. It is all there is to go by, where the job's file is not at hand. */
import type { Status } from '../../../shared/schema/documents';

const CODES = ['MISSING_COLUMN', 'DUPLICATE_COLUMN', 'SENSITIVE_COLUMN'];
const QUOTED = String.raw`"(?:[^"\\]|\\.)*"`;

export interface Misfit {
  /** The object that holds the file: itself, or its zip archive. */
  object: Status['files'][number];
  /** Whether a file of this name, within the batch, is the one. */
  isAbout: (name: string) => boolean;
  input: string;
  column: string;
  isJson: boolean;
  /** A header that the run quoted, and so one of the line that it took for the header. */
  quoted?: string;
  isNearest: boolean;
  /** The run listed the file's headers, which it never does for an input with sensitive columns. */
  isPublic: boolean;
}

/** Undefined unless the run failed for a column whose header a setting can give. */
export function misfitOf({ error, files }: Status, prefix: string): Misfit | undefined {
  if (error === null || !CODES.includes(error.code)) return undefined;
  const isSensitive = error.code === 'SENSITIVE_COLUMN';
  const message = error.message.replace(new RegExp(isSensitive ? `^${QUOTED} in ` : '^'), '');
  const isAbout = (name: string): boolean =>
    message.startsWith(`${name} ${isSensitive ? 'is sensitive' : 'has '}`);
  const nameOf = ({ key }: Misfit['object']): string => key.slice(prefix.length);
  const [object] = files
    .filter(({ key }) => key.startsWith(prefix))
    .filter((file) => isAbout(nameOf(file)) || message.startsWith(`${nameOf(file)}/`))
    .sort((a, b) => b.key.length - a.key.length);
  if (object === undefined) return undefined;

  // Headers are the sender's text, and may imitate the run's. They are in quotes, and before the setting.
  const said = message.slice(nameOf(object).length);
  const [, before = '', input, column] =
    /^(.*)(?:[Ss]et|Correct) inputs\.([\w-]+)\.columns\.(.+?) in job\.json/s.exec(said) ?? [];
  if (input === undefined || column === undefined) return undefined;
  const cause = String.raw`^.*? has (?:no column ${QUOTED}(: no record has such a key)?\. |two columns that fit ".*?": )`;
  const advice = `(The nearest is |Its other (?:headers|keys) are )?(${QUOTED})?`;
  const [, json, lead = '', header] = new RegExp(cause + advice, 's').exec(before) ?? [];
  return {
    object,
    isAbout,
    input,
    column,
    isJson: json !== undefined,
    quoted: unquoted(
      header ?? (isSensitive ? new RegExp(QUOTED).exec(error.message)?.[0] : undefined),
    ),
    isNearest: lead.startsWith('The nearest'),
    // A member's name is the sender's text too, and cannot be told from what follows it.
    isPublic: lead.startsWith('Its other') && isAbout(nameOf(object)),
  };
}

function unquoted(text: string | undefined): string | undefined {
  try {
    return JSON.parse(text ?? '') as string;
  } catch {
    return undefined;
  }
}
