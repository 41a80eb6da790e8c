import { HttpBackend } from '@angular/common/http';
import { DestroyRef, EnvironmentInjector, inject, InjectionToken } from '@angular/core';
import { Observable, type Subscriber } from 'rxjs';
import { Refresher } from '../requests/refresher.js';

/** A token with a factory is made by the root injector, so this is that injector. */
const ROOT = /* @__PURE__ */ new InjectionToken('rx-dispatch root', {
  factory: () => inject(EnvironmentInjector),
});

const applications = /* @__PURE__ */ new WeakMap<EnvironmentInjector, Application>();

/** What we keep for one environment injector. On a server each user's render has its own, even on queues that all share. */
export class Application {
  /** Emits when the injector or its root is destroyed, and at once if that has happened. */
  readonly destroyed$ = new Observable<void>((subscriber) => {
    const listener = (): void => subscriber.next();
    if (!this.#listeners) return listener();
    this.#listeners.add(listener);
    return () => this.#listeners?.delete(listener);
  });
  /** Undefined once destroyed. The injector's own list takes linear time to remove a callback. */
  #listeners: Set<() => void> | undefined = new Set();
  #isTest: boolean | undefined;
  readonly #refreshers = new WeakMap<object, Refresher>();

  private constructor(private readonly injector: EnvironmentInjector) {
    // The injector of a route outlives its root, though its requests may go through the root's backend.
    const root = injector.get(ROOT, injector);
    const withRoot =
      root === injector ? undefined : Application.of(root).destroyed$.subscribe(() => this.#end());
    injector.get(DestroyRef).onDestroy(() => {
      withRoot?.unsubscribe();
      this.#end();
    });
  }

  static of(injector: EnvironmentInjector): Application {
    const application = applications.get(injector) ?? new Application(injector);
    applications.set(injector, application);
    return application;
  }

  /**
   * Angular 22's backend drops a request in silence when its application is destroyed, and the request would keep its
   * slot. So we end it. The caller completes, since the caller may be a task that has a slot too. A request that a test
   * has left open ends in silence, as it does without us, or `firstValueFrom` would fail a later test.
   */
  endWhenDestroyed(request: Subscriber<never>): void {
    this.#isTest ??=
      !!this.#listeners && 'isTestingBackend' in this.injector.get(HttpBackend, {} as HttpBackend);
    request.add(this.destroyed$.subscribe(() => (this.#isTest ? request.unsubscribe() : request.complete())));
  }

  /** One user's token is renewed once for all of that user's requests, and never for another user's. */
  refresherOf(refresh: object): Refresher {
    const refresher = this.#refreshers.get(refresh) ?? new Refresher();
    this.#refreshers.set(refresh, refresher);
    return refresher;
  }

  #end(): void {
    const listeners = this.#listeners;
    this.#listeners = undefined;
    listeners?.forEach((listener) => listener());
  }
}
