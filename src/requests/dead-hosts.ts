import type { TaskQueue } from '../tasks/task-queue.js';

/** A crawler meets new hosts without end. */
const MOST_HOSTS = 256;

/** A host that has just died gets this many 503s heard while others succeed: too few to slow a queue. */
const MOST_UNANSWERED = 2;

const ofScopes = /* @__PURE__ */ new WeakMap<TaskQueue, DeadHosts>();

/** A host that is overloaded and one that is dead both answer with a bare 503. A dead one must not slow the calls to others. */
export class DeadHosts {
  /** The hosts that have succeeded, the latest last, each with its 503s since then. */
  readonly #unanswered = new Map<string, number>();
  #latestToSucceed: string | undefined;
  #first: string | undefined;
  #areSeveral = false;

  static of(scope: TaskQueue): DeadHosts {
    const hosts = ofScopes.get(scope) ?? new DeadHosts();
    ofScopes.set(scope, hosts);
    return hosts;
  }

  send(host: string): void {
    this.#first ??= host;
    this.#areSeveral ||= host !== this.#first;
  }

  succeed(host: string): void {
    const hosts = this.#unanswered;
    hosts.delete(host);
    if (hosts.size === MOST_HOSTS) hosts.delete(hosts.keys().next().value as string);
    hosts.set(host, 0);
    this.#latestToSucceed = host;
  }

  /** Takes note of a bare 503, and says whether the host looks dead beside the others. */
  fail(host: string): boolean {
    const before = this.#unanswered.get(host);
    if (before === undefined) return this.#areSeveral;
    this.#unanswered.set(host, before + 1);
    return before >= MOST_UNANSWERED && host !== this.#latestToSucceed;
  }
}
