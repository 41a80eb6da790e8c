// Not by name: before Angular 19 there is no `PendingTasks`, and a program that uses only the interceptor would not build.
import * as angular from '@angular/core';
import { ConcurrentQueue } from '../queues/dispatch-queue.js';
import type { ConcurrentQueueOptions } from '../queues/types.js';
import { Application } from './application.js';
import { endWithContext } from './end-with-context.js';
import { countAsPending } from './pending.js';

/**
 * Makes a `ConcurrentQueue` that belongs to the component or the service that is being created. It is the class from
 * `rx-dispatch/core`, so it has the `features` that you give it. It may target a queue that outlives it.
 *
 * - Its tasks are among the application's pending tasks, so a server render and `whenStable()` wait for them.
 * - When its owner is destroyed, its tasks are cancelled with an `AbortError`, and so is any that comes later. A task
 *   from `ngOnDestroy` still runs. If the whole application is destroyed, subscribers hear nothing more.
 *
 * @throws Error outside an injection context.
 *
 * @example
 * class Uploads {
 *   readonly queue = injectQueue({ concurrency: 2 });
 * }
 */
export function injectQueue(options?: ConcurrentQueueOptions): ConcurrentQueue {
  angular.assertInInjectionContext(injectQueue);
  const queue = new ConcurrentQueue(options);
  countAsPending(queue.core, angular.inject(angular.PendingTasks));
  endWithContext(
    queue.core,
    angular.inject(angular.DestroyRef),
    Application.of(angular.inject(angular.EnvironmentInjector)),
  );
  return queue;
}
