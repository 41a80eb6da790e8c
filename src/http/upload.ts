// A request whose body is a stream can be sent only once.
import { noop } from 'rxjs';
import { hasMethod } from '../common/check.js';
import { isAsyncIterable } from '../tasks/inputs.js';
import { cloneOf } from './clones.js';

export const isStream = (body: unknown): boolean => hasMethod(body, 'getReader') || isAsyncIterable(body);

/** Does nothing if somebody is reading the body. */
export function cancelBody(request: Request, reason?: unknown): void {
  if (!request.body?.locked) request.body?.cancel(reason).catch(noop);
}

let canTell: boolean | undefined;

/** Every body reads as a stream. The one sign of a body that began as a stream is that "no-cors" refuses it, if it does. */
export function mayHaveStream(request: Request): boolean {
  if (!request.body) return false;
  canTell ??= failsWithoutCors(
    new Request(request.url, { method: 'POST', body: new ReadableStream(), duplex: 'half' } as RequestInit),
  );
  return !canTell || failsWithoutCors(request);
}

function failsWithoutCors(request: Request): boolean {
  let copy = cloneOf(request);
  try {
    copy = new Request(copy, { method: 'POST', mode: 'no-cors', signal: null });
    return false;
  } catch {
    return true;
  } finally {
    cancelBody(copy);
  }
}
