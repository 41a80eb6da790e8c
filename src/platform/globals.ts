/** The part of a zone.js zone that is used here. */
export interface Zone {
  run<A, R>(fn: (arg: A) => R, self?: undefined, args?: [A]): R;
  get(key: string): unknown;
}

/** The part of `node:async_hooks` that is used here. */
export interface AsyncHooks {
  executionAsyncId(): number;
  AsyncResource: new (
    type: string,
    triggerAsyncId?: number,
  ) => {
    runInAsyncScope<A, R>(fn: (arg: A) => R, self: undefined, arg: A): R;
  };
  AsyncLocalStorage: new <T>() => AsyncStore<T>;
}

export interface AsyncStore<T> {
  run<A, B>(store: T, fn: (a: A, b: B) => void, a: A, b: B): void;
  getStore(): T | undefined;
}

export type ChannelClass = new () => {
  port1: { onmessage: () => void; on?(event: 'message', listener: () => void): void; close(): void };
  port2: { postMessage(message: unknown): void };
};

export interface IdleDeadline {
  timeRemaining(): number;
}

interface Utilization {
  utilization: number;
}

interface Builtins {
  'node:async_hooks': AsyncHooks;
  'node:timers': { setImmediate: unknown };
  'node:worker_threads': { MessageChannel: ChannelClass };
}

/** The globals that only some platforms have. */
export const runtime = globalThis as unknown as {
  Zone?: { current: Zone; root: Zone };
  Observable?: new () => { subscribe(observer: object, options: { signal: AbortSignal }): void };
  Deno?: { unrefTimer(id: number): void };
  navigator?: { userAgent?: string };
  document?: { hidden: boolean };
  performance: { eventLoopUtilization?(since?: Utilization): Utilization | undefined };
  requestIdleCallback?(callback: (deadline: IdleDeadline) => void): number;
  cancelIdleCallback?(handle: number): void;
  setImmediate?: (callback: () => void) => unknown;
  MessageChannel?: ChannelClass;
  scheduler?: { postTask?(callback: () => void, options: { priority: string; delay: number }): unknown };
  process?: { getBuiltinModule?<Id extends keyof Builtins>(id: Id): Builtins[Id] | undefined };
};

// Not an import: the root entry has to load in a browser.
export const asyncHooks = /* @__PURE__ */ (() => runtime.process?.getBuiltinModule?.('node:async_hooks'))();

/** Cloudflare Workers, where timers and I/O belong to a request, and end with it. */
export const isWorkerd = /* @__PURE__ */ (() => runtime.navigator?.userAgent === 'Cloudflare-Workers')();

/** The name of a platform on which a queue works only with a feature. */
export const specialPlatform: string = isWorkerd ? 'Cloudflare Workers' : '';

/** Whether `fetch` is sure to drop `Authorization` at a redirect to another origin. A Worker with an older compatibility date keeps it. */
export const fetchDropsAuthorization: boolean = !isWorkerd;
