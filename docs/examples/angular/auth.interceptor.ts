import { HttpClient, HttpErrorResponse, type HttpInterceptorFn } from '@angular/common/http';
import { inject, InjectionToken } from '@angular/core';
import { defer, tap } from 'rxjs';
import { ConcurrentQueue } from 'rx-dispatch';
import { retryWithSuspend } from 'rx-dispatch/operators';

/** The origin of the API. Requests to any other get no token. */
export const API_ORIGIN = new InjectionToken<string>('API origin');

/** In the injector and not in the module, so that on a server each user has their own. */
const SESSION = new InjectionToken('session', {
  factory: () => ({ token: '', requests: new ConcurrentQueue({ label: 'requests' }) }),
});

/** Use it with `provideHttpClient(withInterceptors([authInterceptor]))`. */
export const authInterceptor: HttpInterceptorFn = (request, next) => {
  const origin = inject(API_ORIGIN);
  if (!request.url.startsWith(`${origin}/`)) return next(request);
  const http = inject(HttpClient);
  const session = inject(SESSION);

  // `defer`, so that each attempt reads the token anew.
  return defer(() => next(request.clone({ setHeaders: { Authorization: `Bearer ${session.token}` } }))).pipe(
    retryWithSuspend(session.requests, {
      when: (error) => error instanceof HttpErrorResponse && error.status === 401,
      // This request comes through here too. It passes the hold, and is not retried.
      recover: () =>
        http
          .post(`${origin}/refresh`, null, { responseType: 'text' })
          .pipe(tap((token) => (session.token = token))),
    }),
  );
};
