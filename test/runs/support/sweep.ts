import { sweep } from '../../../shared/runs/sweeper';
import { S3Store } from '../../../shared/storage/s3-store';
import { BUCKET } from '../../storage/fake-s3';
import type { deploy } from './deployed';

/** Runs the sweeper on a deployment's bucket, delivers the events that it sends, and gives them. */
export async function sweepOnce(app: ReturnType<typeof deploy>, { scanUploads = false } = {}) {
  const events: object[] = [];
  await sweep({
    ...{ store: new S3Store(app.s3.client, BUCKET), bucket: BUCKET, now: Date.now(), scanUploads },
    jobs: [app.input.split('/')[1]],
    send: async (_, event) => void events.push(JSON.parse(JSON.stringify(event))),
  });
  for (const event of events) await app.invoke(event);
  return events;
}
