import { Subscription, type Observable, type Subscriber } from 'rxjs';
import { List } from '../../src/engine/list.js';
import { guarded, reportUnhandled } from '../../src/platform/report.js';
import type { Task } from '../../src/tasks/task.js';
import { Branch } from './branch.js';
import type { AnyMapOptions, Route, Router } from './router.js';
import { subscribeWithin } from './subscribe-within.js';
import type { Project } from './types.js';

/** One subscription of a mapping operator: a branch for each value, and their results as they come. */
export class Fan<T> {
  /** The source of the values. It is closed when no more are wanted. */
  readonly input = new Subscription();
  /** How many branches have results still to hand on. */
  size = 0;
  /** A branch has been added; and then, unless its route failed, its task is about to be submitted. */
  onAdd: ((branch: Branch<T>) => void) | undefined;
  onTask: ((task: Task) => void) | undefined;
  /** A branch's task has started, or has been answered. It may be told both. */
  onLeaveLine: ((branch: Branch<T>, started: boolean) => void) | undefined;
  /** A branch's task has let go of its slot. */
  onEnd: ((branch: Branch<T>) => void) | undefined;
  /** A branch has handed on all its results. */
  onShrink: (() => void) | undefined;
  // Not in a Subscription, which would take linear time to remove each.
  protected readonly branches = new List<Branch<T>>();
  #isInputComplete = false;

  constructor(
    protected readonly subscriber: Subscriber<never>,
    private readonly router: Router<T>,
    readonly project: Project<T, unknown>,
  ) {
    subscriber.add(this.input);
    subscriber.add(() => this.closeAfter(undefined));
  }

  /** Calls `take`, by default `add`, with each value of `source`. */
  follow(source: Observable<T>, take = (value: T, index: number): void => this.add(value, index)): void {
    let index = 0;
    subscribeWithin(this.input, source, {
      next: (value) => take(value, index++),
      error: (error) => this.subscriber.error(error),
      complete: () => this.completeInput(),
    });
  }

  add(value: T, index: number, route?: Route<AnyMapOptions<T>>): void {
    let failure: unknown;
    try {
      route ??= this.router.routeOf(value, index);
    } catch (error) {
      failure = error;
    }
    if (this.input.closed) return;
    const branch = new Branch(this, value, index, route ? route.options : this.router.fixedOptions);
    this.branches.push(branch);
    this.size++;
    this.onAdd?.(branch);
    if (route) branch.submit(route);
    else branch.failed(failure);
  }

  completeInput(): void {
    this.#isInputComplete = true;
    this.#completeIfDone();
  }

  emit(_branch: Branch<T>, value: unknown): void {
    try {
      this.subscriber.next(value as never);
    } catch (error) {
      reportUnhandled(error);
    }
  }

  finish(branch: Branch<T>): void {
    this.remove(branch);
  }

  fail(_branch: Branch<T> | undefined, error: unknown): void {
    guarded(() => this.subscriber.error(error));
  }

  /** Forgets a branch, and stops it if it is still open. */
  remove(branch: Branch<T>): void {
    this.branches.remove(branch);
    this.size--;
    branch.close();
    this.onShrink?.();
    this.#completeIfDone();
  }

  /** Stops all branches after `last`, or all. */
  protected closeAfter(last: Branch<T> | undefined): void {
    for (let branch; (branch = last ? last.next : this.branches.first);) {
      this.branches.remove(branch);
      branch.close();
    }
  }

  protected complete(): void {
    guarded(() => this.subscriber.complete());
  }

  #completeIfDone(): void {
    if (this.#isInputComplete && !this.branches.first) this.complete();
  }
}
