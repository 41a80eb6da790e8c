import {
  HttpHandler,
  type HttpClient,
  type HttpEvent,
  type HttpHandlerFn,
  type HttpInterceptorFn,
  type HttpRequest,
} from '@angular/common/http';
import { DOCUMENT, EnvironmentInjector, inject, runInInjectionContext, untracked } from '@angular/core';
import {
  catchError,
  concatMap,
  defer,
  first,
  Observable,
  takeUntil,
  throwError,
  type Subscriber,
} from 'rxjs';
import { hasMethod } from '../common/check.js';
import type { Queue } from '../queues/queue.js';
import { Client, optionsForRefresh, type Call } from '../requests/client.js';
import { RequestError } from '../requests/failure.js';
import { checkClient, ownOriginsOf } from '../requests/options.js';
import { refresherOf, type Refresher } from '../requests/refresher.js';
import { secretsWithoutAuthorize } from '../requests/secrets.js';
import { StreamCaller } from '../tasks/callers.js';
import { resultOf, workOf } from '../tasks/inputs.js';
import { startNowIfNext } from '../tasks/start-now.js';
import { Application } from './application.js';
import { authorized, type Authorized } from './authorize.js';
import { where } from './receiver.js';
import { clientForRefresh, passedOn } from './refresh-client.js';
import { send } from './send.js';
import type { QueueInterceptorOptions } from './types.js';

/**
 * An interceptor that makes each request a task on `queue`, or on the queue that a function picks for it, by the rules
 * of `queuedFetch`. When retries run out, the caller gets the last `HttpErrorResponse`.
 *
 * A request that has nothing to wait for is handed on in the call that subscribes to it, as by any other interceptor.
 * When the application is destroyed, its requests are cancelled, and their subscribers hear nothing more.
 *
 * @example
 * provideHttpClient(withInterceptors([queueInterceptor(new ConcurrentQueue({ concurrency: 6 }))]));
 */
export function queueInterceptor(
  queue: Queue | ((request: HttpRequest<unknown>) => Queue),
  options?: QueueInterceptorOptions,
): HttpInterceptorFn {
  checkClient(where, queue, options);
  const intercept = interceptorOf(queue, { ...options });
  return (request, next) => {
    const ofRefresh = passedOn(request, intercept);
    return ofRefresh ? next(ofRefresh) : intercept(request, next, inject(EnvironmentInjector));
  };
}

type Event = HttpEvent<unknown>;

function interceptorOf(
  queue: Parameters<typeof queueInterceptor>[0],
  options: QueueInterceptorOptions,
): (request: HttpRequest<unknown>, next: HttpHandlerFn, injector: EnvironmentInjector) => Observable<Event> {
  const { task, authorize, refresh } = options;
  const client = new Client(where, queue, options);
  const ownOrigins = ownOriginsOf(where, options, () => inject(DOCUMENT, { optional: true })?.location?.href);

  return function intercept(request, next, injector) {
    const injected = <T>(fn: () => T): T => runInInjectionContext(injector, fn);
    const origins = untracked(() => injected(() => ownOrigins?.has(request.url))) ? ownOrigins : undefined;
    function httpForRefresh(view: Queue, refresher: Refresher): HttpClient {
      const passing = interceptorOf(view, optionsForRefresh(options, refresher));
      return clientForRefresh(
        intercept,
        (each, chain) => passing(each, chain, injector),
        inject(HttpHandler),
      );
    }
    const application = Application.of(injector);
    const { destroyed$ } = application;
    // One user's token is renewed once for all of that user's requests, and never for another user's.
    const refresher = origins && refresh && refresherOf(application, refresh);
    const terms = client.termsWith(
      refresher && {
        key: refresher,
        refresher,
        run: (view) =>
          workOf(injected(() => refresh(httpForRefresh(view, refresher)))).pipe(takeUntil(destroyed$)),
      },
    );
    const call: Call<Event> = {
      request: {
        method: request.method,
        url: request.url,
        isRepeatable: !hasMethod(request.body, 'getReader'),
      },
      send(exchange) {
        const sendAs = (each: Authorized): Observable<Event> =>
          send(exchange, each, next, { ...options, origins }, injected);
        if (!origins || !authorize)
          return defer(() =>
            sendAs({ request, secrets: secretsWithoutAuthorize(exchange, request.headers) }),
          );
        return defer(() => resultOf(injected(() => authorize(request)))).pipe(
          // An Observable that follows a store never completes.
          first(),
          concatMap((result) => sendAs(injected(() => authorized(where, request, result, origins)))),
        );
      },
    };
    function submit(subscriber: Subscriber<Event>): void {
      const ownQueue = typeof queue === 'function' ? injected(() => queue(request)) : queue;
      const ownTask = typeof task === 'function' ? injected(() => task(request)) : task;
      if (subscriber.closed) return;
      const submission = client.prepare(ownQueue, ownTask, terms, call, new StreamCaller(subscriber));
      subscriber.add(() => submission.cancel());
      submission.submit();
      startNowIfNext(submission.task);
    }
    // An earlier interceptor may subscribe more than once. If an `effect` subscribes, the signals that our callbacks
    // read must not run that effect again.
    return application
      .untilDestroyed(new Observable<Event>((subscriber) => untracked(() => submit(subscriber))))
      .pipe(catchError((error) => throwError(() => RequestError.unwrap(error))));
  };
}
