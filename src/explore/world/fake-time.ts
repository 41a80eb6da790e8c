import { withGlobal, type Clock, type FakeMethod } from '@sinonjs/fake-timers';
import { noop } from 'rxjs';
import { captureContext } from '../../platform/async-context.js';
import { runtime } from '../../platform/globals.js';
import { timersAreFake } from '../../platform/test-time.js';
import { builtin } from './node.js';
import type { Patches } from './patches.js';

/** Every run begins at 2025-01-01, so that a replay sees the same dates. Not at 0, which programs take for "never". */
const START = 1_735_689_600_000;

/** A loop of `setImmediate` takes time too. After so many in one instant, the next is a millisecond later. */
const MOST_IMMEDIATES = 100;

/** Microtasks stay real: nobody can choose their order. */
const LEFT_REAL = ['nextTick', 'queueMicrotask'];

/** The part of the library's timer that is read here. */
export interface Timer {
  readonly callAt: number;
  readonly immediate?: boolean;
  /** In older versions, `id` alone breaks a tie. */
  readonly order?: number;
  readonly id: number;
}

type SetTimer = (callback: unknown, ...rest: unknown[]) => unknown;

/** Every library's fake dates are real ones, and say so. */
export const realDate = (): DateConstructor => new Date(0).constructor as DateConstructor;

/** Fake timers and clocks, on top of any that the caller has put in. */
export class FakeTime {
  #clock!: Clock;
  readonly #date: DateConstructor;
  #immediates = 0;

  constructor(patches: Patches) {
    // Node 26 loads `Blob` at its first use, and `Blob` then keeps for good the `setImmediate` that it finds.
    Reflect.get(globalThis, 'Blob');
    if (timersAreFake()) {
      // If the test times out, its runner takes those fakes away while the search goes on.
      const modules = [builtin('node:timers'), builtin('node:timers/promises'), runtime.process].filter(
        (each) => !!each,
      );
      const keys = Object.keys(withGlobal(globalThis).timers);
      patches.unlessReplaced([globalThis, ...modules], keys, () => this.#install(patches));
    } else {
      // ES modules see a change to `node:timers` only after a sync, which would leave a caller's own fakes in them.
      const sync = builtin('node:module')?.syncBuiltinESMExports ?? noop;
      patches.add(sync);
      this.#install(patches);
      sync();
    }
    this.#date = Date;
  }

  #install(patches: Patches): void {
    // The library refuses to be installed over a fake `Date`.
    patches.set(globalThis, 'Date', realDate());
    const { install, timers } = withGlobal(globalThis);
    const toFake = Object.keys(timers).filter((name) => !LEFT_REAL.includes(name)) as FakeMethod[];
    const clock = (this.#clock = install({ now: START, toFake, shouldClearNativeTimers: true }));
    patches.add(() => clock.uninstall());
    this.#actAsNode(patches);
    unfakeMicrotasks(patches);
    patches.set(AbortSignal, 'timeout', timeoutSignal);
  }

  refuseIfReplaced(): void {
    if (Date === this.#date) return;
    throw new Error(
      'explore: its fake time was replaced during the search. Put your own fake timers in before it, and take them ' +
        'away after it. If the test has timed out, give it more time, or fewer runs.',
    );
  }

  /** Milliseconds since the run began. Setting it fires no timer. */
  get now(): number {
    return this.#clock.now - START;
  }

  set now(now: number) {
    if (now !== this.now) this.#immediates = 0;
    this.#clock.now = START + now;
  }

  /** Drops all timers, and goes back to the start. */
  reset(): void {
    this.#clock.reset();
    this.#immediates = 0;
  }

  timers(): Timer[] {
    // A plain object in older versions.
    const timers = (this.#clock.timers ?? {}) as Map<number, Timer> | Record<number, Timer>;
    return timers instanceof Map ? [...timers.values()] : Object.values(timers);
  }

  dueOf(timer: Timer): number {
    return timer.callAt - START;
  }

  /** The one that `fireFirst` would fire. */
  firstOf(timers: readonly Timer[]): Timer | undefined {
    const compare = (a: Timer, b: Timer): number =>
      a.callAt - b.callAt ||
      Number(!a.immediate) - Number(!b.immediate) ||
      (a.order ?? a.id) - (b.order ?? b.id);
    return timers.reduce<Timer | undefined>((a, b) => (a && compare(a, b) < 0 ? a : b), undefined);
  }

  fireFirst(): void {
    this.#clock.next();
  }

  /** As in Node, a timeout takes at least 1 ms, so that a loop of timeouts cannot stop time. */
  #actAsNode(patches: Patches): void {
    const clock = this.#clock;
    const { setTimeout, setInterval, setImmediate } = clock as unknown as Record<
      string,
      SetTimer | undefined
    >;
    const replace = (name: string, setTimer: SetTimer): void => patches.set(clock, name, setTimer);
    for (const [name, set] of Object.entries({ setTimeout, setInterval }))
      replace(name, (callback, ms, ...rest) =>
        setAsPlatform(callback, (call) => set?.(call, Number(ms) >= 1 ? ms : 1, ...rest), 'Timeout'),
      );
    replace('setImmediate', (callback, ...rest) => {
      // This is how the library decides whether to add a millisecond.
      clock.duringTick = ++this.#immediates > MOST_IMMEDIATES;
      return setAsPlatform(callback, (call) => setImmediate?.(call, ...rest), 'Immediate');
    });
  }
}

/**
 * Sets a timer with `set`, and adds what the library's timers lack. The callback keeps its async context, and its `this`
 * is Node's handle or a browser's global object. A handle can be closed and disposed of.
 */
function setAsPlatform(
  callback: unknown,
  set: (callback: unknown) => unknown,
  kind: 'Timeout' | 'Immediate',
): unknown {
  if (typeof callback !== 'function') return set(callback);
  const context = captureContext();
  const call = (args: unknown[]): unknown =>
    callback.apply(typeof handle === 'object' ? handle : globalThis, args);
  const handle = set((...args: unknown[]) => context.runInAsyncScope(call, undefined, args));
  if (typeof handle !== 'object' || !handle) return handle;
  const clear = (globalThis as unknown as Record<string, (handle: object) => void>)[`clear${kind}`];
  const close = (): object => {
    clear?.(handle);
    return handle;
  };
  const { dispose } = Symbol as { dispose?: symbol };
  return Object.assign(handle, kind === 'Timeout' && { close }, dispose && { [dispose]: () => void close() });
}

/** Jest fakes these as well, and nobody would run their callbacks. */
function unfakeMicrotasks(patches: Patches): void {
  const soon = (callback: (...args: unknown[]) => void, ...args: unknown[]): void =>
    void Promise.resolve().then(() => callback(...args));
  for (const [target, key] of [
    [globalThis, 'queueMicrotask'] as const,
    [runtime.process, 'nextTick'] as const,
  ]) {
    const current = (target as Record<string, object | undefined> | undefined)?.[key];
    if (target && current && ('clock' in current || '_isMockFunction' in current))
      patches.set(target, key, soon);
  }
}

/** The platform's own uses a timer that no library fakes. */
function timeoutSignal(ms: number): AbortSignal {
  const controller = new AbortController();
  setTimeout(() => controller.abort(new DOMException('The operation timed out.', 'TimeoutError')), ms);
  return controller.signal;
}
