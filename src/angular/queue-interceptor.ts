import {
  HttpClient,
  HttpRequest,
  type HttpEvent,
  type HttpHandlerFn,
  type HttpInterceptorFn,
} from '@angular/common/http';
import { EnvironmentInjector, inject, runInInjectionContext } from '@angular/core';
import { concatMap, defer, first, type Observable } from 'rxjs';
import { check, hasMethod, rule } from '../common/check.js';
import type { Queue } from '../queues/queue.js';
import { checkClient } from '../requests/options.js';
import { Refresher } from '../requests/refresher.js';
import { prepareQueue, submitRequest, type Call } from '../requests/submit-request.js';
import { resultOf } from '../tasks/inputs.js';
import { send } from './send.js';
import type { QueueInterceptorOptions } from './types.js';

const where = 'queueInterceptor';

/**
 * An interceptor that makes each request a task on `queue`, or on the queue that a function picks for it, by the rules
 * of `queuedFetch`. When retries run out, the caller gets the last `HttpErrorResponse`.
 *
 * @example
 * provideHttpClient(withInterceptors([queueInterceptor(new ConcurrentQueue({ concurrency: 6 }))]));
 */
export function queueInterceptor(
  queue: Queue | ((request: HttpRequest<unknown>) => Queue),
  options?: QueueInterceptorOptions,
): HttpInterceptorFn {
  checkClient(where, queue, options);
  if (typeof queue !== 'function') prepareQueue(queue);
  const settings = { ...options };
  // On a server each user has an injector, and must not be given another's refresh.
  const refreshers = new WeakMap<EnvironmentInjector, Refresher>();

  return (request, next) => {
    const injector = inject(EnvironmentInjector);
    const refresher = refreshers.get(injector) ?? new Refresher();
    refreshers.set(injector, refresher);
    return intercept(queue, settings, { next, injector, refresher }, request);
  };
}

/** Where in an application a request has come through. */
interface Place {
  readonly next: HttpHandlerFn;
  readonly injector: EnvironmentInjector;
  readonly refresher: Refresher;
}

function intercept(
  queue: Queue | ((request: HttpRequest<unknown>) => Queue),
  options: QueueInterceptorOptions,
  place: Place,
  request: HttpRequest<unknown>,
): Observable<HttpEvent<unknown>> {
  const { task, authorize, refresh, onResponse, maxDelay } = options;
  const { next, injector, refresher } = place;
  const injected = <T>(fn: () => T): T => runInInjectionContext(injector, fn);
  const clientOn = (view: Queue): HttpClient =>
    new HttpClient({ handle: (each) => intercept(view, { maxDelay }, place, each) });

  const callOf = (): Call<HttpEvent<unknown>> => ({
    where,
    method: request.method,
    url: request.url,
    isRepeatable: !hasMethod(request.body, 'getReader'),
    task: typeof task === 'function' ? injected(() => task(request)) : task,
    refresh: refresh && { refresher, run: (view) => injected(() => refresh(clientOn(view))) },
    send: (exchange) =>
      defer(() => resultOf(authorize ? injected(() => authorize(request)) : request)).pipe(
        // An Observable that follows a store never completes.
        first(),
        concatMap((authorized) => {
          check(where, 'authorize(request)', authorized, aRequest);
          return send(exchange, authorized as HttpRequest<unknown>, next, (response) => {
            if (onResponse) injected(() => onResponse(response, exchange.context));
          });
        }),
      ),
  });
  // An earlier interceptor may subscribe more than once.
  return defer(() =>
    submitRequest(typeof queue === 'function' ? injected(() => queue(request)) : queue, callOf(), options),
  );
}

const aRequest = /* @__PURE__ */ rule(
  'the HttpRequest to send, such as request.clone({ setHeaders })',
  (value) => value instanceof HttpRequest,
);
