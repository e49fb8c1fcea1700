/** Who may talk to the console. It holds the caller's credentials, and any web page can aim at 127.0.0.1. */
import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';

const digest = (text: string): Buffer => createHash('sha256').update(text).digest();

/** The path that follows the token, or undefined for a request that is refused. */
export function admit(request: IncomingMessage, token: string): string | undefined {
  const { host, origin, 'sec-fetch-site': site } = request.headers;
  const [, given = '', path = ''] = /^\/([^/?]*)([^?]*)/.exec(request.url ?? '') ?? [];
  // A name that someone has pointed at 127.0.0.1 would make their page our origin.
  const isOurHost = ['127.0.0.1', 'localhost'].some(
    (name) => host === new URL(`http://${name}:${request.socket.localPort}`).host,
  );
  const isOurOrigin = origin === undefined || origin === `http://${host}`;
  // A link on another site, such as a terminal in a browser, may open the page and nothing else.
  const isOurSite = [undefined, 'same-origin', 'none'].includes(site) || /^\/?$/.test(path);
  const hasToken = timingSafeEqual(digest(given), digest(token));
  return isOurHost && isOurOrigin && isOurSite && hasToken ? path : undefined;
}
