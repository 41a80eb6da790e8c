import type { HttpRequest, HttpResponse } from '@angular/common/http';
import { inject, makeStateKey, TransferState } from '@angular/core';
import { noop } from 'rxjs';
import { pathOf } from './response.js';

/** Angular's build defines this. */
declare const ngServerMode: boolean | undefined;

/** An entry of Angular's transfer cache, as far as it matters here: the body, and the URL without its parameters. */
interface Entry {
  readonly b?: unknown;
  readonly u?: unknown;
}

/**
 * Returns a function that takes `response` out of the transfer cache, which comes after us in the chain and has stored it before any verdict.
 * The browser would hydrate with that body, and `httpResource` would not even ask us. Call this in the injection context.
 */
export function uncacher(request: HttpRequest<unknown>, response: HttpResponse<unknown>): () => void {
  if (typeof ngServerMode === 'undefined' || !ngServerMode) return noop;
  const state = inject(TransferState);
  return () => uncache(state, request, response);
}

function uncache(state: TransferState, request: HttpRequest<unknown>, response: HttpResponse<unknown>): void {
  // The key is a hash that Angular keeps to itself, of a request that later interceptors may have changed.
  const paths = [request.url, response.url ?? request.url].map(pathOf);
  const entries = Object.entries(JSON.parse(state.toJson()) as Record<string, Entry | null>).filter(
    ([, entry]) =>
      typeof entry?.u === 'string' &&
      'b' in entry &&
      paths.some((path) => pathOf(entry.u as string).endsWith(path)),
  );
  const body = JSON.stringify(response.body);
  const same = entries.filter(([, entry]) => JSON.stringify(entry?.b) === body);
  // A later interceptor may have changed the body too. An entry that is removed in vain costs the browser one request.
  for (const [key] of same.length > 0 ? same : entries) state.remove(makeStateKey(key));
}
