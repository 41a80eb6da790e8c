import { hasMethod } from '../common/check.js';
import { cloneOf } from './clones.js';

/** Whether the body is one that can be read ahead, and put into a new `Response`. */
export function hasBody(response: Response): response is Response & { body: ReadableStream<Uint8Array> } {
  const { body, status } = response;
  return hasMethod(body, 'getReader') && !body?.locked && status !== 204 && status !== 205 && status !== 304;
}

/** Whether the request to `url` was answered with a redirect, followed or not. */
export function isRedirected(response: Response, url: string): boolean {
  const { status, redirected, type } = response;
  if (redirected || type === 'opaqueredirect' || (status >= 300 && status < 400)) return true;
  // A wrapper that rebuilds a response, as Next.js's cache does, may carry over the `url` and forget `redirected`.
  const isRebuilt = Object.hasOwn(response, 'url') && !Object.hasOwn(response, 'redirected');
  return isRebuilt && response.url !== '' && response.url !== url.split('#')[0];
}

type Facts = Pick<Response, 'status' | 'statusText' | 'ok' | 'url' | 'redirected' | 'type' | 'headers'>;

/** A `Response` that is `original` in all but its body. */
export function withBody(original: Response, body: ReadableStream<Uint8Array>): Response {
  const { status, statusText, ok, url, redirected, type, headers } = original;
  // The constructor takes less than a server can send.
  const response = new Response(body, { status: status >= 200 && status <= 599 ? status : 500, headers });
  return describedAs(response, { status, statusText, ok, url, redirected, type, headers });
}

/** The last response of a chain of redirects that was followed by hand, as `fetch` would describe it. */
export const afterRedirect = (response: Response, url: string): Response =>
  describedAs(response, { url: response.url || url, redirected: true });

function describedAs(response: Response, facts: Partial<Facts>): Response {
  const plainClone = response.clone.bind(response);
  const clone = (): Response => describedAs(cloneOf(response, plainClone), facts);
  for (const name in facts) {
    const value = facts[name as keyof Facts];
    // Defining a property is slow, so only where it is needed. `isRedirected` looks for one `redirected` of its own.
    if (response[name as keyof Facts] !== value || name === 'redirected')
      Object.defineProperty(response, name, { value, configurable: true });
  }
  return Object.defineProperty(response, 'clone', { value: clone, configurable: true, writable: true });
}
