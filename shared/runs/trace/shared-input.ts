/**
 * A trace is checked one job at a time. That is not enough if a result reads two tables that are made from the same
 * input, because the rows listed for one table would then show up in the other too. This file finds such an input.
 */
import { writerOf } from '../../job/from-table';
import type { Job } from '../../job/job';
import { planJob } from '../../job/plan-job';
import { resolveSettings } from '../../job/settings';
import { scansOf } from '../../plan/lineage';

/** Returns an input of files, as `job.input`, that is behind more than one of these inputs of the job. */
export function inputBehindSeveral(job: Job, inputs: readonly string[]): string | undefined {
  if (inputs.filter((input) => job.inputs[input]?.source).length < 2) return undefined;
  const all = inputs.flatMap((input) => [...new Set(fileInputsBehind(job, input))]);
  return all.find((each, at) => all.indexOf(each) !== at);
}

function fileInputsBehind(job: Job, input: string): string[] {
  const source = job.inputs[input]?.source;
  if (source === undefined) return [`${job.name}.${input}`];
  const writer = writerOf(source);
  if (writer === undefined) return [];
  // `fromTable` has already planned the writer with these settings.
  return planJob(writer, resolveSettings(writer), { rewrites: false })
    .outputs.filter(({ name }) => name === source.table)
    .flatMap(({ rows }) => scansOf(rows))
    .flatMap((scan) => fileInputsBehind(writer, scan.input));
}
