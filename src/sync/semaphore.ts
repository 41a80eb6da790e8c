import { lastValueFrom, noop, type Observable } from 'rxjs';
import { aFunction, check, checkOptions, wholeNumber } from '../common/check.js';
import type { Stop } from '../engine/clock.js';
import { List, type Linked } from '../engine/list.js';
import { audit, type Audited, type WaitSubject } from '../platform/audit.js';
import { waitersClock } from '../platform/waiters-clock.js';
import { resultOf } from '../tasks/inputs.js';
import { waitRules, waitWithin, type Waiter, type WaitOptions } from './waiting.js';

export interface AcquireOptions extends WaitOptions {
  /** How many permits to take. Default 1. */
  weight?: number | undefined;
}

interface Request extends Linked<Request> {
  readonly weight: number;
  readonly signal: AbortSignal | undefined;
  /** Undefined once the request is out of the line. It only takes note, and never runs users' code. */
  grant: (() => void) | undefined;
}

const aWeight = /* @__PURE__ */ wholeNumber(1);

export const acquireRules = /* @__PURE__ */ Object.assign({ weight: aWeight }, waitRules);

/**
 * A count of permits, handed out first come, first served. It may start at 0 and be released above its start,
 * which makes it a signal between two parts of a program.
 *
 * @example
 * const megabytes = new Semaphore(512);
 * await megabytes.run(() => resize(image), { weight: image.megabytes });
 */
export class Semaphore {
  #available: number;
  /** All permits, free and held. `Infinity` for a semaphore that begins at 0, whose permits are yet to come. */
  #total: number;
  /** What `acquire` and `tryAcquire` have taken. A `release` beyond that adds new permits. */
  #takenByHand = 0;
  readonly #line = new List<Request>();
  readonly #audited: Audited;
  readonly #subject: WaitSubject;

  constructor(permits: number) {
    check('Semaphore', 'permits', permits, wholeNumber(0));
    this.#available = permits;
    this.#total = permits || Infinity;
    this.#audited = {
      outstanding: () => Math.max(0, permits - this.#available),
      describeLeak: (count) => `${count} of a semaphore's ${permits} permits not released`,
      giveBack: (count) => this.giveBack(count),
    };
    this.#subject = {
      title: 'Semaphore: the wait for permits',
      describeLack: () => `a semaphore with ${this.#available} of ${permits} permits free`,
      thing: this.#audited,
    };
  }

  /** The permits that nobody holds. A waiter that needs more than these may be waiting. */
  get available(): number {
    return this.#available;
  }

  /** Resolves once the permits are the caller's, who must `release` them. If it rejects, none were taken. */
  acquire(options?: AcquireOptions): Promise<void> {
    checkOptions('Semaphore', options, acquireRules);
    return new Promise((resolve, reject) => {
      const take = (): void => {
        this.#takenByHand += options?.weight ?? 1;
        resolve();
      };
      this.#join(options ?? {}, { resolve: take, reject });
    });
  }

  /** Takes the permits if they are free and nobody is waiting, and says whether it did. */
  tryAcquire(weight = 1): boolean {
    check('Semaphore', 'weight', weight, aWeight);
    const hasTaken = this.#takeIfFree(weight);
    if (hasTaken) this.#takenByHand += weight;
    return hasTaken;
  }

  /** Adds permits, and serves the waiters that they are enough for. */
  release(weight = 1): void {
    check('Semaphore', 'weight', weight, aWeight);
    const returned = Math.min(weight, this.#takenByHand);
    this.#takenByHand -= returned;
    this.#total += weight - returned;
    this.giveBack(weight);
  }

  /**
   * Holds permits until `fn` has returned, its promise has settled or its Observable has ended.
   * `timeout` and `signal` bound the wait for the permits, not `fn`. A weight above all permits, free and held, fails
   * with a `RangeError`, unless the semaphore began at 0.
   */
  run<T>(fn: () => T | PromiseLike<T> | Observable<T>, options?: AcquireOptions): Promise<T> {
    check('Semaphore', 'fn', fn, aFunction);
    checkOptions('Semaphore', options, acquireRules);
    const weight = options?.weight;
    let hasPermits = false;
    let withdraw: Stop = noop;
    const end = (): void => {
      stopKeeping();
      withdraw();
      if (hasPermits) this.giveBack(weight);
      hasPermits = false;
    };
    const stopKeeping = waitersClock().host.keepRequest({ contendsFor: () => this, orphaned: end });
    return new Promise<void>((resolve, reject) => {
      withdraw = this.request(options ?? {}, {
        resolve: () => {
          hasPermits = true;
          resolve();
        },
        reject: (error) => {
          stopKeeping();
          reject(error);
        },
      });
    }).then(async () => {
      try {
        return (await lastValueFrom(resultOf(fn()))) as T;
      } finally {
        end();
      }
    });
  }

  /**
   * Asks for permits that the caller will `giveBack`. `waiter.resolve` is called in the middle of a `release`, so it
   * must only take note.
   * @internal
   */
  request(options: AcquireOptions, waiter: Waiter<void>): Stop {
    const { weight = 1 } = options;
    if (weight <= this.#total) return this.#join(options, waiter);
    // It would wait for ever, and so would all behind it.
    waiter.reject(
      new RangeError(
        `Semaphore: "weight" must be at most ${this.#total}, which is all permits, but is ${weight}.`,
      ),
    );
    return noop;
  }

  /** @internal */
  giveBack(weight = 1): void {
    this.#add(weight);
    this.#serve();
  }

  #takeIfFree(weight: number): boolean {
    if (this.#line.first || weight > this.#available) return false;
    this.#add(-weight);
    return true;
  }

  #join(options: AcquireOptions, waiter: Waiter<void>): Stop {
    const { weight = 1, signal } = options;
    const begin = ({ resolve }: Waiter<void>): Stop => {
      if (this.#takeIfFree(weight)) {
        resolve();
        return noop;
      }
      const request: Request = { weight, signal, grant: resolve, prev: undefined, next: undefined };
      this.#line.push(request);
      return () => {
        if (!request.grant) return;
        this.#line.remove(request);
        // Lighter waiters behind it may fit now.
        this.#serve();
      };
    };
    return waitWithin(options, waitersClock(), this.#subject, begin, waiter);
  }

  #serve(): void {
    // Stop at the first waiter that does not fit. If light ones could pass it, a heavy one might wait for ever.
    for (let request; (request = this.#line.first) && request.weight <= this.#available;) {
      const { grant } = request;
      request.grant = undefined;
      this.#line.remove(request);
      // The waiter has yet to hear of its abort: another listener of the same abort has made this room.
      if (request.signal?.aborted) continue;
      this.#add(-request.weight);
      grant?.();
    }
  }

  #add(permits: number): void {
    audit.watch?.(this.#audited);
    this.#available += permits;
  }
}
