import { check, checkOptions, hasMethod, numberRule, rule, show } from '../common/check.js';
import { installGate } from '../engine/gate.js';
import { ConcurrentQueue } from '../queues/all-features.js';
import { concurrentRules } from '../queues/queue-options.js';
import { RateLimit } from '../queues/rate-limit.js';
import type { ConcurrentQueueOptions } from '../queues/types.js';
import { RedisGate } from './redis-gate.js';
import { inStoredOrder } from './settings.js';
import { Store, type RedisClient } from './store.js';

/** All queues of one `name` must have the same `concurrency`, `rateLimit`, `quotas` and `lease`. The rest is local. */
export interface RedisQueueOptions extends ConcurrentQueueOptions {
  /** Queues of one name on one Redis share their limits. Any text but the empty one. It is the default `label`. */
  name: string;
  /**
   * How long a slot stays taken after its process was last heard of. Default 10,000, at least 100. A task
   * fails with `LeaseLostError` once three quarters of it have passed with no renewal.
   */
  lease?: number | undefined;
}

const aClient = rule('an ioredis client', (value) =>
  ['eval', 'evalsha', 'zrem'].every((method) => hasMethod(value, method)),
);
const aName = rule('a string that is not empty', (value) => typeof value === 'string' && value !== '');
const aLease = numberRule(
  'a whole number of milliseconds from 100 to 2147483647',
  (value) => Number.isInteger(value) && value >= 100 && value < 2 ** 31,
);

/**
 * A concurrent queue whose concurrency, rate limit, quotas, barriers and retry suspensions hold across all processes that
 * use its name. Tasks stay in their own process; only the permission to start is shared. While Redis is away
 * or refuses, nothing starts and waiting tasks are kept. If that lasts, the queue prints one warning.
 *
 * @example
 * const api = new RedisQueue(new Redis(), { name: 'api', concurrency: 6, rateLimit: { limit: 50, per: 60_000 } });
 */
export class RedisQueue extends ConcurrentQueue {
  readonly #gate: RedisGate;

  constructor(client: RedisClient, options: RedisQueueOptions) {
    check('RedisQueue', 'client', client, aClient);
    checkOptions('RedisQueue', options ?? null, {
      name: aName,
      lease: aLease,
      ...concurrentRules,
    });
    const { name, lease = 10_000, ...local } = options;
    check('RedisQueue', 'name', name, aName);
    // The limits are kept here as well, so Redis is never asked for what this process alone would exceed.
    super({ ...local, label: local.label ?? name });
    const rateLimit = this.core.quotas?.find((quota) => quota instanceof RateLimit);
    const quotas = inStoredOrder(local.quotas ?? []);
    const store = new Store(client, { name, concurrency: this.core.concurrency, rateLimit, lease, quotas });
    this.#gate = new RedisGate(this.core, store);
    installGate(this.core, this.#gate);
  }

  /**
   * How many tasks may run at once, in all processes together. Setting it throws a `TypeError`, since they must
   * agree on it. For a limit that changes, use a `ConcurrentQueue` that targets this one.
   */
  override get concurrency(): number {
    return this.core.concurrency;
  }

  override set concurrency(concurrency: number) {
    throw new TypeError(
      `${this.core.title}: "concurrency" cannot be set to ${show(concurrency)}, because all processes must agree ` +
        'on it. Set it on a ConcurrentQueue that targets this one.',
    );
  }

  /**
   * Closes as any queue does, in this process only, and resolves when all its leases are back. If Redis is away
   * they are left to expire. The client stays open.
   */
  override close(): Promise<void> {
    return super.close().then(() => this.#gate.flush());
  }
}
