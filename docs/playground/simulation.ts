import { Subscription, tap, timer, type Observable } from 'rxjs';
import { ConcurrentQueue, type Queue } from 'rx-dispatch';
import { retryWithSuspend } from 'rx-dispatch/operators';
import { record, type Trace } from 'rx-dispatch/trace';

export interface Settings {
  readonly concurrency: number;
  /** Starts a second, or 0 for no limit. */
  readonly rate: number;
}

/** A real queue, whose requests are timers. */
export class Simulation {
  readonly api: ConcurrentQueue;
  readonly trace: Trace;
  readonly #work = new Subscription();
  #hasToken = true;
  #requests = 0;

  constructor({ concurrency, rate }: Settings) {
    const rateLimit = rate > 0 ? { limit: rate, per: 1000 } : undefined;
    this.api = new ConcurrentQueue({ label: 'api', concurrency, rateLimit });
    this.trace = record(this.api, { limit: 1000 });
  }

  /** Submits a request that takes about half a second, and fails if the token has expired by then. */
  request(label = String(++this.#requests), queue: Queue = this.api): void {
    const request$ = timer(400 + Math.random() * 500).pipe(
      tap(() => {
        if (!this.#hasToken) throw new Error('401');
      }),
      retryWithSuspend(queue, {
        label,
        count: Infinity,
        suspend: this.api,
        recover: () => timer(800).pipe(tap(() => (this.#hasToken = true))),
      }),
    );
    this.#work.add(request$.subscribe());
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
}
