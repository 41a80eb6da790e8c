import { hasMethod } from '../common/check.js';

/** Whether its body is one that can be read ahead, and put into a new `Response`. */
export const hasBody = (response: Response): response is Response & { body: ReadableStream<Uint8Array> } =>
  hasMethod(response.body, 'getReader') &&
  !response.body?.locked &&
  ![204, 205, 304].includes(response.status);

/** A `Response` that is `original` in all but its body. */
export function withBody(original: Response, body: ReadableStream<Uint8Array>): Response {
  const { status, statusText, ok, url, redirected, type, headers } = original;
  // The constructor takes less than a server can send.
  const response = new Response(body, { status: status >= 200 && status <= 599 ? status : 500, headers });
  return describedAs(response, { status, statusText, ok, url, redirected, type, headers });
}

function describedAs(response: Response, facts: Partial<Response>): Response {
  const clone = (): Response => describedAs(Response.prototype.clone.call(response), facts);
  for (const [name, value] of Object.entries({ ...facts, clone }))
    Object.defineProperty(response, name, { value, configurable: true, writable: name === 'clone' });
  return response;
}
