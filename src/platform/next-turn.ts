import { runtime, type ChannelClass } from './globals.js';

const nodesImmediate = /* @__PURE__ */ (() =>
  runtime.process?.getBuiltinModule?.('node:timers')?.setImmediate)();

/** Calls back after a turn of the event loop, by the cheapest means. Says whether fake timers could keep that from ever coming. */
export function onNextTurn(callback: () => void): { mayBeLost: boolean } {
  const { setImmediate } = runtime;
  // Node takes 10 ms to load its channels, at the first reading of that global.
  const Channel = setImmediate ? undefined : runtime.MessageChannel;
  outsideAngular(() => {
    if (setImmediate) setImmediate(callback);
    // Browsers delay nested timeouts by 4 ms, and by a second in a hidden tab. A message is not delayed.
    else if (Channel) onMessage(Channel, callback);
    else setTimeout(callback);
  });
  return { mayBeLost: setImmediate ? setImmediate !== nodesImmediate : !Channel };
}

/**
 * Stands in for an `onNextTurn` that does not come. It goes by message, which no library fakes, and by two in a row,
 * since one can overtake the event loop's timers.
 */
export function onLaterTurn(isNeeded: () => boolean, callback: () => void): void {
  const Channel = channelClass();
  outsideAngular(() => {
    if (Channel) onMessage(Channel, () => isNeeded() && onMessage(Channel, callback));
    else setTimeout(callback);
  });
}

/**
 * Calls back after `delay`, ahead of a page's own tasks. Those can starve timers and messages, by `scheduler.yield()`.
 * Where there is no such thing, this does nothing, and says so.
 */
export function aheadOfPage(callback: () => void, delay = 0): boolean {
  const { scheduler } = runtime;
  if (!scheduler?.postTask) return false;
  outsideAngular(() => void scheduler.postTask?.(callback, { priority: 'user-blocking', delay }));
  return true;
}

/** jsdom hides Node's channels. */
export const channelClass = (): ChannelClass | undefined =>
  runtime.MessageChannel ?? runtime.process?.getBuiltinModule?.('node:worker_threads')?.MessageChannel;

/** A page's channel that has delivered its message. To make one costs a browser more than the turn does. */
let spareChannel: InstanceType<ChannelClass> | undefined;

function onMessage(Channel: ChannelClass, callback: () => void): void {
  const channel = spareChannel ?? new Channel();
  const { port1, port2 } = channel;
  spareChannel = undefined;
  listen(port1, () => {
    // An open channel keeps a process alive, as one that has a simulated page.
    if (runtime.document && !port1.on && !spareChannel) spareChannel = channel;
    else port1.close();
    callback();
  });
  port2.postMessage(0);
}

/** Node's own way where there is one. To make the web's event for `onmessage`, it loads `fetch`, which takes 100 ms. */
export function listen(port: InstanceType<ChannelClass>['port1'], listener: () => void): void {
  if (port.on) port.on('message', listener);
  else port.onmessage = listener;
}

/** In the root zone, or every turn would cost an Angular program a round of change detection. */
export function outsideAngular(fn: () => void): void {
  if (runtime.Zone) runtime.Zone.root.run(fn, undefined, [undefined]);
  else fn();
}
