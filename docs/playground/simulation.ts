import { Subscription, take, timer } from 'rxjs';
import {
  Breaker,
  ConcurrentQueue,
  Pace,
  Quota,
  type BreakerOptions,
  type DispatchEvent,
  type Queue,
  type QuotaOptions,
  type RetryOptions,
} from 'rx-dispatch';
import { record, type Trace } from 'rx-dispatch/trace';
import { Server } from './server.js';

export interface Settings {
  readonly concurrency: number;
  /** Starts a second, or 0 for no limit. */
  readonly rate: number;
  /** The options and not a `Quota`, since that belongs to one queue and a restart makes another. */
  readonly quota?: QuotaOptions;
  readonly fair?: boolean;
  readonly hasPace?: boolean;
  readonly breaker?: BreakerOptions;
}

export interface Scenario extends Settings {
  readonly name: string;
  readonly story: string;
}

/** What a scenario is given. */
export type Stage = Pick<Simulation, 'api' | 'server' | 'retry' | 'after' | 'every'>;

const SHOWN_EVENTS = 8;

function describeEvent(event: DispatchEvent): string {
  if (event.task) return `${event.type}: ${JSON.stringify(event.task.label)}`;
  const { type, quota, limit, error } = event;
  if (quota) return `${type}: ${Math.floor(quota.available)} of ${quota.limit} ${quota.unit} available`;
  if (limit !== undefined)
    return `${type}: ${limit < Infinity ? `${limit.toFixed(1)} at a time` : 'no longer'}`;
  return error instanceof Error ? `${type}: ${error.message}` : type;
}

/** A real queue, and a server whose answers are timers. */
export class Simulation {
  readonly api: ConcurrentQueue;
  readonly server = new Server();
  /** What a task does about an expired token. */
  readonly retry: RetryOptions;
  readonly trace: Trace;
  /** The latest events, newest first. The queue's own are kept apart, or those of the tasks would soon push them out. */
  readonly events = { ofTasks: [] as string[], ofQueue: [] as string[] };
  readonly #work = new Subscription();

  constructor({ concurrency, rate, quota, fair, hasPace, breaker: terms }: Settings) {
    const rateLimit = rate > 0 ? { limit: rate, per: 1000 } : undefined;
    const quotas = quota && [new Quota(quota)];
    const pace = hasPace ? new Pace() : undefined;
    const breaker = terms && new Breaker(terms);
    this.api = new ConcurrentQueue({ label: 'api', concurrency, rateLimit, quotas, fair, pace, breaker });
    this.retry = { count: Infinity, suspend: this.api, recover: this.server.refreshToken };
    this.trace = record(this.api, { limit: 1000 });
    const began = this.api.now();
    const listener = this.api.events$.subscribe((event) => {
      const lines = event.task ? this.events.ofTasks : this.events.ofQueue;
      lines.unshift(`${((event.time - began) / 1000).toFixed(1)} s  ${describeEvent(event)}`);
      lines.splice(SHOWN_EVENTS);
    });
    this.#work.add(listener);
  }

  readonly after = (ms: number, action: () => unknown): void => this.#work.add(timer(ms).subscribe(action));

  /** Calls `action` with 1, 2 and so on, for 15 seconds. */
  readonly every = (ms: number, action: (count: number) => unknown): void => {
    const ticks$ = timer(0, ms).pipe(take(15_000 / ms));
    this.#work.add(ticks$.subscribe((index) => action(index + 1)));
  };

  /** For the page's buttons. */
  request(label: string, queue: Queue = this.api): void {
    queue.dispatch(this.server.answer, { label, retry: this.retry });
  }

  stop(): void {
    this.#work.unsubscribe();
    this.api.cancelAll();
    this.trace.stop();
  }
}
