import { HttpBackend } from '@angular/common/http';
import { DestroyRef, EnvironmentInjector, inject, InjectionToken } from '@angular/core';
import { concatWith, Observable, takeUntil } from 'rxjs';
import { AbortError } from '../common/errors.js';
import { currentScope, taskOf } from '../tasks/scope.js';
import { keepUnreported } from './unreported.js';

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

  get isDestroyed(): boolean {
    return !this.#listeners;
  }

  /**
   * Angular 22's backend drops a request in silence when its application is destroyed, and the request would keep its
   * slot. So this cancels `request$` then. Its subscriber hears nothing: it must not complete, and on a server an error
   * that nobody awaits can end the process. But a task gets an `AbortError`, since that has a slot to give back too.
   */
  untilDestroyed<T>(request$: Observable<T>): Observable<T> {
    return new Observable((subscriber) => {
      // A request that a test has left open must not fail a later test.
      this.#isTest ??=
        !this.isDestroyed && 'isTestingBackend' in this.injector.get(HttpBackend, {} as HttpBackend);
      const task = this.#isTest ? undefined : taskOf(currentScope());
      const abort = (): void =>
        subscriber.error(keepUnreported(new AbortError('The application was destroyed.')));
      const end = (): void => {
        if (!this.isDestroyed) subscriber.complete();
        else if (!task?.isLive) subscriber.unsubscribe();
        // Two steps later, so that an `injectQueue` has cancelled the task first, if the task is its own.
        else task.node.dispatcher.defer(() => task.node.dispatcher.defer(abort));
      };
      request$.pipe(takeUntil(this.destroyed$), concatWith(new Observable<never>(end))).subscribe(subscriber);
    });
  }

  #end(): void {
    const listeners = this.#listeners;
    this.#listeners = undefined;
    listeners?.forEach((listener) => listener());
  }
}
