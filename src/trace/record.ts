import type { Subscription } from 'rxjs';
import { check, checkOptions, numberRule, wholeNumber } from '../common/check.js';
import { eventsOf } from '../features/events.js';
import type { Queue } from '../queues/queue.js';
import type { QueueCore } from '../queues/queue-core.js';
import type { DispatchEvent } from '../queues/types.js';
import { RequestError } from '../requests/failure.js';
import { aQueue } from '../sync/notify.js';
import type { ReadonlyQuota } from '../sync/quota.js';
import { Log } from './log.js';
import { toPerfetto } from './perfetto.js';
import { conditionFacts, present, type Fact } from './present.js';
import type { Entry, QueueName } from './spans.js';
import { Stopwatch } from './stopwatch.js';
import { toSvg } from './svg.js';
import { toText } from './text.js';
import { layOut, type Timeline } from './timeline.js';

export interface RecordOptions {
  /** How many of the newest events to keep. A task that succeeds at once makes five. Default 100,000. */
  limit?: number | undefined;
}

export interface TextOptions {
  /** The columns that the lanes take, with their names: from 40 to 10,000. Default 100. */
  width?: number | undefined;
}

/** A recording of a queue. It can be drawn at any time, and any number of times. */
export interface Trace {
  /** How many events were dropped to keep within `limit`. Every format says so too. */
  readonly dropped: number;
  /** Ends the recording, and keeps what it has. Until then the queue keeps the trace alive. */
  stop(): this;
  /** The timeline for a terminal: plain text with no colour, in which a label's control characters are escaped. */
  toText(options?: TextOptions): string;
  /** The timeline as an SVG document for light and dark pages, with a tooltip on each bar. */
  toSvg(): string;
  /** Trace Event JSON for Perfetto or `chrome://tracing`. Unlike the pictures, it has every lane and every wait. */
  toPerfetto(): string;
}

/**
 * Records a queue and the queues below it, from now until `stop()`, as a timeline with a lane for each slot.
 * Tasks that already run or wait are in it. Times are by the queue's clock, virtual or real, and count from this call.
 *
 * @example
 * const trace = record(api);
 * await api.whenIdle();
 * console.log(trace.stop().toText());
 */
export function record(queue: Queue, options?: RecordOptions): Trace {
  check('record', 'queue', queue, aQueue);
  checkOptions('record', options, { limit: wholeNumber(1, { orInfinity: true }) });
  return new Recording(queue.core, options?.limit ?? 100_000);
}

const aWidth = /* @__PURE__ */ numberRule(
  'a whole number from 40 to 10000',
  (value) => Number.isInteger(value) && value >= 40 && value <= 10_000,
);

const shareOf = ({ offer: { share }, target }: QueueCore): number | undefined =>
  share !== 1 || target?.isFair ? share : undefined;

class Recording implements Trace {
  /** Undefined once the recording has stopped, so that a trace which is kept does not keep the queue and its quotas. */
  #core: QueueCore | undefined;
  readonly #label: string;
  readonly #log: Log;
  readonly #stopwatch: Stopwatch;
  readonly #subscription: Subscription;
  readonly #names = new WeakMap<QueueCore, QueueName>();
  /** The queues that are shown as throttled. One whose tasks are cancelled is idle before it says that this is over. */
  readonly #throttled = new Set<QueueCore>();
  /** The queues below that a task has been submitted to or through. */
  readonly #met = new WeakSet<QueueCore>();
  #serial = 0;
  #stoppedAt = 0;

  constructor(core: QueueCore, limit: number) {
    this.#core = core;
    this.#label = core.label;
    this.#log = new Log(limit);
    this.#stopwatch = new Stopwatch(core.clock);
    for (const fact of present(core)) this.#log.assume(this.#entryOf(fact));
    this.#subscription = eventsOf(core).subscribe((event) => this.#hear(event as DispatchEvent));
  }

  get dropped(): number {
    return this.#log.dropped;
  }

  stop(): this {
    this.#stoppedAt = this.#now();
    this.#subscription.unsubscribe();
    this.#core = undefined;
    this.#throttled.clear();
    return this;
  }

  toText(options?: TextOptions): string {
    checkOptions('toText', options, { width: aWidth });
    return toText(this.#timeline(), options?.width ?? 100);
  }

  toSvg(): string {
    return toSvg(this.#timeline());
  }

  toPerfetto(): string {
    return toPerfetto(this.#timeline());
  }

  #hear(event: DispatchEvent): void {
    const { type, time, task } = event;
    const { core } = event.queue;
    const root = this.#core as QueueCore;
    this.#stopwatch.advance(time);
    if (type === 'submitted') this.#meet(core);
    if (type !== 'retargeted') return this.#log.add(this.#entryOf([type, core, task, event]));
    // Waiting tasks follow their queue in or out of sight, with no event of their own.
    const isInSight = core.isWithin(root);
    for (const [state, ...subject] of present(core))
      this.#log.add(this.#entryOf([isInSight ? state : 'left', ...subject]));
    for (const each of this.#throttled)
      if (!each.isWithin(root)) this.#log.add(this.#entryOf(['left', each]));
  }

  /** A target knows only its busy children, so one that was suspended, throttled or in an outage while idle shows with its first task. */
  #meet(core: QueueCore): void {
    for (const each of core.path()) {
      if (each === this.#core) return;
      if (each.suspensions > 0 && !this.#names.has(each)) this.#log.add(this.#entryOf(['suspended', each]));
      for (const fact of conditionFacts(each))
        if (fact[0] === 'throttled' ? !this.#throttled.has(each) : !this.#met.has(each))
          this.#log.add(this.#entryOf(fact));
      this.#met.add(each);
    }
  }

  #entryOf([type, core, task, { quota, limit, error } = {}]: Fact): Entry {
    const serial = ++this.#serial;
    let queue = this.#names.get(core);
    if (!queue) this.#names.set(core, (queue = { id: serial, label: core.label }));
    if (type === 'throttled') this.#throttled.add(core);
    if (type === 'unthrottled' || (type === 'left' && !task)) this.#throttled.delete(core);
    const time = this.#stopwatch.elapsed;
    // After a failure with no response, `task.status` is still that of an earlier attempt.
    const status =
      type === 'succeeded' ? task?.status : (error instanceof RequestError && error.status) || undefined;
    const title = (quota as ReadonlyQuota | undefined)?.title;
    return { type, time, serial, queue, task, quota: title, limit, status, share: task && shareOf(core) };
  }

  #now(): number {
    return this.#core ? this.#stopwatch.peek(this.#core.clock.now()) : this.#stoppedAt;
  }

  #timeline(): Timeline {
    const { start, dropped } = this.#log;
    const spans = this.#log.spans();
    // The idle time since the last event would only squeeze the picture.
    const end = spans.every((span) => span.to) ? this.#stopwatch.elapsed : this.#now();
    return layOut(spans, { label: this.#label, start, end, dropped });
  }
}
