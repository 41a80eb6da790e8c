// The counterparts that docs/from-other-libraries.md names, each beside the real thing.
import { ConcurrentQueue, SerialQueue } from 'rx-dispatch';
import { dispatchMap, latestMap, orderedMap, retryWithSuspend, runOn } from 'rx-dispatch/operators';
import {
  concatMap,
  count,
  defer,
  exhaustMap,
  map,
  mergeMap,
  of,
  range,
  retry,
  share,
  Subject,
  switchMap,
  take,
  timer,
  type Observable,
  type OperatorFunction,
} from 'rxjs';
import { expect, it } from 'vitest';
import { collectUnhandled, sleep } from '../support/helpers.js';
import { useFakeTime } from '../support/fake-time.js';
import { play } from './timeline.js';

type Mapper = (fn: (name: string) => Promise<string>) => OperatorFunction<string, unknown>;

/** a, b and c, 100 ms apart. The work for a takes 400 ms, and the others' 100. */
const threeValues = (mapper: Mapper) =>
  play(({ work, follow }) =>
    follow(
      timer(0, 100).pipe(
        take(3),
        map((index) => 'abc'[index]!),
        mapper((name) => work(name, name === 'a' ? 400 : 100)()),
      ),
    ),
  );

const twoSubscriptions = (mapper: Mapper) =>
  play(async ({ work, follow }) => {
    const operator = mapper((name) => work(name, 200)());
    follow(of('a').pipe(operator));
    await sleep(100);
    follow(of('b').pipe(operator));
  });

useFakeTime();

it('mergeMap(fn, n) is dispatchMap(queue, fn)', async () => {
  const queue = new ConcurrentQueue({ concurrency: 1 });
  const there: Mapper = (fn) => mergeMap(fn, 1);
  const here: Mapper = (fn) => dispatchMap(queue, fn);
  expect(await threeValues(here)).toBe(await threeValues(there));
  expect(await twoSubscriptions(there)).toBe('a@0 b@100 >a@200 >b@300');
  expect(await twoSubscriptions(here)).toBe('a@0 >a@200 b@200 >b@400');

  const nextLine = (mapper: Mapper) =>
    play(({ work, note }) => {
      of('a')
        .pipe(mapper((name) => work(name)()))
        .subscribe();
      note('next');
    });
  expect([await nextLine(there), await nextLine(here)]).toEqual(['a@0 next@0', 'next@0 a@0']);
});

it('concatMap(fn) is dispatchMap(serialQueue, fn)', async () => {
  const queue = new SerialQueue();
  expect(await threeValues((fn) => dispatchMap(queue, fn))).toBe(await threeValues(concatMap));

  const unhandled = collectUnhandled();
  const inner = (index: number): Observable<number> => (index === 0 ? timer(100) : of(index));
  const backlog = (operator: OperatorFunction<number, number>) =>
    play(({ follow }) => follow(range(20_000).pipe(operator, count())));
  expect(await backlog(dispatchMap(queue, inner))).toBe('>20000@100');
  expect(unhandled).toEqual([]);
  expect(await backlog(concatMap(inner))).not.toContain('>20000');
});

it('concatMap(fn), for the order alone is orderedMap(queue, fn)', async () => {
  expect(await threeValues(concatMap)).toBe('a@0 >a@400 b@400 >b@500 c@500 >c@600');
  expect(await threeValues((fn) => orderedMap(new ConcurrentQueue(), fn))).toBe(
    'a@0 b@100 c@200 >a@400 >b@400 >c@400',
  );
});

it("switchMap(fn) is dispatchMap(queue, fn, { key, onDuplicate: 'replace' })", async () => {
  const queue = new ConcurrentQueue();
  const here: Mapper = (fn) => dispatchMap(queue, fn, { key: 'search', onDuplicate: 'replace' });
  expect(await threeValues(switchMap)).toBe('a@0 b@100 c@200 >c@300');
  expect(await threeValues(here)).toBe('a@0 c@400 >c@500');
  expect(await twoSubscriptions(switchMap)).toBe('a@0 b@100 >a@200 >b@300');
  expect(await twoSubscriptions(here)).toBe('a@0 b@200 >b@400');
});

it('exhaustMap(fn) is latestMap(queue, fn)', async () => {
  expect(await threeValues(exhaustMap)).toBe('a@0 >a@400');
  expect(await threeValues((fn) => latestMap(new ConcurrentQueue(), fn))).toBe('a@0 >a@400 c@400 >c@500');
  // The note under the table, for a submit button.
  const queue = new ConcurrentQueue();
  expect(await threeValues((fn) => exhaustMap((value) => defer(() => fn(value)).pipe(runOn(queue))))).toBe(
    'a@0 >a@400',
  );
});

it('retry({ count, delay }) is The option retry, or retryWithSuspend', async () => {
  const options = { count: 1, delay: 300 };
  const failureThenOther = (submit: (source: Observable<string>) => Observable<string>, slots: number) =>
    play(({ failsOnce, work }) =>
      of(defer(failsOnce('a')), defer(work('b')))
        .pipe(mergeMap(submit, slots))
        .subscribe(),
    );
  const there = (operator: OperatorFunction<string, string>) => failureThenOther(operator, 1);
  const here = (operator: OperatorFunction<string, string>) => failureThenOther(operator, Infinity);
  const queue = new ConcurrentQueue({ concurrency: 1 });
  const limited = new ConcurrentQueue({ concurrency: 1, rateLimit: { limit: 2, per: 1000 } });
  expect(await there(retry(options))).toBe('a@0 a@300 b@300');
  expect(await here(runOn(queue, { retry: options }))).toBe('a@0 b@0 a@300');
  expect(await here(runOn(limited, { retry: options }))).toBe('a@0 b@0 a@1000');
  expect(await here(retryWithSuspend(queue, options))).toBe('a@0 a@300 b@300');
  expect(await here(runOn(new SerialQueue(), { retry: options }))).toBe('a@0 a@300 b@300');

  const fiveFailures = (operator: OperatorFunction<string, string>) =>
    play(({ note, follow }) => {
      let attempts = 0;
      const attempt = () => (note('a'), ++attempts > 5 ? of('ok') : Promise.reject(new Error('failed')));
      follow(defer(attempt).pipe(operator));
    });
  expect(await fiveFailures(retry({}))).toBe('a@0 a@0 a@0 a@0 a@0 a@0 >ok@0');
  expect(await fiveFailures(runOn(new SerialQueue(), { retry: {} }))).toBe('a@0 a@1000 a@3000 a@7000 #@7000');
});

it('share(), for one request is The option key', async () => {
  const lateCaller = (callerOf: (request: Observable<string>) => () => Observable<string>) =>
    play(async ({ note, follow }) => {
      const response = new Subject<string>();
      const call = callerOf(defer(() => (note('request'), response)));
      call().subscribe();
      await sleep(100);
      response.next('x');
      await sleep(100);
      follow(call());
      await sleep(100);
      response.next('y');
      response.complete();
    });
  const queue = new ConcurrentQueue();
  const shared = (request: Observable<string>) => {
    const common = request.pipe(share());
    return () => common;
  };
  expect(await lateCaller(shared)).toBe('request@0 >y@300');
  expect(await lateCaller((request) => () => queue.defer(() => request, { key: 'user' }))).toBe(
    'request@0 >x@200 >y@300',
  );
});
