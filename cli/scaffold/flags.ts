/** What `--set` means to `new`, and how the reader's advice is put so that it works there. */
import { BucketlineError, isBucketlineError, type Warning } from '../../shared/core/errors';
import { nearest } from '../../shared/core/names';
import { text } from '../../shared/job/columns';
import { inputSettings } from '../../shared/job/input-settings';
import { defineJob } from '../../shared/job/job';
import { type JobSettings, settingsSchema } from '../../shared/job/settings';
import { settingsFromFlags } from '../support/set-flag';
import { withoutCardNumbers } from './cards';

/** A key is one of the input's own, alone or after `inputs.<any name>.`, or else one of the job's. */
export function settingsForSample(input: string, assignments: string[] = []): JobSettings {
  const keys = [...Object.keys(inputSettings.shape), ...Object.keys(settingsSchema.shape)];
  const inFull = assignments.map((assignment) => {
    const short = assignment.replace(/^inputs\.[^.=]+\./, '');
    const key = nearest(short.replace(/[.=].*/s, ''), keys) ?? '';
    return key in settingsSchema.shape || !short.includes('=') ? short : `inputs.${input}.${short}`;
  });
  // The job has no columns yet, so it is given each that the flags speak of.
  const names = inFull.flatMap((assignment) => {
    const [, name, json] =
      /^inputs\.[^.]+\.(?:columns|formats)(?:\.([^=]+)=|=(.*))/s.exec(assignment) ?? [];
    return name ?? [...(json ?? '').matchAll(/"([^"]+)"\s*:/g)].map(([, key = '']) => key);
  });
  const job = defineJob({
    name: 'sample',
    description: '',
    inputs: { [input]: { columns: {} } },
    outputs: { rows: { query: (inputs) => inputs[input] as never } },
  });
  const columns = Object.fromEntries(names.map((name) => [name, text()]));
  return settingsFromFlags({ ...job, inputs: { [input]: { columns } } }, inFull);
}

/** `new` reads no job.json and writes no _rejects.csv. */
function advised(message: string): string {
  const named = /\binputs\.[\w-]+\.([^\s,:]*[^\s,:.])|\b(maxRejectRatio)\b/g;
  const keys = new Set([...message.matchAll(named)].map(([, key, other]) => key ?? other));
  const flags = [...keys].map((key) => `--set ${key}=<value>`).join(' or ');
  const plain = message
    .replace(' See _rejects.csv.', '')
    .replace('the rows listed in _rejects.csv', 'those rows')
    .replaceAll(' in job.json', '')
    .replace(/\binputs\.[\w-]+\./g, '');
  return withoutCardNumbers(flags === '' ? plain : `${plain} For new, that is ${flags}.`);
}

export function advisedWarning({ code, message }: Warning): Warning {
  return { code, message: advised(message) };
}

export function advisedError(error: unknown): unknown {
  return isBucketlineError(error) ? new BucketlineError(error.code, advised(error.message)) : error;
}
