import '@angular/compiler';
import {
  HttpClient,
  provideHttpClient,
  withFetch,
  withInterceptors,
  withNoXsrfProtection,
  type HttpInterceptorFn,
} from '@angular/common/http';
import {
  createEnvironmentInjector,
  Injector,
  provideZonelessChangeDetection,
  ɵINJECTOR_SCOPE,
  type EnvironmentInjector,
  type EnvironmentProviders,
  type Provider,
} from '@angular/core';
import { lastValueFrom } from 'rxjs';
import { onTestFinished, vi } from 'vitest';
import { queueInterceptor, type InterceptorSettings } from 'rx-dispatch/angular';
import { fakeApi, origins, type Answer } from './fake-api.js';

export const text = { responseType: 'text' } as const;

/** An application's root injector, without the DOM that a platform would need. `providers` overrule the others. */
export function applicationWith(
  providers: (Provider | EnvironmentProviders)[],
  ...interceptors: HttpInterceptorFn[]
) {
  const injector = createEnvironmentInjector(
    [
      { provide: ɵINJECTOR_SCOPE, useValue: 'root' },
      provideZonelessChangeDetection(),
      provideHttpClient(withFetch(), withNoXsrfProtection(), withInterceptors(interceptors)),
      ...providers,
    ],
    Injector.NULL as EnvironmentInjector,
  );
  onTestFinished(() => void (injector.destroyed || injector.destroy()));
  const http = injector.get(HttpClient);
  return {
    injector,
    http,
    get: (url: string) => lastValueFrom(http.get(url, text)),
    post: (url: string) => lastValueFrom(http.post(url, 'x', text)),
  };
}

export const application = (...interceptors: HttpInterceptorFn[]) => applicationWith([], ...interceptors);

/** An application with the interceptor, whose global `fetch` is a server in fake time. */
export function setUp(answer: Answer, options?: InterceptorSettings) {
  const { queue, log, server } = fakeApi(answer);
  vi.spyOn(globalThis, 'fetch').mockImplementation((url, init) => server(new Request(url, init)));
  return { queue, log, ...application(queueInterceptor(queue, { origins, ...options })) };
}
