// Turns a CallSpec into a call of the library, and tells the rules what comes of it.
import { concat, defer, EMPTY, NEVER, noop, Observable, Subscription, throwError, timer } from 'rxjs';
import type { SchedulerLike } from 'rxjs';
import { WorkItem } from 'rx-dispatch';
import type { DispatchGroup, DispatchQueue, Queue, TaskContext, TaskOptions } from 'rx-dispatch';
import { chain, dispatchFrom, dispatchMap, latestMap, orderedMap } from 'rx-dispatch/operators';
import type { OverloadRules } from './overload-rules.js';
import type { CallSpec, RetrySpec } from './program.js';
import { pathOf, type Call, type Rules } from './rules.js';

export interface World {
  clock: SchedulerLike;
  queues: DispatchQueue[];
  groups: DispatchGroup[];
  closed: Set<DispatchQueue>;
  rules: Rules;
  overload: OverloadRules;
  /** Everything that happens, for whoever reads a failure. */
  log(text: string): void;
}

const VALUES = [0, 1, 2];

export class Calls {
  readonly all: Call[] = [];
  /** The attempts whose promise never settles. */
  readonly stuck: TaskContext[] = [];
  readonly #items: [WorkItem, Call][] = [];
  #underWay: Call | undefined;
  #cancelAlls = 0;

  constructor(private readonly world: World) {}

  /** Without `onAnswer` the call is the program's own. */
  make(spec: CallSpec, onAnswer?: () => void, through?: Queue): Call {
    const { queues, closed, rules, log } = this.world;
    const queue = queues[through ? Number(through.label) : spec.queue % queues.length]!;
    const call: Call = {
      ...{ name: `c${this.all.length}`, spec, queue, isOutermost: !onAnswer, hasStarted: false, answers: [] },
      wasClosed: pathOf(queue).some((each) => closed.has(each)),
      cancel: () => {},
    };
    this.all.push(call);
    log(`${call.name} is a ${spec.api} on ${queue.label}`);
    const answer = (outcome: unknown) => {
      const text = (outcome as Error).name ?? outcome;
      log(`${call.name} ${text}`);
      const other = this.#underWay;
      const isQuiet = text === 'replaced' || String(outcome).includes('was replaced');
      if (isQuiet && other?.spec.replaces && other !== call && other.queue === queue) call.successor = other;
      rules.answer(call, text);
      this.world.overload.answer(call, text);
      onAnswer?.();
    };
    const outer = this.#underWay;
    this.#underWay = call;
    if (spec.api === 'run' || spec.api === 'defer' || spec.api === 'dispatch') {
      rules.debts.push({ call, isPaid: () => call.answers.length > 0 });
      this[spec.api](call, through ?? queue, answer);
    } else {
      this.map(call, through ?? queue, answer);
    }
    this.#underWay = outer;
    return call;
  }

  cancelAll(queue: DispatchQueue) {
    this.#cancelAlls++;
    queue.cancelAll();
  }

  private run(call: Call, queue: Queue, answer: (outcome: unknown) => void) {
    const controller = new AbortController();
    const signal = this.all.length % 2 ? controller.signal : undefined;
    call.cancel = () => (signal ? controller.abort('cancelled') : this.cancelAll(call.queue));
    queue.run(this.#work(call), { ...this.#options(call), signal }).then(() => answer('succeeded'), answer);
  }

  private defer(call: Call, queue: Queue, answer: (outcome: unknown) => void) {
    let hasValue = false;
    this.#subscribe(call, queue.defer(this.#work(call), this.#options(call)), {
      next: () => (hasValue = true),
      answer: (outcome) => answer(outcome === 'succeeded' && !hasValue ? 'replaced' : outcome),
    });
  }

  private dispatch(call: Call, queue: Queue, answer: (outcome: unknown) => void) {
    const { dependency, notifies } = call.spec;
    const [earlier, itsCall] = (dependency && this.#items[dependency.item % this.#items.length]) ?? [];
    if (itsCall) call.dependency = itsCall;
    const after = earlier && { [dependency!.mustSucceed ? 'after' : 'afterSettled']: [earlier] };
    const item = queue.dispatch(this.#work(call), { ...this.#options(call), ...after });
    this.#items.push([item, call]);
    call.cancel = () => item.cancel();
    item.result$.subscribe({ complete: () => answer('succeeded'), error: answer });
    // A `DeadlockError` may end that wait alone. With a dependent, a later failure is not reported as unhandled.
    new WorkItem(noop, { afterSettled: [item] });

    const { queues, clock, rules } = this.world;
    const isWelcome = notifies !== undefined && queues[notifies % queues.length] === call.queue;
    if (!isWelcome || call.wasClosed || call.answers.length > 0) return;
    // A notification is work that is to come, unless a backlog, a breaker or `cancelAll` takes it.
    let hasRun = false;
    const before = this.#cancelAlls;
    const hasBacklog = () =>
      pathOf(call.queue).some((each) => rules.hasBacklog(each)) || this.world.overload.hasBreaker(call.queue);
    // The queue may later leave the target whose backlog has refused the notification.
    let hadBacklog = false;
    const note = () => (hadBacklog = hasBacklog());
    item.result$.subscribe({ complete: note, error: note });
    const isLost = () => this.#cancelAlls > before || hadBacklog || hasBacklog();
    const notification = { ...call, spec: { ...call.spec, group: undefined } };
    rules.debts.push({ call: notification, isPaid: () => hasRun || isLost() });
    item.notify(call.queue, () => ((hasRun = true), timer(1, clock)));
  }

  private map(call: Call, queue: Queue, answer: (outcome: unknown) => void) {
    const { spec } = call;
    const { clock, rules } = this.world;
    const over = new Set<number>();
    const results: number[] = [];
    let hasCaught = false;
    const owe = (value: number) => {
      const isOver = () => (spec.api === 'latestMap' ? Math.max(...over) >= value : over.has(value));
      // What an endless source would give after a refusal is unknown, and a joined task tells nothing.
      const isUnknown = () => spec.key !== undefined || (spec.api === 'dispatchFrom' && hasCaught);
      rules.debts.push({ call, isPaid: () => isOver() || isUnknown() || call.answers.length > 0 });
    };
    const source = new Observable<number>((subscriber) => {
      const give = (value: number) => (
        owe(value),
        subscriber.next(value),
        value === 2 && subscriber.complete()
      );
      for (const value of VALUES) {
        // Nested work that comes later than the synchronous part is not known to be nested.
        if (spec.gap === 0 || !call.isOutermost) give(value);
        else subscriber.add(clock.schedule(() => void give(value), value * spec.gap));
      }
    });
    const project = (value: number, _: unknown, context: TaskContext) =>
      this.#work(call, value, () => over.add(value))(context);
    const options = (value: number) => ({
      ...this.#options(call),
      priority: spec.priority * value,
      catchError: (error: unknown) => (
        rules.noteError((error as Error).name),
        over.add(value),
        (hasCaught = true),
        EMPTY
      ),
    });
    if (spec.api === 'dispatchFrom' && call.isOutermost) VALUES.forEach(owe);
    const result$ =
      spec.api === 'dispatchFrom'
        ? dispatchFrom(queue, VALUES, project, options)
        : spec.api === 'chain'
          ? source.pipe(chain(queue, [(value) => [value], (value, on) => project(value, 0, on)], options))
          : source.pipe(
              { dispatchMap, orderedMap, latestMap }[spec.api as 'latestMap'](queue, project, options),
            );
    this.#subscribe(call, result$, {
      next: (value) => results.push(value),
      answer: (outcome) => {
        const isOrdered = spec.api !== 'dispatchMap' && spec.api !== 'dispatchFrom' && spec.key === undefined;
        const isInOrder = results.every((value, index) => index === 0 || value > results[index - 1]!);
        rules.expect(!isOrdered || isInOrder, 'An ordered operator keeps the order.');
        const isWhole = outcome === 'succeeded' && !hasCaught && spec.key === undefined;
        const expected = spec.api === 'latestMap' ? [2] : VALUES;
        rules.expect(!isWhole || expected.every((value) => results.includes(value)), 'No value is lost.');
        answer(outcome);
      },
    });
  }

  #subscribe<T>(
    call: Call,
    source: Observable<T>,
    on: { next(value: T): void; answer(outcome: unknown): void },
  ) {
    const subscription = source.subscribe({
      ...on,
      complete: () => on.answer('succeeded'),
      error: on.answer,
    });
    call.cancel = () => {
      if (subscription.closed || call.answers.length > 0) return;
      subscription.unsubscribe();
      on.answer('cancelled');
    };
  }

  #options(call: Call): TaskOptions {
    const { barrier, priority, delay, timeout, maxWait, key, reentrant, ...spec } = call.spec;
    return {
      ...{ label: call.name, barrier, priority, delay, timeout, maxWait, key, reentrant },
      cost: this.world.rules.countsCosts(call.queue) ? { x: spec.cost } : undefined,
      onDuplicate: key === undefined ? undefined : spec.replaces ? 'replace' : 'join',
      abandon: spec.style === 'abandoned promise',
      group: spec.group === undefined ? undefined : this.world.groups[spec.group],
      retry: spec.retry && this.#retry(call, spec.retry),
    };
  }

  #retry(call: Call, { count, delay, notifier, suspend, recover, ...spec }: RetrySpec): TaskOptions['retry'] {
    const { clock, log } = this.world;
    const wait = (_: unknown, attempt: number) => {
      if (notifier !== 'silent' || attempt > count || call.spec.key !== undefined)
        return notifier ? timer(delay, clock) : delay;
      clock.schedule(() => call.cancel(), 5);
      return NEVER;
    };
    if (suspend === undefined) return { count, delay: wait };
    const refresh = (_: unknown, view: Queue) => {
      const { call: spec, route, fails } = recover!;
      log(`${call.name} recovers ${view.label}`);
      const held = this.world.queues[Number(view.label)]!;
      const work = spec && this.#awaited(spec, { view, late: held, 'at once': undefined }[route]);
      const end = fails ? throwError(() => 'not recovered') : EMPTY;
      return route === 'at once'
        ? concat(work ?? [], this.#sleep(1), end)
        : concat(this.#sleep(1), work ?? [], end);
    };
    // A target that has changed since would be refused.
    const above = suspend > 0 && call.spec.gap === 0 && call.spec.api !== 'dispatchFrom' && call.queue.target;
    const resumeOn = spec.resumesOnStart ? ('start' as const) : undefined;
    // A binding notifier that never fires would hold the queue for ever, as it is told to.
    const binding = spec.binding && notifier !== 'silent';
    const rule = {
      count,
      delay: wait,
      suspend: above || (true as const),
      recover: recover && refresh,
      binding,
      resumeOn,
    };
    let failures = 0;
    return spec.hasPlainRule ? [{ when: () => ++failures === 2, delay }, rule] : rule;
  }

  #sleep(ms: number) {
    return new Observable<never>((subscriber) =>
      ms > 0 ? this.world.clock.schedule(() => subscriber.complete(), ms) : subscriber.complete(),
    );
  }

  /** Makes a call, and completes when that has its answer. */
  #awaited(spec: CallSpec, through?: Queue) {
    return new Observable<never>((subscriber) => {
      const call = this.make(spec, () => subscriber.complete(), through);
      return () => spec.api !== 'run' && call.cancel();
    });
  }

  #work(call: Call, value = 0, onStop?: () => void) {
    const { rules, log } = this.world;
    const { style, nested, duration, failures, timeout, retry } = call.spec;
    return (context: TaskContext) => {
      const { attempt, signal } = context;
      log(`${call.name} starts`);
      rules.start(call);
      this.world.overload.start(call, attempt);
      const executing = new Subscription(() => (rules.stop(call), onStop?.()));
      if (style === 'stuck promise' && attempt === 1 && timeout && retry) {
        this.stuck.push(context);
        return new Promise<number>(() => {});
      }
      const isProbe =
        attempt > 1 && style === 'stream' && call.queue.describe().includes(`the probe, "${call.name}"`);
      const inner =
        nested && isProbe && nested.late
          ? concat(this.#sleep(1), this.#awaited(nested.call, call.queue))
          : nested && this.#awaited(nested.call);
      const outcome = defer(() => (attempt <= failures ? throwError(() => 'failed') : [value]));
      const body = concat(inner ?? [], this.#sleep(duration), outcome);
      if (style === 'stream') {
        return new Observable<number>((subscriber) => {
          subscriber.add(executing);
          return body.subscribe(subscriber);
        });
      }
      if (style === 'abandoned promise') signal.addEventListener('abort', () => executing.unsubscribe());
      return new Promise<number>((resolve, reject) =>
        body.subscribe({ next: resolve, error: reject }).add(executing),
      );
    };
  }
}
