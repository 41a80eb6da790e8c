import { aFunction, check } from '../common/check.js';
import { lowestRank, Rank, Ranking } from '../engine/ranking.js';
import { aQueue } from '../sync/notify.js';
import type { DispatchQueue } from './dispatch-queue.js';
import type { Queue } from './queue.js';
import { latestQueue, type QueueCore } from './queue-core.js';

/**
 * One queue for each key, made on demand: per host, per account. A queue is forgotten only when it is idle, not
 * suspended, has nothing to remember for its limits or its breaker, and nothing else refers to it. So an idle key
 * costs no memory, and two tasks of one key never land on different queues. Set a queue up in the factory: it may be
 * made again.
 *
 * @example
 * const hosts = new KeyedQueues((host: string) => new ConcurrentQueue({ label: host, concurrency: 2, target: all }));
 * urls$.pipe(dispatchMap((url) => hosts.get(url.host), (url) => download(url)));
 */
export class KeyedQueues<K, Q extends Queue = DispatchQueue> {
  readonly #create: (key: K) => Q;
  /** Weak, because only the collector knows whether a caller still has the queue, and will submit to it later. */
  readonly #queues = new Map<K, WeakRef<Q>>();
  readonly #forgotten = new FinalizationRegistry<K>((key) => {
    if (!this.#queues.get(key)?.deref()) this.#queues.delete(key);
  });
  /** The idle queues that have something to remember, and until when. A busy queue is kept alive by its target. */
  readonly #kept = new Map<QueueCore, Rank<QueueCore>>();
  readonly #expiries = new Ranking<Rank<QueueCore>>(lowestRank);

  constructor(create: (key: K) => Q) {
    check('KeyedQueues', 'create', create, aFunction);
    this.#create = create;
  }

  /** The queue of `key`, compared as in a `Map`. */
  get(key: K): Q {
    // Here and not on a timer, which would keep the process alive.
    for (let first; (first = this.#expiries.best()) && first.rank < first.value.clock.now();)
      this.#keep(first.value, 0);
    return this.#queues.get(key)?.deref() ?? this.#add(key);
  }

  #add(key: K): Q {
    const before = latestQueue();
    const queue = this.#create(key);
    check('KeyedQueues', 'create(key)', queue, aQueue);
    this.#queues.set(key, new WeakRef(queue));
    this.#forgotten.register(queue, key);
    const { core } = queue;
    core.isOfKey = true;
    // A view lives as long as its queue: if the factory made both, the key must not get a second pair.
    if (core.publicQueue !== queue) views.set(core, queue);
    // The targets that the factory has made are the key's own, and so are their budgets.
    const own = core.path().filter((each) => each === core || each.serial > before);
    core.onIdleOrSuspend = () =>
      this.#keep(core, core.suspensions > 0 ? Infinity : Math.max(...own.map(memoryOf)));
    for (const { budget } of own) if (budget) budget.onAmended = core.onIdleOrSuspend;
    core.onIdleOrSuspend();
    return queue;
  }

  #keep(core: QueueCore, ms: number): void {
    const old = this.#kept.get(core);
    if (old) {
      this.#kept.delete(core);
      this.#expiries.delete(old);
    }
    if (ms === 0) return;
    const rank = new Rank(core.clock.now() + ms, core);
    this.#kept.set(core, rank);
    this.#expiries.add(rank);
  }
}

/** For how long an idle queue has something to remember. */
const memoryOf = ({ budget, breaker }: QueueCore): number =>
  Math.max(budget?.emptiesIn() ?? 0, breaker?.emptiesIn() ?? 0);

const views = /* @__PURE__ */ new WeakMap<QueueCore, Queue>();
