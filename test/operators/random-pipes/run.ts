import {
  EMPTY,
  finalize,
  groupBy,
  ignoreElements,
  map,
  mergeAll,
  mergeMap,
  noop,
  Observable,
  observeOn,
  share,
  takeUntil,
  tap,
  timer,
  VirtualTimeScheduler,
  windowCount,
} from 'rxjs';
import { Breaker, ConcurrentQueue, KeyedQueues, Quota, SerialQueue, type TaskContext } from 'rx-dispatch';
import {
  batchMap,
  chain,
  dispatchMap,
  latestMap,
  orderedMap,
  pullFrom,
  receiveOn,
} from 'rx-dispatch/operators';
import type { Pipe, StageSpec } from './pipe.js';

/** The values that a stage has taken, whose work has succeeded there, that it has set aside, and that it has handed on. */
export interface Seen {
  taken: number[];
  done: number[];
  setAside: number[];
  handedOn: number[];
  /** The values that an ordered stage has handed on before an earlier value of their key had its fate. */
  early: number[];
}

/** The key within which a stage promises its order, or undefined if it promises none. */
function orderOf({ kind, ordered, partitions, via }: StageSpec) {
  const groups = { groups: 3, 'receiveOn in groups': 3, 'a group each': Infinity }[via as string] ?? 1;
  const isOrdered = kind === 'orderedMap' || kind === 'chain' || (kind === 'batchMap' && ordered);
  return isOrdered && via !== 'windows'
    ? (value: number) => `${value % groups} ${kind === 'chain' ? 0 : value % (partitions ?? 1)}`
    : undefined;
}

export async function run({ length, buffer, stages, sharesTarget, stop }: Pipe) {
  const clock = new VirtualTimeScheduler(undefined, Infinity);
  const stopped = stop.stage % stages.length;
  const target = sharesTarget ? new ConcurrentQueue({ clock, concurrency: 3 }) : undefined;
  const quotas = stages.map(
    ({ isThrottled }) => new Quota({ limit: isThrottled ? 6 : 1000, per: 4, unit: 'values' }),
  );
  const queues = stages.map(({ concurrency, backlog, breaker }, index) => {
    const options = {
      clock,
      target,
      quotas: [quotas[index]!],
      backlog,
      breaker: breaker && new Breaker(breaker),
    };
    return concurrency ? new ConcurrentQueue({ ...options, concurrency }) : new SerialQueue(options);
  });
  const seen = stages.map((): Seen => ({ taken: [], done: [], setAside: [], handedOn: [], early: [] }));
  const outcome = {
    read: [] as number[],
    tornDown: 0,
    mostHeld: 0,
    ends: [] as string[],
    isOpen: false,
    isKnown: true,
  };

  function stageOf(spec: StageSpec, index: number): (source: Observable<number>) => Observable<number[]> {
    const { done, setAside } = seen[index]!;
    const { keys, partitions } = spec;
    const work = (values: number[], { attempt }: TaskContext) => {
      let isOver = false;
      return timer(spec.durations[values[0]! % spec.durations.length]!, clock).pipe(
        map(() => {
          isOver = true;
          if (
            values.some((value) => spec.bad.includes(value) || (attempt === 1 && spec.flaky.includes(value)))
          )
            throw new Error('bad');
          done.push(...values);
          return values;
        }),
        finalize(() => isOver || outcome.tornDown++),
      );
    };
    const project = (value: number, _: unknown, context: TaskContext) => work([value], context);
    const deadLetter = (_: unknown, values: number | number[]) =>
      timer(spec.deadLetterTime, clock).pipe(
        tap(() => setAside.push(...[values].flat())),
        ignoreElements(),
      );
    const options = {
      retry: spec.retries ? { count: 1, delay: 3 } : undefined,
      catchError: stop.how === 'nothing catches' && index === stopped ? undefined : deadLetter,
    };
    const by = partitions ? (value: number) => value % partitions : undefined;
    const ofKeys = new KeyedQueues(() => new SerialQueue({ target: queues[index] }));
    const queue = keys ? (value: number) => ofKeys.get(value % keys) : queues[index]!;
    switch (spec.kind) {
      case 'dispatchMap':
        return dispatchMap(queue, project, options);
      case 'orderedMap':
        return orderedMap(queue, project, { ...options, by });
      case 'latestMap':
        return latestMap(queue, project, { ...options, by: (value) => value });
      case 'chain':
        return chain<number, Observable<number[]>, Observable<never>>(
          queue,
          [(value, context) => work([value], context)],
          options,
        );
      case 'batchMap':
        return batchMap(queues[index]!, (values: number[], _, context) => work(values, context), {
          ...options,
          by,
          ordered: spec.ordered,
          maxSize: spec.maxSize,
          maxWeight: spec.maxWeight,
          weigh: (value) => (spec.unweighable.includes(value) ? NaN : value % 5),
          cost: (values) => ({ values: values.length }),
          // An ordered result would wait for ever behind a batch that nothing fills, and so would a group's only batch.
          linger: spec.linger === Infinity && (spec.ordered || spec.concurrency === 0) ? 50 : spec.linger,
          split: () => spec.splits,
        });
    }
  }

  function through(spec: StageSpec, source: Observable<number>, stage: ReturnType<typeof stageOf>) {
    const { via } = spec;
    if (via === 'groups' || via === 'a group each')
      return source.pipe(
        groupBy((value) => (via === 'groups' ? value % 3 : value)),
        mergeMap(stage),
      );
    if (via === 'windows') return source.pipe(windowCount(7), mergeMap(stage));
    if (via === 'observeOn') return stage(source.pipe(observeOn(new SerialQueue({ clock }))));
    // Its rate limit has values wait in the receiver.
    const receive = receiveOn<number>(new SerialQueue({ clock, rateLimit: { limit: 1, per: 2 } }));
    if (via === 'receiveOn') return stage(source.pipe(receive));
    if (via === 'receiveOn in groups')
      return source.pipe(
        groupBy((value) => value % 3),
        mergeMap((group) => stage(group.pipe(receive))),
      );
    if (via === 'observer')
      return stage(
        new Observable((to) =>
          source.subscribe({
            next: (value) => to.next(value),
            error: (error) => to.error(error),
            complete: () => to.complete(),
          }),
        ),
      );
    if (via === 'nothing') return stage(source);
    const shared = source.pipe(share({ resetOnError: false, resetOnComplete: false }));
    if (via === 'share') return stage(shared);
    // The second sink leaves with the first, so that the source's fate is the first's.
    const sink = shared.pipe(dispatchMap(new SerialQueue({ clock }), () => timer(1, clock)));
    return new Observable<number[]>((subscriber) => {
      stage(shared).subscribe(subscriber);
      return sink.subscribe({ error: noop });
    });
  }

  let hasBegun = false;
  function* values() {
    try {
      hasBegun = outcome.isOpen = true;
      for (let value = 0; value < length; value++) {
        if (stop.how === 'iterator fails' && value === stop.at) throw new RangeError('unreadable');
        yield value;
      }
    } finally {
      outcome.isOpen = false;
    }
  }

  const stopAt = (how: string) => (stop.how === how ? timer(stop.at, clock) : EMPTY);
  const withFate = () =>
    seen.reduce((sum, { setAside }) => sum + setAside.length, seen.at(-1)!.handedOn.length);
  let pipe = pullFrom(values, { buffer, until: stopAt('until') }).pipe(
    takeUntil(stopAt('takeUntil')),
    tap((value) => (outcome.mostHeld = Math.max(outcome.mostHeld, outcome.read.push(value) - withFate()))),
  );
  stages.forEach((spec, index) => {
    const { taken, setAside, handedOn, early } = seen[index]!;
    const keyOf = orderOf(spec);
    const handOn = (value: number) => {
      const before = keyOf
        ? taken.slice(0, taken.indexOf(value)).filter((each) => keyOf(each) === keyOf(value))
        : [];
      if (before.some((each) => !handedOn.includes(each) && !setAside.includes(each))) early.push(value);
      handedOn.push(value);
    };
    pipe = through(spec, pipe.pipe(tap((value) => taken.push(value))), stageOf(spec, index)).pipe(
      mergeAll(),
      tap(handOn),
    );
  });
  const subscription = pipe.subscribe({
    error: (error: Error) => outcome.ends.push(error.name),
    complete: () => outcome.ends.push('complete'),
  });

  clock.schedule(() => {
    const queue = queues[stopped]!;
    // Where neither the stage nor its queue is on RxJS's chain of subscribers, it is known from its first value on.
    const isHidden = ({ via, keys }: StageSpec, index: number) =>
      (via !== 'nothing' || keys) && seen[index]!.taken.length === 0;
    outcome.isKnown = !stop.how.startsWith('close') || !stages.some(isHidden);
    if (stop.how === 'cancel the waiting' || stop.how === 'cancel all')
      queue.cancelAll({ running: stop.how === 'cancel all' });
    if (stop.how === 'close') void queue.close();
    if (stop.how === 'close all') queues.forEach((each) => void each.close());
    if (stop.how === 'lower the limit') quotas[stopped]!.limit = 2;
    if (stop.how !== 'unsubscribe' || subscription.closed) return;
    subscription.unsubscribe();
    outcome.ends.push('unsubscribed');
  }, stop.at);
  // Behind a Subject, reading begins in a microtask, or in the next turn if the time slice is spent.
  while (!hasBegun) await new Promise(setImmediate);
  clock.flush();
  return { ...outcome, seen, left: queues.reduce((sum, queue) => sum + queue.running + queue.waiting, 0) };
}
