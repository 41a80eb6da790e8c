import { realDate } from './fake-time.js';
import { builtin, realProcess } from './node.js';
import type { Patches } from './patches.js';

/** Node's names for what only asynchronous I/O makes. */
const IO = /^(FSREQ|TCP|UDP|PIPECONNECT|GETADDRINFO|GETNAMEINFO|QUERYWRAP|HTTP|TLS|PROCESSWRAP|WORKER$)/;
const HARMLESS = new Set(['PROMISE', 'RxDispatch', 'TickObject', 'Microtask']);

/** How long a run that seems to hang is watched, in real time: with no sign of I/O, and with one. */
const [GLANCE, LONG_LOOK] = [50, 1000];

interface Resource {
  /** Of a timer. */
  readonly _destroyed?: boolean;
  hasRef?(): boolean;
}

/** Tells a scenario that waits for the real world, where fake time would run ahead of it, from one that hangs. */
export class RealIo {
  /** What this run has made, by Node's name for it. */
  #made: [type: string, resource: Resource][] = [];
  readonly #hooks = builtin('node:async_hooks');
  readonly #inRun = this.#hooks && new this.#hooks.AsyncLocalStorage();

  constructor(
    patches: Patches,
    private readonly turn: () => Promise<void>,
  ) {
    const hook = this.#hooks?.createHook({
      init: (_, type, __, resource) => {
        if (!HARMLESS.has(type) && this.#inRun?.getStore() === this.#made) this.#made.push([type, resource]);
      },
    });
    hook?.enable();
    patches.add(() => (hook?.disable(), this.#inRun?.disable()));
  }

  /** Notes what `begin`, and all that it goes on to do, makes. */
  follow(begin: () => void): void {
    this.#made = [];
    if (this.#inRun) this.#inRun.run(this.#made, begin);
    else begin();
  }

  refuseIfBegun(cause: unknown): void {
    const [type] = this.#made.find(([each]) => IO.test(each)) ?? [];
    if (type) throw realIoError(`it began what Node calls ${type}`, cause);
  }

  /** For what cannot be seen to begin, such as a query on a connection that was open before. */
  async refuseIfAwaited(isStuck: () => boolean): Promise<void> {
    const hasSockets = realProcess()?.getActiveResourcesInfo?.().includes('TCPSocketWrap');
    const { now } = realDate();
    const end = now() + (hasSockets || this.#made.length > 0 ? LONG_LOOK : GLANCE);
    // There may be no real timer to be had.
    while (isStuck() && now() < end) await this.turn();
    if (!isStuck()) throw realIoError('it went on while fake time stood still');
    this.refuseIfBegun(undefined);
    const isLive = ([type, timer]: [string, Resource]): unknown =>
      type === 'Timeout' && !timer._destroyed && timer.hasRef?.();
    if (this.#made.some(isLive)) throw realIoError('it has set a real timer');
  }
}

const realIoError = (sign: string, cause?: unknown): Error =>
  new Error(
    `explore: the scenario does real I/O, or waits in real time: ${sign}. Fake time cannot wait for that. ` +
      'Put a fake that awaits delay() in its place, and load modules and files before the search.',
    cause === undefined ? {} : { cause },
  );
