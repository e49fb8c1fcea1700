/**
 * Leaves out files whose content shows that they hold no rows: sidecars (JSON that describes other files) and empty
 * parts.
 */
import { createWarning, type Warning } from '../../core/errors';
import { quoted } from '../../core/names';
import { mapParallel } from '../../core/parallel';
import { limitRepeatedWarnings } from '../../readers/accounts';
import { HEAD_BYTES } from '../../readers/csv/find-layout';
import { holdsRows } from '../../readers/json/holds-rows';
import type { DataFile } from './batch';
import { emptyParts } from './empty-parts';
import type { ReadyRequest } from './run-request';

const PARALLEL_HEADS = 8;

/**
 * Leaves out each empty part, and each `isInDoubt` file that does not start with records that have its input's
 * columns. Each file that is left out gets a warning.
 */
export async function withoutSidecars<
  F extends Pick<DataFile, 'name' | 'partitions' | 'input' | 'bytes' | 'isInDoubt'>,
>(
  { job, settings }: Pick<ReadyRequest, 'job' | 'settings'>,
  files: F[],
  readHead: (file: F, bytes: number) => Promise<Uint8Array>,
): Promise<{ files: F[]; warnings: Warning[] }> {
  const doubted = files.filter(({ isInDoubt }) => isInDoubt);
  const isData = await mapParallel(doubted, PARALLEL_HEADS, async (file) => {
    const { name, partitions, input } = file;
    const declared = job.inputs[input];
    if (declared === undefined || declared.lines) return false;
    if (file.bytes === 0) return false;
    const head = Buffer.from(await readHead(file, HEAD_BYTES));
    const sourceFile = {
      name,
      partitions,
      input,
      declared,
      settings: settings.inputs[input] ?? {},
    };
    return holdsRows(sourceFile, head, head.length < HEAD_BYTES);
  });
  const sidecars = new Set(doubted.filter((_, at) => !isData[at]));
  const warnings = doubted.flatMap((file) => {
    if (sidecars.has(file)) return notDataWarning(file);
    const twin = files.find((other) => !other.isInDoubt && stemOf(other) === stemOf(file));
    return twin ? possibleCopyWarning(file.name, twin.name) : [];
  });
  const rest = files.filter((file) => !sidecars.has(file));
  const empty = await emptyParts(rest, readHead);
  for (const { name } of empty)
    warnings.push(
      createWarning('UNUSED_FILE', {
        file: name,
        explanation: `${quoted(name)} is empty, and adds no rows.`,
      }),
    );
  return {
    files: rest.filter((file) => !empty.has(file)),
    warnings: limitRepeatedWarnings(warnings),
  };
}

const stemOf = ({ name }: { name: string }): string => name.replace(/\.\w+(?:\.gz|\.zstd?)?$/i, '');

function notDataWarning({ name, input }: Pick<DataFile, 'name' | 'input'>): Warning {
  return createWarning('UNUSED_FILE', {
    input,
    file: name,
    explanation: `${quoted(name)} does not start with a list of records that have the columns of ${input}, and was not read. If it is data, end its name in .jsonl.`,
  });
}

function possibleCopyWarning(name: string, twin: string): Warning {
  return {
    code: 'POSSIBLE_COPY',
    message: `${quoted(name)} and ${quoted(twin)} were both read. If they are one table in two formats, its rows count twice: remove one.`,
  };
}
