import { map, Observable, type Subscriber } from 'rxjs';
import { aBoolean, checkOptions, hasMethod, rule } from '../common/check.js';
import { AbortError } from '../common/errors.js';
import type { Stop } from '../engine/clock.js';
import { guarded } from '../platform/report.js';
import { defaultClock } from '../platform/scheduler-clock.js';
import type { Cancellation } from '../tasks/caller.js';
import { afterRejections } from '../tasks/callers.js';
import { StatusFeed } from '../tasks/status-feed.js';
import type { CallerFeature } from '../tasks/submission.js';
import { GroupFraction, type Member } from './group-fraction.js';
import { notification, type Destination } from './notify.js';
import { waitRules, waitWithin, type Waiter, type WaitOptions } from './waiting.js';

export interface GroupOptions {
  /** While this group has members it is one member of `parent`, and its failures pass up at once. */
  parent?: DispatchGroup | undefined;
  /** The first failure cancels the other members, and `wait` rejects with it at once. */
  failFast?: boolean | undefined;
}

export interface GroupProgress {
  /** The members so far. */
  readonly total: number;
  /** Those that have ended, however: succeeded, failed or cancelled. */
  readonly done: number;
  /** Those that have failed. A cancellation is no failure. */
  readonly failed: number;
}

export interface GroupResult extends GroupProgress {
  /** The failures, those of child groups too, in the order in which they came. While nobody waits, a group keeps its first 1,000. */
  readonly errors: readonly unknown[];
}

export interface Membership {
  /** Records a failure at once, though the member may not have ended yet. */
  fail(error: unknown): void;
  leave(): void;
}

/** A group that only shows progress may live as long as its process, and nobody ever takes its errors. */
const MOST_UNAWAITED_ERRORS = 1000;

// Not `instanceof`, which would put this class in the bundle of everyone who uses a queue.
export const aGroup = /* @__PURE__ */ rule('a DispatchGroup', (value) => hasMethod(value, 'whenEmpty'));

/**
 * Counts work across any queues, and tells when all of it has ended. Tasks join with the option `group`, streams
 * with `inGroup`, and anything else with `enter` and `leave`.
 *
 * The counts run on until a `wait` or `notify` has seen the group empty; the next member after that starts them
 * afresh. So no failure is lost because the group happened to be empty for a moment.
 *
 * @example
 * const group = new DispatchGroup();
 * for (const url of urls) downloads.dispatch(() => download(url), { group });
 * const { failed, errors } = await group.wait();
 */
export class DispatchGroup {
  readonly #parent: DispatchGroup | undefined;
  readonly #failFast: boolean;
  #inParent: Membership | undefined;
  /** The members that can be cancelled. */
  readonly #members = new Set<Member & { cancel: (reason: unknown) => void }>();
  /** Made when somebody first asks for it. */
  #fraction: GroupFraction | undefined;
  readonly #entered: Membership[] = [];
  #total = 0;
  #done = 0;
  #failed = 0;
  /** The members that only keep the group open, and are in no count of its progress. */
  #keepers = 0;
  /** The child groups that have been members during these counts, and how often one has joined again. In the fraction each is one part. */
  #children: WeakSet<DispatchGroup> | undefined;
  #rejoins = 0;
  /** The parts that had ended before the parent's counts began. */
  #doneBeforeParent = 0;
  #errors: unknown[] = [];
  /** A `wait` or `notify` has been told the outcome of these counts. */
  #isReported = false;
  #hasFailedFast = false;
  readonly #whenEmpty = new Set<(result: GroupResult) => void>();
  readonly #whenFailed = new Set<(error: unknown) => void>();
  readonly #watchers = new Set<Subscriber<GroupProgress>>();
  readonly #unpublished: [Subscriber<GroupProgress>, GroupProgress][] = [];

  /** The counts now, and after every change. It never completes, since a group can be used again. */
  readonly progress$ = new Observable<GroupProgress>((subscriber) => {
    this.#watchers.add(subscriber);
    subscriber.next(this.#progress());
    return () => this.#watchers.delete(subscriber);
  });

  constructor(options?: GroupOptions) {
    checkOptions('DispatchGroup', options, { parent: aGroup, failFast: aBoolean });
    this.#parent = options?.parent;
    this.#failFast = options?.failFast ?? false;
  }

  /**
   * How far the group has come, from 0 to 1, now and at each change. Each member is an equal part. One that has ended counts
   * in full, a task that runs by its `context.progress`, and a child group by its own fraction. It never completes.
   */
  get fraction$(): Observable<number> {
    return this.#ownFraction().fraction$;
  }

  /** The members that have not ended. A stage for which `pullFrom` has more items counts as one. */
  get pending(): number {
    return this.#total - this.#done + this.#keepers;
  }

  /** Adds a member, which stays until a `leave`. Cancelling the group cannot reach it. */
  enter(): void {
    this.#entered.push(this.join());
  }

  /**
   * Ends a member that `enter` added: as a failure, unless `error` is `undefined` or `null`.
   *
   * @throws Error if there is none.
   */
  leave(error?: unknown): void {
    const membership = this.#entered.pop();
    if (!membership) throw new Error('DispatchGroup: leave() was called more often than enter().');
    if (error !== undefined && error !== null) membership.fail(error);
    membership.leave();
  }

  /** Resolves when the group is next empty, or at once if it is. Only with `failFast` does a failure reject it. */
  wait(options?: WaitOptions): Promise<GroupResult> {
    checkOptions('DispatchGroup', options, waitRules);
    const subject = {
      title: 'DispatchGroup: wait()',
      describeLack: () =>
        `a group with ${this.pending} of ${this.#total + this.#keepers} members still in it`,
    };
    const begin = ({ resolve, reject }: Waiter<GroupResult>): Stop => {
      const fail = (error: unknown): void => {
        this.#isReported = true;
        reject(error);
      };
      if (this.#failFast && this.#errors.length > 0) fail(this.#errors[0]);
      this.#whenFailed.add(fail);
      const stop = this.whenEmpty(resolve);
      return () => {
        this.#whenFailed.delete(fail);
        stop();
      };
    };
    const result = new Promise<GroupResult>((resolve, reject) =>
      waitWithin(options ?? {}, defaultClock, subject, begin, { resolve, reject }),
    );
    return afterRejections(result);
  }

  /** Submits `fn` to `queue` when the group is next empty, or at once if it is. */
  notify(queue: Destination, fn: (result: GroupResult) => unknown): void {
    this.whenEmpty(notification('DispatchGroup', queue, fn));
  }

  /** Cancels the members and those of child groups, and nothing else on their queues. The group stays usable. */
  cancel(reason?: unknown): void {
    for (const member of [...this.#members]) member.cancel(reason);
  }

  /** @internal */
  whenEmpty(callback: (result: GroupResult) => void): Stop {
    this.#whenEmpty.add(callback);
    this.#reportIfEmpty();
    return () => this.#whenEmpty.delete(callback);
  }

  /** @internal What the task option `group` does: the caller is a member until its task has ended. */
  get membership(): CallerFeature {
    return (caller) => {
      let feed: StatusFeed<unknown> | undefined;
      const progress = (): Observable<number> =>
        (feed ??= new StatusFeed(caller)).status$.pipe(map((status) => status.progress));
      const membership = this.join((reason) => caller.cancel(reason), progress);
      // Whoever watches the group's progress may have cancelled the caller.
      if (caller.isAnswered) {
        membership.leave();
        return;
      }
      return {
        assigned: () => feed?.changed(),
        answered(outcome, detail) {
          const cancellation = outcome === 'cancelled' ? (detail as Cancellation) : undefined;
          if (outcome === 'failed') membership.fail(detail);
          else if (cancellation?.isLoss) membership.fail(cancellation.reason);
        },
        ended: () => membership.leave(),
      };
    };
  }

  /** @internal Keeps the group from being empty until the returned function is called. */
  keepOpen(cancel: (reason: unknown) => void): Stop {
    const membership = this.join(cancel, undefined, false);
    return () => membership.leave();
  }

  /** @internal */
  join(cancel?: (reason: unknown) => void, progress?: Member['progress'], isCounted = true): Membership {
    const wasEmpty = this.pending === 0;
    if (wasEmpty || this.#isReported) this.#hasFailedFast = false;
    if (this.#isReported) {
      this.#total -= this.#done;
      this.#done = this.#failed = this.#rejoins = this.#doneBeforeParent = 0;
      this.#children = undefined;
      this.#errors = [];
      this.#isReported = false;
    }
    if (isCounted) this.#total++;
    else this.#keepers++;
    const member = cancel && { cancel, progress };
    if (member) {
      this.#members.add(member);
      this.#fraction?.follow(member);
    }
    if (wasEmpty && this.#parent) this.#inParent = this.#joinParent(this.#parent);
    this.#fraction?.changed();
    if (isCounted) this.#publish();

    let hasFailed = false;
    let hasLeft = false;
    return {
      fail: (error) => {
        if (!hasFailed) this.#failed++;
        hasFailed = true;
        this.#record(error);
        // Most members leave in the same breath, and then one piece of news is enough.
        if (this.#watchers.size > 0) defaultClock.dispatcher.defer(() => hasLeft || this.#publish());
      },
      leave: () => {
        if (member) {
          this.#members.delete(member);
          this.#fraction?.forget(member);
        }
        hasLeft = true;
        if (isCounted) this.#done++;
        else this.#keepers--;
        const inParent = this.pending === 0 ? this.#inParent : undefined;
        this.#fraction?.changed();
        if (isCounted) this.#publish();
        this.#reportIfEmpty();
        inParent?.leave();
      },
    };
  }

  #joinParent(parent: DispatchGroup): Membership {
    if (!parent.#isReported && parent.#children?.has(this)) parent.#rejoins++;
    else this.#doneBeforeParent = this.#done - this.#rejoins;
    const membership = parent.join(
      (reason) => this.cancel(reason),
      () => this.#ownFraction().without(() => this.#doneBeforeParent),
    );
    (parent.#children ??= new WeakSet()).add(this);
    return membership;
  }

  #ownFraction(): GroupFraction {
    return (this.#fraction ??= new GroupFraction({
      members: this.#members,
      done: () => this.#done - this.#rejoins,
      pending: () => this.pending,
    }));
  }

  #record(error: unknown): void {
    if (this.#errors.length < MOST_UNAWAITED_ERRORS || this.#whenEmpty.size > 0) this.#errors.push(error);
    this.#inParent?.fail(error);
    if (!this.#failFast || this.#hasFailedFast) return;
    this.#hasFailedFast = true;
    for (const fail of [...this.#whenFailed]) fail(error);
    this.cancel(new AbortError('DispatchGroup: cancelled, because another member failed.', { cause: error }));
  }

  #reportIfEmpty(): void {
    if (this.pending > 0 || this.#whenEmpty.size === 0) return;
    const result = { ...this.#progress(), errors: [...this.#errors] };
    const callbacks = [...this.#whenEmpty];
    this.#whenEmpty.clear();
    this.#isReported = true;
    for (const callback of callbacks) guarded(() => callback(result));
  }

  #progress(): GroupProgress {
    return { total: this.#total, done: this.#done, failed: this.#failed };
  }

  /** A watcher may change the group. Every watcher still sees the changes in order. */
  #publish(): void {
    if (this.#watchers.size === 0) return;
    const isPublishing = this.#unpublished.length > 0;
    const progress = this.#progress();
    for (const watcher of this.#watchers) this.#unpublished.push([watcher, progress]);
    if (isPublishing) return;
    for (const [watcher, news] of this.#unpublished) guarded(() => watcher.next(news));
    this.#unpublished.length = 0;
  }
}
