import { realDate } from './fake-time.js';
import { builtin, realProcess } from './node.js';
import type { Patches } from './patches.js';

/** Node's names for what only asynchronous I/O makes. */
const IO = /^(FSREQ|TCP|UDP|PIPECONNECT|GETADDRINFO|GETNAMEINFO|QUERYWRAP|HTTP|TLS|PROCESSWRAP|WORKER$)/;
/** Crypto and compression. Their synchronous forms make these too, and then nobody is called back. */
const JOB = /REQUEST$|^ZLIB$/;
const HARMLESS = new Set(['PROMISE', 'RxDispatch', 'TickObject', 'Microtask']);

/** How long a run that seems to hang is watched, in real time: with no sign of I/O, and with one. */
const GLANCE = 50;
const LONG_LOOK = 1000;

interface Resource {
  /** Of a timer. */
  readonly _destroyed?: boolean;
  hasRef?(): boolean;
  /** Of most jobs that will call back. */
  readonly ondone?: unknown;
}

/** Tells a scenario that waits for the real world, where fake time would run ahead of it, from one that hangs. */
export class RealIo {
  /** What this run has made, by Node's name for it. */
  #made: [type: string, resource: Resource][] = [];
  /** The jobs of all runs by their id, and one that has proved to be asynchronous. */
  readonly #jobs = new Map<number, string>();
  #asyncJob: string | undefined;
  /** From version 24, Node reads a `Blob`, and so a file in a `FormData`, by real immediates. These are the ones since a read began. */
  #blobSteps: Resource[] | undefined;
  readonly #hooks = builtin('node:async_hooks');
  readonly #inRun = this.#hooks && new this.#hooks.AsyncLocalStorage();

  constructor(
    patches: Patches,
    private readonly turn: () => Promise<void>,
  ) {
    const onCallback = this.#hooks?.createHook({
      before: (id) => {
        this.#asyncJob ??= this.#jobs.get(id);
      },
    });
    const onInit = this.#hooks?.createHook({
      init: (id, type, _, resource) => {
        if (HARMLESS.has(type) || this.#inRun?.getStore() !== this.#made) return;
        this.#made.push([type, resource]);
        if (type === 'BLOBREADER') this.#blobSteps ??= [];
        if (type === 'Immediate') this.#blobSteps?.push(resource);
        if (!JOB.test(type)) return;
        this.#jobs.set(id, type);
        onCallback?.enable();
      },
    });
    onInit?.enable();
    patches.add(() => [onInit, onCallback, this.#inRun].forEach((each) => each?.disable()));
  }

  /** Notes what `begin`, and all that it goes on to do, makes. */
  follow(begin: () => void): void {
    this.#made = [];
    this.#blobSteps = undefined;
    if (this.#inRun) this.#inRun.run(this.#made, begin);
    else begin();
  }

  /** Lets all microtasks run, and each `Blob` be read as far as it is asked for. That takes no fake time. */
  async settle(): Promise<void> {
    await this.turn();
    const isReading = (): boolean => {
      this.#blobSteps = this.#blobSteps?.filter((step) => !step._destroyed);
      return Boolean(this.#blobSteps?.length);
    };
    if (isReading()) await this.#waitWhile(isReading, LONG_LOOK);
  }

  /** Gives the jobs of this run the time to show that they are asynchronous. */
  async awaitJobs(): Promise<void> {
    const jobs = this.#made.filter(([type]) => JOB.test(type));
    this.#asyncJob ??= jobs.find(([, job]) => job.ondone)?.[0];
    if (jobs.length > 0) await this.#waitWhile(() => !this.#asyncJob, LONG_LOOK);
  }

  refuseIfBegun(cause: unknown): void {
    const type = this.#asyncJob ?? this.#made.find(([each]) => IO.test(each))?.[0];
    if (type) throw realIoError(`it began what Node calls ${type}`, cause);
  }

  /** For what cannot be seen to begin, such as a query on a connection that was open before. */
  async refuseIfAwaited(isStuck: () => boolean): Promise<void> {
    const hasSockets = realProcess()?.getActiveResourcesInfo?.().includes('TCPSocketWrap');
    await this.#waitWhile(isStuck, hasSockets || this.#made.length > 0 ? LONG_LOOK : GLANCE);
    if (!isStuck()) throw realIoError('it went on while fake time stood still');
    this.refuseIfBegun(undefined);
    const isLive = ([type, timer]: [string, Resource]): unknown =>
      type === 'Timeout' && !timer._destroyed && timer.hasRef?.();
    if (this.#made.some(isLive)) throw realIoError('it has set a real timer');
  }

  /** By turns, since there may be no real timer to be had. */
  async #waitWhile(isSo: () => boolean, ms: number): Promise<void> {
    const { now } = realDate();
    for (const end = now() + ms; isSo() && now() < end;) await this.turn();
  }
}

const realIoError = (sign: string, cause?: unknown): Error =>
  new Error(
    `explore: the scenario does real I/O, or waits in real time: ${sign}. Fake time cannot wait for that. ` +
      'Put a fake that awaits delay() in its place, and load modules and files before the search.',
    cause === undefined ? {} : { cause },
  );
