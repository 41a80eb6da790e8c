// The compiler checks these: `npm run typecheck:all`.
import { EMPTY, NEVER, of, type Observable, type SchedulerLike } from 'rxjs';
import {
  ConcurrentQueue,
  DispatchGroup,
  getSpecific,
  Guarded,
  KeyedQueues,
  Quota,
  Semaphore,
  SerialQueue,
  SpecificKey,
  WorkItem,
  type DispatchEvent,
  type ReadonlyQuota,
  type TaskInfo,
} from 'rx-dispatch';
import {
  afterGroup,
  chain,
  dispatchFrom,
  dispatchMap,
  inGroup,
  latestMap,
  orderedMap,
  retryWithSuspend,
  runOn,
  withSemaphore,
} from 'rx-dispatch/operators';
import { expect, expectTypeOf, it } from 'vitest';

const queue = new SerialQueue();
const numbers: Observable<number> = NEVER;

it('tells the two kinds of queue apart', () => {
  expectTypeOf(queue).not.toExtend<ConcurrentQueue>();
  expectTypeOf(new ConcurrentQueue()).not.toExtend<SerialQueue>();
  expectTypeOf(queue.barrier).toExtend<SchedulerLike>();
  expectTypeOf(new KeyedQueues((_: string) => queue).get('key')).toEqualTypeOf<SerialQueue>();
});

it('infers what a task gives', () => {
  expectTypeOf(queue.run(() => [1])).toEqualTypeOf<Promise<number[]>>();
  expectTypeOf(queue.run(async () => 'a' as string)).toEqualTypeOf<Promise<string>>();
  expectTypeOf(queue.run(() => of(1))).toEqualTypeOf<Promise<number>>();
  expectTypeOf(queue.run(({ attempt }) => (attempt > 1 ? of(1) : Promise.resolve('a')))).toEqualTypeOf<
    Promise<number | string>
  >();
  expectTypeOf(queue.defer(() => [1])).toEqualTypeOf<Observable<number>>();
  expectTypeOf(new Semaphore(1).run(async () => 1)).toEqualTypeOf<Promise<number>>();
  expectTypeOf(new Guarded('a').read(async (text) => text.length)).toEqualTypeOf<Promise<number>>();
  // @ts-expect-error The key alone says what its value is.
  new SerialQueue().setSpecific(new SpecificKey<Date>(), 1);
  expectTypeOf(getSpecific(new SpecificKey<Date>())).toEqualTypeOf<Date | undefined>();
});

it('types inputs as a tuple', () => {
  const [a, b] = [queue.dispatch(async () => 1), queue.dispatch(new WorkItem(() => of('b')))];
  expectTypeOf(queue.dispatch(({ inputs }) => inputs, { after: [a, b] }).wait()).toEqualTypeOf<
    Promise<[number, string]>
  >();
  expectTypeOf(new WorkItem(({ inputs: [n] }) => n, { after: [a] }).result$).toEqualTypeOf<
    Observable<number>
  >();
});

it('infers through every operator', () => {
  const group = new DispatchGroup();
  const when = (error: Error) => error.name === 'Busy';
  expectTypeOf(
    numbers.pipe(
      runOn(queue),
      retryWithSuspend(queue, { when }),
      withSemaphore(new Semaphore(1)),
      inGroup(group),
      afterGroup(group),
    ),
  ).toEqualTypeOf<Observable<number>>();
  expectTypeOf(numbers.pipe(dispatchMap(queue, async (n) => n.toFixed()))).toEqualTypeOf<
    Observable<string>
  >();
  expectTypeOf(numbers.pipe(dispatchMap(queue, (n) => [n], { catchError: () => EMPTY }))).toEqualTypeOf<
    Observable<number>
  >();
  expectTypeOf(
    numbers.pipe(
      orderedMap(
        (n) => queue.with({ priority: n }),
        (n) => of(n),
        (n) => ({ barrier: n > 1, catchError: () => of(null) }),
      ),
    ),
  ).toEqualTypeOf<Observable<number | null>>();
  expectTypeOf(numbers.pipe(latestMap(queue, (n) => [n > 1], { merge: (a, b) => a + b }))).toEqualTypeOf<
    Observable<boolean>
  >();
  expectTypeOf(
    numbers.pipe(
      chain(queue, [async (n) => n.toFixed(), (text) => of(text.split('')), (list) => [list.length > 1]]),
    ),
  ).toEqualTypeOf<Observable<boolean>>();
  expectTypeOf(dispatchFrom(queue, new Set(['a']), async (text) => text.length)).toEqualTypeOf<
    Observable<number>
  >();
});

it('rejects options that do not go together', () => {
  const queue = new SerialQueue();
  const recover = () => {};
  // @ts-expect-error A recover needs a hold.
  expect(() => queue.run(recover, { retry: { recover, suspend: false } })).toThrow(TypeError);
  // @ts-expect-error So does a binding delay.
  expect(() => retryWithSuspend(queue, { binding: true, suspend: false })).toThrow(TypeError);
  // @ts-expect-error A window has no bucket.
  expect(() => new Quota({ limit: 1, per: 1, burst: 5 })).toThrow(TypeError);
  retryWithSuspend(queue, { suspend: Math.random() < 0.5 });
  retryWithSuspend(queue, { recover: (error: Error, view) => view.run(() => error.message) });
});

it('narrows an event by its type', () => {
  expectTypeOf((event: DispatchEvent) => event.type === 'paced' && event.limit).returns.toEqualTypeOf<
    number | false
  >();
  expectTypeOf(({ type, quota }: DispatchEvent) => type === 'throttled' && quota).returns.toEqualTypeOf<
    ReadonlyQuota | false
  >();
  expectTypeOf<Extract<DispatchEvent, { type: 'started' }>['task']>().toEqualTypeOf<TaskInfo>();
  expectTypeOf<Extract<DispatchEvent, { type: 'started' }>['error']>().toEqualTypeOf<undefined>();
});
