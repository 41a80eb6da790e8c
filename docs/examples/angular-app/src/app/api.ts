import type { HttpInterceptorFn } from '@angular/common/http';
import { inject, Injectable, signal } from '@angular/core';
import { tap } from 'rxjs';
import { injectQueue, queueInterceptor } from 'rx-dispatch/angular';
import { suspendWhile } from 'rx-dispatch/core';
import { injectIsOffline } from './offline';

@Injectable({ providedIn: 'root' })
export class Api {
  readonly queue = injectQueue({ label: 'api', concurrency: 6 });
  readonly token = signal('');

  constructor() {
    suspendWhile(this.queue, injectIsOffline());
  }
}

const queued = queueInterceptor(() => inject(Api).queue, {
  origins: ['self'],
  authorize(request) {
    const token = inject(Api).token();
    return token ? request.clone({ setHeaders: { Authorization: `Bearer ${token}` } }) : request;
  },
  refresh(http) {
    const { token } = inject(Api);
    return http.post<string>('/api/refresh', null).pipe(tap((fresh) => token.set(fresh)));
  },
  judge: ({ status }, { url }) => (status === 401 && url === '/api/sign-in' ? { as: 'final' } : undefined),
});

/** Only the calls of our API wait in its queue. */
export const apiInterceptor: HttpInterceptorFn = (request, next) =>
  request.url.startsWith('/api/') ? queued(request, next) : next(request);
