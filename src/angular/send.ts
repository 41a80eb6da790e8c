import { HttpErrorResponse, HttpEventType, type HttpEvent, type HttpHandlerFn } from '@angular/common/http';
import { Observable } from 'rxjs';
import type { Exchange } from '../requests/exchange.js';
import { checkedIdempotence } from '../requests/options.js';
import type { Authorized } from './authorize.js';
import { handlerFor } from './follow.js';
import { Receiver, where, type Callbacks, type Injected } from './receiver.js';
import { isAngularsOwn, isAnswer } from './response.js';

type Event = HttpEvent<unknown>;

const DOWNLOAD = [HttpEventType.ResponseHeader, HttpEventType.DownloadProgress];

/** A later interceptor may be waiting for the held queue in place of the server, so the watchdog waits only this long. */
const SLOWEST_ANSWER = 30_000;

/** One attempt. It passes on the events, but none from the headers on of an error response that is dropped. */
export function send(
  exchange: Exchange,
  { request: authorized, secrets }: Authorized,
  next: HttpHandlerFn,
  options: Callbacks,
  injected: Injected,
): Observable<Event> {
  const { idempotent = false } = options;
  const { keyToKeep } = exchange;
  let request = keyToKeep ? authorized.clone({ setHeaders: { 'Idempotency-Key': keyToKeep } }) : authorized;
  // In the browser, the transfer cache would answer each retry with the 200 that the judge has just dropped.
  if (exchange.followsDroppedSuccess) request = request.clone({ transferCache: false });
  // Angular tells of the headers only along with progress, and a hold waits for its probe's. With a body, asking for
  // progress would make a browser send a CORS preflight.
  const spies = exchange.mayBeProbe && !reportsDownload(request) && request.body === null;

  return new Observable((subscriber) => {
    const says = typeof idempotent === 'function' ? injected(() => idempotent(request)) : idempotent;
    exchange.send(request.method, request.headers.get('idempotency-key'), checkedIdempotence(where, says));
    exchange.waitsForServer(SLOWEST_ANSWER);
    const { mayRunTwice } = exchange;
    const handle = injected(() => handlerFor(where, request, next, { secrets, mayRunTwice }));
    const receiver = new Receiver(exchange, request, options, injected, subscriber);
    // No server answers inside the call that subscribes, and every backend says first that it has sent the request.
    let mayBeCached = true;
    const subscription = handle(spies ? request.clone({ reportProgress: true }) : request).subscribe({
      next(event) {
        const isCached = mayBeCached && event.type === HttpEventType.Response && event.ok;
        mayBeCached = false;
        if (isCached) receiver.hearFromCache(event);
        else if (event.type === HttpEventType.Sent) receiver.beginAgain();
        else if (event.type === HttpEventType.ResponseHeader) receiver.hearHeaders(event);
        else if (event.type === HttpEventType.Response) receiver.hearWhole(event);
        if (!spies || !DOWNLOAD.includes(event.type)) receiver.afterVerdict(() => subscriber.next(event));
      },
      error(error: unknown) {
        // Anything else comes from a later interceptor.
        if (!(error instanceof HttpErrorResponse)) return subscriber.error(error);
        if (isAnswer(error)) receiver.hearWhole(error);
        else receiver.giveUpOnBody();
        const failure = (): unknown =>
          isAngularsOwn(error) ? error : exchange.fail(error, error.status, error.error);
        receiver.afterVerdict(() => subscriber.error(failure()));
      },
      complete: () => receiver.afterVerdict(() => subscriber.complete()),
    });
    mayBeCached = false;
    return subscription;
  });
}

/** Angular 22 has a flag for the download alone, besides the one for both directions. */
const reportsDownload = (request: { reportProgress: boolean; reportDownloadProgress?: boolean }): boolean =>
  request.reportProgress || !!request.reportDownloadProgress;
