import {
  HttpErrorResponse,
  HttpEventType,
  type HttpEvent,
  type HttpHandlerFn,
  type HttpRequest,
  type HttpResponseBase,
} from '@angular/common/http';
import { Observable } from 'rxjs';
import type { Exchange } from '../requests/exchange.js';

type Event = HttpEvent<unknown>;

/** One attempt. It passes on the events, but none from the headers on of a response that is dropped. */
export function send(
  exchange: Exchange,
  request: HttpRequest<unknown>,
  next: HttpHandlerFn,
  onResponse: (response: HttpResponseBase) => void,
): Observable<Event> {
  // Angular tells of the headers only along with progress, and a hold waits for its probe's. With a body, asking for
  // progress would make a browser send a CORS preflight.
  const spies = exchange.context.attempt > 1 && !request.reportProgress && request.body === null;

  return new Observable((subscriber) => {
    let hasHeaders = false;

    /** Says whether the caller is to hear of it. */
    function hear(response: HttpResponseBase, isWhole: boolean): boolean {
      try {
        const retry = hasHeaders ? undefined : exchange.answer(response.status, response.headers);
        hasHeaders = true;
        if (retry || isWhole) onResponse(response);
        if (retry) subscriber.error(retry);
      } catch (error) {
        subscriber.error(error);
      }
      return !subscriber.closed;
    }

    exchange.send(request);
    return next(spies ? request.clone({ reportProgress: true }) : request).subscribe({
      next(event) {
        // A later interceptor may send it again.
        if (event.type === HttpEventType.Sent) hasHeaders = false;
        const isWhole = event.type === HttpEventType.Response;
        if ((isWhole || event.type === HttpEventType.ResponseHeader) && !hear(event, isWhole)) return;
        if (!spies || !PROGRESS.includes(event.type)) subscriber.next(event);
      },
      error(error: unknown) {
        // Anything else comes from a later interceptor.
        if (!(error instanceof HttpErrorResponse)) return subscriber.error(error);
        if (error.status === 0 || hear(error, true))
          subscriber.error(exchange.fail(error, error.status, error.error));
      },
      complete: () => subscriber.complete(),
    });
  });
}

const PROGRESS = [HttpEventType.UploadProgress, HttpEventType.ResponseHeader, HttpEventType.DownloadProgress];
