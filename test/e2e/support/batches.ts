import { mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { S3 } from '@aws-sdk/client-s3';
import { DuckDBInstance } from '@duckdb/node-api';
import type { Manifest, Status } from '../../../shared/schema/documents';
import { inputPrefix, outputPrefix } from '../../../shared/runs/keys';
import { csvValues } from '../../support/reference';

/** Asks again and again until the answer is truthy. */
export async function eventually<T>(what: () => string, ask: () => T | Promise<T>, seconds = 60) {
  for (const deadline = Date.now() + seconds * 1000; Date.now() < deadline; await sleep(200)) {
    const answer = await ask();
    if (answer) return answer;
  }
  throw new Error(`Waited ${seconds} s for ${what()}`);
}

/** A batch as its uploader sees it, through the AWS SDK alone. */
export function batchIn(
  { s3, bucket: Bucket }: { s3: S3; bucket: string },
  job: string,
  batch: string,
) {
  const uploaded = new Map<string, string>();

  const bytes = async (Key: string, VersionId?: string) => {
    const { Body } = await s3.getObject({ Bucket, Key, VersionId });
    return Buffer.from(await Body!.transformToByteArray());
  };
  const document = async <T>(name: string): Promise<T | undefined> => {
    try {
      return JSON.parse(String(await bytes(outputPrefix(job, batch) + name)));
    } catch (error) {
      if ((error as Error).name === 'NoSuchKey') return undefined;
      throw error;
    }
  };

  async function put(name: string, Body: string | Buffer) {
    const Key = inputPrefix(job, batch) + name;
    const { ETag } = await s3.putObject({ Bucket, Key, Body });
    uploaded.set(Key, ETag!.replaceAll('"', ''));
    return Key;
  }

  /** The status, once it is about the very files that are now there, and no longer `running`. */
  async function settled(seconds?: number) {
    let status: Status | undefined;
    await eventually(
      () => `${job}/${batch} to settle. Its status is ${JSON.stringify(status)?.slice(0, 1000)}.`,
      async () => {
        status = await document<Status>('_status.json');
        if (status === undefined || status.state === 'running') return false;
        const { files } = status;
        return (
          files.length === uploaded.size &&
          files.every(({ key, version }) => uploaded.get(key) === version)
        );
      },
      seconds,
    );
    return status!;
  }

  const manifest = async () => (await document<Manifest>('_manifest.json'))!;

  return {
    put,
    settled,
    manifest,
    status: () => document<Status>('_status.json'),

    async remove(name: string) {
      const Key = inputPrefix(job, batch) + name;
      await s3.deleteObject({ Bucket, Key });
      uploaded.delete(Key);
    },

    /** Uploads a folder's files one at a time, and returns the status that each led to. */
    async putEach(folder: string) {
      const statuses: Status[] = [];
      for (const name of readdirSync(folder, { recursive: true, encoding: 'utf8' }).sort()) {
        if (!statSync(join(folder, name)).isFile()) continue;
        await put(name, readFileSync(join(folder, name)));
        statuses.push(await settled());
      }
      return statuses;
    },

    /** The values of each output, header first, from the versions that the manifest names. */
    async outputs() {
      const values: Record<string, unknown[][]> = {};
      for (const { name, format, files } of (await manifest()).outputs) {
        const part = await bytes(files[0].key, files[0].version);
        values[name] = format === 'csv' ? csvValues(part) : await parquetValues(part);
      }
      return values;
    },
  };
}

async function parquetValues(bytes: Buffer) {
  const folder = mkdtempSync(join(tmpdir(), 'parquet-test-'));
  const instance = await DuckDBInstance.create();
  const connection = await instance.connect();
  try {
    writeFileSync(join(folder, 'part.parquet'), bytes);
    const result = await connection.runAndReadAll('FROM read_parquet($1)', [
      join(folder, 'part.parquet'),
    ]);
    // Through JSON, as the engine's arrays are not those of jest's realm.
    return JSON.parse(JSON.stringify([result.columnNames(), ...result.getRowsJson()]));
  } finally {
    connection.closeSync();
    instance.closeSync();
    rmSync(folder, { recursive: true });
  }
}

/** An event as AWS sends it, with the key form-encoded. */
export function s3Event(bucket: string, key: string) {
  const encoded = new URLSearchParams({ key }).toString().slice(4).replaceAll('%2F', '/');
  const s3 = { bucket: { name: bucket }, object: { key: encoded } };
  return {
    Records: [{ eventVersion: '2.1', eventSource: 'aws:s3', eventName: 'ObjectCreated:Put', s3 }],
  };
}
