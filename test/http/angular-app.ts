import '@angular/compiler';
import {
  HttpClient,
  provideHttpClient,
  withFetch,
  withInterceptors,
  withNoXsrfProtection,
  type HttpFeature,
  type HttpFeatureKind,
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

/**
 * An application's root injector, without the DOM that a platform would need. `providers` overrule the others. `parts`
 * are its interceptors, and its XSRF protection if it has any.
 */
export function applicationWith(
  providers: (Provider | EnvironmentProviders)[],
  ...parts: (HttpInterceptorFn | HttpFeature<HttpFeatureKind>)[]
) {
  const interceptors = parts.filter((part) => typeof part === 'function');
  const [xsrf = withNoXsrfProtection()] = parts.filter((part) => typeof part !== 'function');
  const injector = createEnvironmentInjector(
    [
      { provide: ɵINJECTOR_SCOPE, useValue: 'root' },
      provideZonelessChangeDetection(),
      provideHttpClient(withFetch(), xsrf, withInterceptors(interceptors)),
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
