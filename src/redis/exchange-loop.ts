/** How long an exchange may take before Redis counts as not answering. */
const STALLED_AFTER = 1000;

/** When to run again unasked, and whether the process should stay alive for that. */
export interface Pause {
  readonly ms: number;
  readonly keepsAlive: boolean;
}

/**
 * Runs one exchange at a time. All that happens while one is under way goes into the next, so a busy process
 * sends few commands, and an outage piles none up.
 */
export class ExchangeLoop {
  /** The exchange under way is taking too long. */
  isStalled = false;
  #state: 'idle' | 'due' | 'running' | 'dueAgain' = 'idle';
  #timer: ReturnType<typeof setTimeout> | undefined;
  readonly #onIdleOrSuspend: (() => void)[] = [];

  /** `exchange` must not reject. */
  constructor(
    private readonly exchange: () => Promise<Pause | undefined>,
    private readonly onStall: () => void,
  ) {}

  /** Has an exchange begin soon, never inline. */
  request(): void {
    if (this.#state === 'running') this.#state = 'dueAgain';
    if (this.#state !== 'idle') return;
    this.#state = 'due';
    clearTimeout(this.#timer);
    // Not a microtask: the tasks that end in this turn of the event loop should share one exchange.
    setImmediate(() => void this.#run());
  }

  /** Has an exchange begin, and calls back when no other follows straight on it. */
  flush(callback: () => void): void {
    this.#onIdleOrSuspend.push(callback);
    this.request();
  }

  async #run(): Promise<void> {
    this.#state = 'running';
    const watchdog = setTimeout(() => {
      this.isStalled = true;
      this.onStall();
    }, STALLED_AFTER).unref();
    const pause = await this.exchange();
    clearTimeout(watchdog);
    this.isStalled = false;
    this.#rest(pause);
  }

  #rest(pause: Pause | undefined): void {
    const isDue = this.#state === 'dueAgain';
    this.#state = 'idle';
    if (isDue) return this.request();
    if (pause) {
      this.#timer = setTimeout(() => this.request(), pause.ms);
      if (!pause.keepsAlive) this.#timer.unref();
    }
    for (const callback of this.#onIdleOrSuspend.splice(0)) callback();
  }
}
