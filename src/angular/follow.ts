import {
  HttpBackend,
  HttpErrorResponse,
  HttpEventType,
  HttpParams,
  HttpResponse,
  type HttpEvent,
  type HttpHandlerFn,
  type HttpRequest,
} from '@angular/common/http';
import { inject } from '@angular/core';
import { catchError, filter, map, throwError, type Observable } from 'rxjs';
import { hasMethod } from '../common/check.js';
import { isRedirect, mustFollowByHand, Redirects, type Hop } from '../requests/redirects.js';
import type { Secrets } from '../requests/secrets.js';

type Event = HttpEvent<unknown>;

/**
 * The handler to send `request` with: `next`, or one that follows redirects by hand.
 * Call this in the injection context.
 */
export function handlerFor(
  where: string,
  request: HttpRequest<unknown>,
  next: HttpHandlerFn,
  { secrets, mayRunTwice }: { secrets: Secrets; mayRunTwice: boolean },
): HttpHandlerFn {
  if (secrets.headers.length === 0 && !secrets.isInBody && !mayRunTwice) return next;
  const backend = lastBackendOf(inject(HttpBackend));
  // By their members, since importing the classes would put them in every bundle.
  if ('isTestingBackend' in backend) return next;
  if ('xhrFactory' in backend) {
    if (secrets.headers.length === 0 || typeof XMLHttpRequest === 'function') return next;
    throw new TypeError(
      `${where}: on a server, credentials need provideHttpClient(withFetch()). The XHR backend there takes every ` +
        'header along when a redirect leads to another origin, and cannot be stopped.',
    );
  }
  const isByHand = (request.redirect ?? 'follow') === 'follow' && mustFollowByHand(secrets, mayRunTwice);
  return isByHand ? (first) => sendAndFollow(first, next, backend, secrets) : next;
}

/** With `withRequestsMadeViaParent()`, the backend is the parent injector's chain of interceptors, which has a backend too. */
const lastBackendOf = (backend: HttpBackend & { backend?: HttpBackend }): HttpBackend =>
  hasMethod(backend.backend, 'handle') ? lastBackendOf(backend.backend as HttpBackend) : backend;

/**
 * The later interceptors see each hop within the origin as a request. A hop to another origin goes straight to the
 * backend, since they may add headers of their own, such as the visitor's cookies.
 */
function sendAndFollow(
  first: HttpRequest<unknown>,
  next: HttpHandlerFn,
  backend: HttpBackend,
  secrets: Secrets,
): Observable<Event> {
  const { urlWithParams: url, method, body, mode } = first;
  const redirects = new Redirects(
    { url, method, isRepeatable: !hasMethod(body, 'getReader'), mode },
    secrets,
  );

  function send(hop: Hop | undefined): Observable<Event> {
    const request = hop ? requestFor(hop, first) : first.clone({ redirect: 'manual' });
    let isRedirecting = false;
    const isForCaller = (event: Event): boolean => {
      if (event.type === HttpEventType.ResponseHeader) isRedirecting = isRedirect(event);
      return !isRedirecting && !(hop && event.type === HttpEventType.Sent);
    };
    return (hop?.hasLeftOrigin ? backend.handle(request) : next(request)).pipe(
      filter(isForCaller),
      map((event) => (hop ? afterRedirect(event) : event)),
      catchError((error: unknown) => {
        const following = error instanceof HttpErrorResponse ? hopAfter(error) : undefined;
        return following ? send(following) : throwError(() => (hop ? afterRedirect(error) : error));
      }),
    );
  }

  function hopAfter(response: HttpErrorResponse): Hop | undefined {
    try {
      return redirects.after(response);
    } catch (error) {
      throw new HttpErrorResponse({ error, status: 0, url });
    }
  }
  return send(undefined);
}

function requestFor(
  { url, method, keepsBody, withoutHeaders, referrerPolicy }: Hop,
  first: HttpRequest<unknown>,
): HttpRequest<unknown> {
  return first.clone({
    url,
    method,
    params: new HttpParams(),
    body: keepsBody ? first.body : null,
    headers: withoutHeaders.reduce((headers, name) => headers.delete(name), first.headers),
    redirect: 'manual',
    referrerPolicy,
    // The browser will ask for the first URL, and would never find this answer.
    transferCache: false,
  });
}

/** Says of a response, as the backend would have, that it has come after a redirect. */
function afterRedirect<T>(event: T): T {
  if (event instanceof HttpResponse) return event.clone({ redirected: true }) as T;
  return event instanceof HttpErrorResponse && event.status !== 0
    ? Object.assign(event, { redirected: true })
    : event;
}
