import type { Manifest } from '../../../shared/schema/documents';
import type { MemoryStore } from '../../storage/memory-store';
import { answerTo, computed, partsOf } from './toy';

/** The data files that a simulated user may upload, in order of key. */
export const DATA_FILES = ['left.csv', 'right.csv', 'right/part-1.csv'];

/** Someone else's file, in an output's folder and named like a part. */
export const FOREIGN_FILE = 'words/part-00007.csv';

/** What `left.csv` is called when it comes through a link. */
export const LINKED_FILE = 'left.upload';
const RECEIPT = '_receipt-left.json';

/** Watches a bucket, and notes every breach of a guarantee. */
export class Referee {
  readonly breaches: string[] = [];
  /** Counts the users' changes, and so dates a listing. */
  generation = 0;
  writes = 0;
  private readonly newest = new Map<string, number>();
  /** For each batch, the invocation that last wrote its status. */
  private readonly holders = new Map<string, object>();
  private readonly published = new Map<string, string>();
  private readonly written = new Set<string>();

  constructor(
    private readonly bucket: MemoryStore,
    private readonly tally: (what: string) => void,
  ) {}

  /** An invocation, which last listed the batch in generation `listed`, has written or deleted a key. */
  onWrite(kind: string, key: string, { writer, listed }: { writer: object; listed?: number }) {
    this.writes += 1;
    if (key.startsWith('work/toy/deferred/')) return this.tally('a deferred event');
    if (/^work\/toy\/(tickets|runs)\//.test(key)) return;
    const folder = /^output\/toy\/(sub\/)?/.exec(key)?.[0];
    if (folder === undefined) return this.breach(`wrote outside the outputs: ${key}`);
    if (kind !== 'delete') this.written.add(key);
    else if (!this.written.has(key)) this.breach(`removed what no run wrote: ${key}`);
    if (key.endsWith(RECEIPT)) return this.checkReceipt(folder);

    const status = this.bucket.json(`${folder}_status.json`);
    if (key.endsWith('_status.json')) this.holders.set(folder, writer);
    else if (this.holders.get(folder) !== writer) this.breach(`wrote without the lease: ${key}`);
    if (key.endsWith('_manifest.json')) this.checkManifest(folder, listed);

    const hasMarker = this.bucket.keys(folder).some((each) => /^\w+\/_SUCCESS/.test(each));
    if (hasMarker && !computed.has(JSON.stringify(this.partsIn(folder)))) {
      this.breach(`left _SUCCESS beside a mix: ${key}`);
    }
    const isClaimed =
      (status?.state !== 'running' && !status?.publishing) ||
      (key.endsWith('.html') && /are in place|as they were/.test(this.bucket.text(key) ?? ''));
    if (isClaimed && !this.isWhole(folder)) {
      this.breach(`called a mix whole, as ${status?.state}: ${key}`);
    }
  }

  /** The parts in a batch's output folder, with their contents. */
  partsIn(folder: string) {
    return this.bucket
      .keys(folder)
      .filter((key) => /^(words|count)\/part-/.test(key) && key !== FOREIGN_FILE)
      .map((key) => [key, this.bucket.text(folder + key)]);
  }

  /** Once all is quiet, the batch must be as its final inputs demand. */
  checkOutcome(folder: string) {
    const { bucket } = this;
    const [input, output] = [`input/toy/${folder}`, `output/toy/${folder}`];
    const words = [LINKED_FILE, ...DATA_FILES].flatMap((name) => bucket.text(input + name) ?? []);
    const has = (word: string) => words.some((each) => each.includes(word));
    const missing = ['left', 'right'].filter((name) => !has(name));
    const state = missing.length > 0 ? 'waiting' : has('bad') ? 'failed' : 'succeeded';
    const status = bucket.json(`${output}_status.json`);
    if (status === null && words.length === 0) return state;

    this.expectFinal('state', [status?.state, status?.missing], [state, missing]);
    this.expectFinal('error', status?.error?.code, state === 'failed' ? 'BAD' : undefined);
    this.expectFinal('wholeness', this.isWhole(output), true);
    this.expectFinal('backups', bucket.keys(`${output}_backup`), []);
    this.expectFinal('foreign file', bucket.text(output + FOREIGN_FILE), 'foreign');
    const [sent, receipt] = [
      bucket.objects.get(input + LINKED_FILE),
      bucket.json(output + RECEIPT),
    ];
    const told = { waiting: 'waiting', failed: 'blocked', succeeded: 'accepted' }[state];
    this.expectFinal(
      'receipt',
      receipt ? [receipt.state, receipt.upload] : undefined,
      sent && [told, { etag: sent.etag, uploadedAt: sent.modifiedAt / 1000 }],
    );
    if (state === 'waiting') return state;
    const rejects = bucket.text(`${output}_rejects.csv`)?.match(/[^,\n]+ (odd|bad)/g);
    const odd = words.filter((word) => /odd|bad/.test(word));
    this.expectFinal('rejects', rejects ?? [], odd);
    if (state === 'failed') return state;

    const format = bucket.json(`${input}job.json`)?.format ?? 'csv';
    this.expectFinal('outputs', this.partsIn(output), partsOf(words, format));
    const manifest: Manifest = bucket.json(`${output}_manifest.json`);
    this.expectFinal('manifest', manifest?.inputs.map(this.contentOf), words);
    const marker = bucket.objects.get(`${input}_RERUN`);
    if (marker?.versionId) this.expectFinal('rerun', manifest?.rerun, marker.versionId);
    return state;
  }

  breach(what: string) {
    this.breaches.push(what);
  }

  private readonly contentOf = ({ version }: { version: string }) =>
    String(this.bucket.versions.get(version) ?? this.bucket.contents.get(version));

  /** Whether a folder holds just the parts of its manifest, if it has one, with their `_SUCCESS`. */
  private isWhole(folder: string) {
    const { outputs = [] }: Partial<Manifest> = this.bucket.json(`${folder}_manifest.json`) ?? {};
    const named = outputs
      .flatMap(({ files }) =>
        files.map((file) => [file.key.slice(folder.length), this.contentOf(file)]),
      )
      .sort();
    return (
      JSON.stringify(this.partsIn(folder)) === JSON.stringify(named) &&
      outputs.every(({ name }) => this.bucket.objects.has(`${folder}${name}/_SUCCESS`))
    );
  }

  /** At any moment, the versions that a manifest names are the answer to the inputs it names. */
  private checkManifest(folder: string, listed = 0) {
    const { inputs, outputs, timings }: Manifest = this.bucket.json(`${folder}_manifest.json`);
    const run = JSON.stringify([inputs, timings]);
    if (run === this.published.get(folder)) this.tally('a rollback');
    else if (listed < (this.newest.get(folder) ?? 0)) this.breach('an older run overwrote a newer');
    else this.newest.set(folder, listed);
    this.published.set(folder, run);

    const named = outputs.map(({ name, files }) => [name, files.map(this.contentOf)]);
    const answer = Object.entries(answerTo(inputs.map(this.contentOf)));
    if (JSON.stringify(named) !== JSON.stringify(answer)) this.breach('an inconsistent manifest');
  }

  /** A receipt needs no lease, but must never accept a file that no run has published. */
  private checkReceipt(folder: string) {
    const { state, upload, rowsAccepted } = this.bucket.json(folder + RECEIPT) ?? {};
    this.tally(`a receipt: ${state}`);
    if (state !== 'accepted') return;
    if (rowsAccepted !== 1 || String(this.bucket.contents.get(upload.etag)).includes('bad'))
      this.breach('accepted a file that was not');
  }

  private expectFinal(what: string, found: unknown, expected: unknown) {
    const [is, ought] = [JSON.stringify(found), JSON.stringify(expected)];
    if (is !== ought) this.breach(`ended with the wrong ${what}: ${is}, not ${ought}`);
  }
}
