import {
  defer,
  groupBy,
  map,
  mergeMap,
  NEVER,
  of,
  ReplaySubject,
  Subject,
  window,
  windowCount,
  type MonoTypeOperatorFunction,
  type Observable,
} from 'rxjs';
import { ConcurrentQueue, DispatchGroup, Semaphore, SerialQueue } from 'rx-dispatch';
import { afterGroup, dispatchMap, orderedMap, pullFrom, withSemaphore } from 'rx-dispatch/operators';
import { describe, expect, it, vi } from 'vitest';
import { useFakeTime, valuesOf } from '../support/fake-time.js';

const warnings = useFakeTime();
const names = of('a1', 'b1', 'a2', 'c1');
const initial = (name: string) => name[0];
const connector = () => new ReplaySubject<string>();

it.each([
  ['groups', groupBy(initial), dispatchMap],
  ['groups, in order', groupBy(initial), orderedMap],
  ['windows', windowCount<string>(2), dispatchMap],
])('warns once of the values that %s lose while their tasks wait', async (_, split, stage) => {
  const result = (split(names) as Observable<Observable<string>>).pipe(
    stage(new ConcurrentQueue(), (group) => group),
  );
  expect(await valuesOf(result)).toEqual([]);
  expect(warnings).toEqual([expect.stringMatching(/Map was given a group of groupBy.*Use mergeMap/)]);
});

it('warns of a later window of window(), which is a bare Subject, though the first window lost nothing', async () => {
  const [values, boundaries] = [new Subject<string>(), new Subject<void>()];
  const stage = dispatchMap(new SerialQueue(), (each: Observable<string>) => each);
  const subscription = values.pipe(window(boundaries), stage).subscribe();
  await vi.advanceTimersByTimeAsync(1);
  boundaries.next();
  values.next('a');
  subscription.unsubscribe();
  expect(warnings).toEqual([expect.stringContaining('or a window')]);
});

it('loses nothing, and does not warn, in the ways that the warning names', async () => {
  const queue = new SerialQueue();
  const inside = mergeMap((group: Observable<string>) => group.pipe(dispatchMap(queue, (name) => [name])));
  expect(await valuesOf(names.pipe(groupBy(initial), inside))).toEqual(['a1', 'b1', 'a2', 'c1']);
  const replayed = names.pipe(
    groupBy(initial, { connector }),
    dispatchMap(queue, (group) => group),
  );
  expect(await valuesOf(replayed)).toEqual(['a1', 'a2', 'b1', 'c1']);
  expect(warnings).toEqual([]);
});

it('does not warn of a stream that emits only once its task has started', async () => {
  const stream = new Subject<string>();
  setTimeout(() => (stream.next('a'), stream.complete()), 5);
  expect(
    await valuesOf(of(stream.asObservable()).pipe(dispatchMap(new SerialQueue(), (each) => each))),
  ).toEqual(['a']);
  expect(warnings).toEqual([]);
});

it.each([
  ['has a key', (job: Observable<string>) => Object.assign(job, { key: 'a' })],
  [
    'is a view of a Subject that connects when subscribed to, as a WebSocketSubject does',
    (job: Observable<string>) => (Subject.create(undefined, job) as Subject<string>).asObservable(),
  ],
])('subscribes only once, in its task, to an Observable that %s', async (_, disguise) => {
  const save = vi.fn(() => of('saved'));
  const result = of(disguise(defer(save))).pipe(dispatchMap(new SerialQueue(), (job) => job));
  expect(await valuesOf(result)).toEqual(['saved']);
  expect(save).toHaveBeenCalledOnce();
  expect(warnings).toEqual([]);
});

it('leaves no listener on a stream whose task never started', async () => {
  const stream = new Subject<string>();
  const subscription = of(NEVER, stream.asObservable())
    .pipe(dispatchMap(new SerialQueue(), (each) => each))
    .subscribe();
  await vi.advanceTimersByTimeAsync(1);
  subscription.unsubscribe();
  expect(stream.observed).toBe(false);
});

it('is read to the end by pullFrom, though more groups wait than it has buffer', async () => {
  const result = pullFrom('abcdef', { buffer: 1 }).pipe(
    groupBy(initial, { connector }),
    dispatchMap(new SerialQueue(), (group) => group),
  );
  expect(await valuesOf(result)).toEqual([...'abcdef']);
});

type Waiter = (ms: number) => MonoTypeOperatorFunction<string>;

const waitForPermit: Waiter = (ms) => {
  const semaphore = new Semaphore(ms === 0 ? 3 : 0);
  if (ms > 0) setTimeout(() => semaphore.release(), ms);
  return withSemaphore(semaphore);
};

const waitForGroup: Waiter = (ms) => {
  const group = new DispatchGroup();
  if (ms > 0) {
    group.enter();
    setTimeout(() => group.leave(), ms);
  }
  return afterGroup(group);
};

describe.each([
  ['withSemaphore', waitForPermit],
  ['afterGroup', waitForGroup],
])('%s inside a group of groupBy', (name, waitFor) => {
  const shout = map((text: string) => text.toUpperCase());
  const inEachGroup = (operator: MonoTypeOperatorFunction<string>) =>
    mergeMap((group: Observable<string>) => group.pipe(shout, operator));

  it('warns once of the values that pass while it waits', async () => {
    expect(await valuesOf(names.pipe(groupBy(initial), inEachGroup(waitFor(5))))).toEqual([]);
    expect(warnings).toEqual([expect.stringMatching(`${name} .* group of groupBy.*ReplaySubject`)]);
  });

  it('does not warn if it need not wait', async () => {
    const result = names.pipe(groupBy(initial), inEachGroup(waitFor(0)));
    expect(await valuesOf(result)).toEqual(['A1', 'B1', 'A2', 'C1']);
    expect(warnings).toEqual([]);
  });

  it('loses nothing, and does not warn, in the way that the warning names', async () => {
    const result = names.pipe(groupBy(initial, { connector }), inEachGroup(waitFor(5)));
    expect(await valuesOf(result)).toEqual(['A1', 'A2', 'B1', 'C1']);
    expect(warnings).toEqual([]);
  });

  it('subscribes only once to an Observable that merely has a key', async () => {
    const save = vi.fn(() => of('saved'));
    const job = Object.assign(defer(save), { key: 'a' });
    expect(await valuesOf(job.pipe(shout, waitFor(5)))).toEqual(['SAVED']);
    expect(save).toHaveBeenCalledOnce();
    expect(warnings).toEqual([]);
  });
});
