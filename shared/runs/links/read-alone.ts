/**
 * Reads a sender's file with the engine's own reader and checks, but without the batch's other inputs. Nothing is
 * written. Unlike a run, this goes on after too many rejects or a broken rule, so that the sender hears of them all.
 */
import { type Diagnostic, isBucketlineError, toDiagnostic } from '../../core/errors';
import { asBadInput } from '../../engines/duckdb/compute';
import { Session } from '../../engines/duckdb/session';
import type { Findings, Task } from '../../engines/engine';
import { scansOf } from '../../plan/lineage';
import { confine, openInputs, readPlaced } from '../trace/load';
import { type BrokenRule, findBrokenRule, isAboutRows } from './broken-rules';
import { ownChecks } from './own-rules';

export interface AloneFindings extends Findings {
  /** Why the file could not be read to its end, or a rule could not be computed. */
  error?: Diagnostic;
  broken: BrokenRule[];
}

/**
 * Only the inputs of `task.files` are read. If they have other files too (`isPart`), rules such as a row count are
 * left to the run. The caller judges the number of rejects.
 */
export async function readAlone(given: Task, isPart: boolean): Promise<AloneFindings> {
  const task = { ...given, settings: { ...given.settings, maxRejectRatio: 1 } };
  const inputs = [...new Set(task.files.map(({ input }) => input))];
  const found: AloneFindings = { files: [], rejects: [], warnings: [], broken: [] };
  const bytes = task.files.reduce((total, file) => total + file.bytes, 0);
  const session = new Session(task.scratch, task.signal, bytes);
  try {
    const { loaders, plan } = await openInputs(session, task, inputs, found);
    const checks = ownChecks(plan, inputs).filter((check) => !isPart || isAboutRows(check));
    const scans = checks.flatMap(({ subjects }) => subjects.flatMap(scansOf));
    for (const { input, loader } of loaders)
      await readPlaced(loader, scans.find((scan) => scan.input === input)?.schema ?? [], task);
    await confine(session, task, loaders);
    for (const check of checks) {
      const broken = await findBrokenRule(session, check);
      if (broken) found.broken.push(broken);
    }
    return found;
  } catch (thrown) {
    task.signal?.throwIfAborted();
    const error = asBadInput(task, thrown);
    if (!isBucketlineError(error)) throw error;
    return { ...found, error: toDiagnostic(error) };
  } finally {
    await session.close();
  }
}
