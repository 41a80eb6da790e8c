import { defer, finalize, noop, Subscription, tap, timer, type Observable } from 'rxjs';
import {
  Breaker,
  ConcurrentQueue,
  Pace,
  Quota,
  type BreakerOptions,
  type Queue,
  type QueueEvent,
  type QuotaOptions,
} from 'rx-dispatch';
import { queuedFetch } from 'rx-dispatch/http';
import { retryWithSuspend } from 'rx-dispatch/operators';
import { record, type Trace } from 'rx-dispatch/trace';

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

function refuse(): never {
  throw new Error('503');
}

function describeEvent({ type, quota, limit, error }: QueueEvent): string {
  if (quota) return `${type}: ${Math.floor(quota.available)} of ${quota.limit} ${quota.unit} available`;
  if (limit !== undefined)
    return `${type}: ${limit < Infinity ? `${limit.toFixed(1)} at a time` : 'no longer'}`;
  return error instanceof Error ? `${type}: ${error.message}` : type;
}

/** A real queue, whose requests are timers. */
export class Simulation {
  readonly api: ConcurrentQueue;
  readonly trace: Trace;
  /** The latest events that concern no single task, newest first. */
  events: string[] = [];
  /** How many calls the server takes at once. It refuses the others, and tells nobody this number. */
  capacity = Infinity;
  #calls = 0;
  readonly #work = new Subscription();
  #hasToken = true;
  #requests = 0;

  constructor({ concurrency, rate, quota, fair, hasPace, breaker: terms }: Settings) {
    const rateLimit = rate > 0 ? { limit: rate, per: 1000 } : undefined;
    const quotas = quota && [new Quota(quota)];
    const pace = hasPace ? new Pace() : undefined;
    const breaker = terms && new Breaker(terms);
    this.api = new ConcurrentQueue({ label: 'api', concurrency, rateLimit, quotas, fair, pace, breaker });
    this.trace = record(this.api, { limit: 1000 });
    const began = this.api.now();
    const listener = this.api.events$.subscribe((event) => {
      if (event.task) return;
      const line = `${((event.time - began) / 1000).toFixed(1)} s  ${describeEvent(event)}`;
      this.events = [line, ...this.events.slice(0, 7)];
    });
    this.#work.add(listener);
  }

  /** Submits a request that takes about half a second, and fails if the token has expired by then. */
  request(label = String(++this.#requests), queue: Queue = this.api): void {
    const request$ = this.#answer().pipe(retryWithSuspend(queue, { label, ...this.#retry() }));
    this.#work.add(request$.subscribe());
  }

  /** Submits a request that is expected to take `estimate` tokens, and turns out to take `used`. */
  prompt(label: string, estimate: number, used: number): void {
    const prompt$ = this.api.defer(
      ({ setCost }) => this.#answer().pipe(tap(() => setCost({ tokens: used }))),
      { label, cost: { tokens: estimate }, retry: this.#retry() },
    );
    this.#work.add(prompt$.subscribe());
  }

  /** Submits a call that the server refuses if it is at its `capacity`. */
  call(): void {
    const call$ = defer(() => {
      if (this.#calls >= this.capacity) return timer(150).pipe(tap(refuse));
      this.#calls++;
      return timer(400 + Math.random() * 500).pipe(finalize(() => this.#calls--));
    });
    const options = { label: String(++this.#requests), retry: { count: Infinity, delay: 100 } };
    this.#work.add(this.api.defer(() => call$, options).subscribe());
  }

  /** Sends HTTP requests to `server`, which stands in for `fetch`. */
  fetchFrom(server: () => Promise<Response>, count: number): void {
    const apiFetch = queuedFetch(this.api, {
      fetch: server,
      task: () => ({ label: String(++this.#requests) }),
    });
    // A request is rejected only when the simulation stops.
    for (let sent = 0; sent < count; sent++) apiFetch('https://api.example.com/').catch(noop);
  }

  expireToken(): void {
    this.#hasToken = false;
  }

  /** Calls `action` for each value, until the simulation stops. */
  on(times$: Observable<number>, action: (index: number) => void): void {
    this.#work.add(times$.subscribe(action));
  }

  stop(): void {
    this.#work.unsubscribe();
    this.api.cancelAll();
    this.trace.stop();
  }

  #answer(): Observable<unknown> {
    return timer(400 + Math.random() * 500).pipe(
      tap(() => {
        if (!this.#hasToken) throw new Error('401');
      }),
    );
  }

  #retry() {
    const recover = () => timer(800).pipe(tap(() => (this.#hasToken = true)));
    return { count: Infinity, suspend: this.api, recover };
  }
}
