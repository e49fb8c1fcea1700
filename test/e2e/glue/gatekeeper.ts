import { once } from 'node:events';
import { createServer, request as forward } from 'node:http';
import type { AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { LOCAL_HOST } from '../../../infra/local/environment';
import type { Access, S3Request } from '../../infra/policy';

/** Stands before an emulator, which enforces no policy, and answers 403 where AWS would. */
export async function startGatekeeper(s3Port: number, judge: (requests: S3Request[]) => Access[]) {
  const seen: S3Request[] = [];
  const denied: Access[] = [];
  let gate: ((path: string) => Promise<void> | undefined) | undefined;
  const server = createServer(async (request, response) => {
    const call = { method: request.method!, path: request.url!, headers: request.headers };
    const body = await buffer(request).catch(() => undefined);
    if (body === undefined) return;
    seen.push(call as S3Request);
    await gate?.(call.path);
    const refused = judge(singly(call as S3Request, body));
    denied.push(...refused);
    if (refused.length > 0) {
      response.writeHead(403).end('<Error><Code>AccessDenied</Code></Error>');
      return;
    }
    forward({ ...call, host: LOCAL_HOST, port: s3Port, agent: false }, (reply) => {
      reply.pipe(response.writeHead(reply.statusCode!, reply.headers));
    })
      .on('error', () => response.destroy())
      .end(body);
  });
  await once(server.listen(0, LOCAL_HOST), 'listening');
  return {
    port: (server.address() as AddressInfo).port,
    seen,
    denied,
    /** Holds back the requests whose path has this text. Resolves at the first one, with a way to let them go. */
    hold(text: string) {
      return new Promise<() => void>((reached) => {
        let release: () => void;
        const released = new Promise<void>((resolve) => (release = resolve));
        gate = (path) => {
          if (!path.includes(text)) return undefined;
          reached(release);
          return released;
        };
      });
    },
    async stop() {
      server.closeAllConnections();
      await once(server.close(), 'close');
    },
  };
}

/** IAM judges a bulk deletion key by key. */
function singly(call: S3Request, body: Buffer): S3Request[] {
  const bucket = /^\/([^/?]+)\/?\?delete\b/.exec(call.path)?.[1];
  if (bucket === undefined) return [call];
  return [...String(body).matchAll(/<Key>(.*?)<\/Key>/g)].map(([, key]) => ({
    method: 'DELETE',
    path: `/${bucket}/${encodeURIComponent(key)}`,
    headers: {},
  }));
}
