import { inject, InjectionToken } from '@angular/core';
import { tap } from 'rxjs';
import { injectQueue, queueInterceptor } from 'rx-dispatch/angular';

/** The origin of the API. Requests to any other get no token. */
export const API_ORIGIN = new InjectionToken<string>('API origin');

/** In the injector and not in the module, so that on a server each user has their own. */
const SESSION = new InjectionToken('session', {
  factory: () => ({ token: '', requests: injectQueue({ label: 'requests' }) }),
});

/** Use it with `provideHttpClient(withInterceptors([authInterceptor]))`. */
export const authInterceptor = queueInterceptor(() => inject(SESSION).requests, {
  origins: ({ origin }) => origin === inject(API_ORIGIN),
  authorize: (request) => request.clone({ setHeaders: { Authorization: `Bearer ${inject(SESSION).token}` } }),
  refresh(http) {
    const session = inject(SESSION);
    const token$ = http.post(`${inject(API_ORIGIN)}/refresh`, null, { responseType: 'text' });
    return token$.pipe(tap((token) => (session.token = token)));
  },
});
