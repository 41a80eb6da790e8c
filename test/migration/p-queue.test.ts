// The counterparts that docs/from-other-libraries.md names, each beside the real thing.
import PQueue from 'p-queue';
import { ConcurrentQueue, type TaskOptions } from 'rx-dispatch';
import { dispatchFrom } from 'rx-dispatch/operators';
import { EMPTY, of } from 'rxjs';
import { expect, it } from 'vitest';
import { sleep } from '../support/helpers.js';
import { useFakeTime } from '../support/fake-time.js';
import {
  burstAtTheEdge,
  byName,
  counts,
  dropWaiting,
  overrun,
  play,
  threeTasks,
  type Submit,
  type Timeline,
} from './timeline.js';

function both(concurrency = 1) {
  const there = new PQueue({ concurrency });
  const here = new ConcurrentQueue({ concurrency });
  const add = (fn: () => unknown, options?: object) => there.add(fn, options);
  const run = (fn: () => unknown, options?: TaskOptions) => here.run(fn, options);
  return { there, here, add, run };
}

useFakeTime();

it('new PQueue({ concurrency }) is new ConcurrentQueue({ concurrency })', async () => {
  const { add, run } = both(2);
  for (const submit of [add, run]) expect(await threeTasks(submit)).toBe('a@0 b@0 c@100');
});

it('add(fn, { priority }) is run(fn, { priority })', async () => {
  const { add, run } = both();
  const rising = (submit: typeof run) =>
    play(({ work }) => ['a', 'b', 'c'].map((name, priority) => submit(work(name), { priority })));
  expect(await rising(add)).toBe('a@0 c@100 b@200');
  expect(await rising(run)).toBe('c@0 b@100 a@200');

  const source = of(1, 2);
  expect([await add(() => source), await run(() => source)]).toEqual([source, 2]);
});

it('add(fn, { signal, timeout }) is run(fn, { signal, timeout, abandon: true })', async () => {
  const { add, run } = both();
  const abortSoon = () => {
    const controller = new AbortController();
    setTimeout(() => controller.abort(), 100);
    return { signal: controller.signal };
  };
  for (const [options, error] of [
    [() => ({ timeout: 100 }), 'TimeoutError'],
    [abortSoon, 'AbortError'],
  ] as const) {
    const freedAt = (time: number) => `a:${error}@100 a@0 b@${time}`;
    expect(await overrun((fn) => add(fn, options()), add)).toBe(freedAt(100));
    expect(await overrun((fn) => run(fn, { ...options(), abandon: true }), run)).toBe(freedAt(100));
    expect(await overrun((fn) => run(fn, options()), run)).toBe(freedAt(500));
  }
});

it('intervalCap, interval is rateLimit: { limit, per }', async () => {
  const fixed = new PQueue({ intervalCap: 2, interval: 1000 });
  const strict = new PQueue({ intervalCap: 2, interval: 1000, strict: true });
  const here = new ConcurrentQueue({ rateLimit: { limit: 2, per: 1000 } });
  expect(await burstAtTheEdge((fn) => fixed.add(fn))).toBe('a@0 b@900 c@1000 d@1000');
  expect(await burstAtTheEdge((fn) => strict.add(fn))).toBe('a@0 b@900 c@1000 d@1900');
  expect(await burstAtTheEdge((fn) => here.run(fn))).toBe('a@0 b@900 c@1000 d@1900');
});

it('autoStart: false, pause(), start() is suspended: true, suspend(), resume()', async () => {
  const there = new PQueue({ autoStart: false });
  const here = new ConcurrentQueue({ suspended: true });
  const pausedTwice = (submit: Submit, pause: () => void, start: () => void) =>
    play(async ({ work }) => {
      void submit(work('a'));
      pause();
      await sleep(100);
      start();
      await sleep(100);
      start();
    });
  expect(
    await pausedTwice(
      (fn) => there.add(fn),
      () => there.pause(),
      () => there.start(),
    ),
  ).toBe('a@100');
  expect(
    await pausedTwice(
      (fn) => here.run(fn),
      () => here.suspend(),
      () => here.resume(),
    ),
  ).toBe('a@200');
  expect(() => here.resume()).toThrow('resume() was called more often than suspend()');
});

it('size, pending is waiting, running', async () => {
  const { there, here, add, run } = both();
  expect(await counts(add, () => [there.size, there.pending])).toBe('2,1@0 2,1@100');
  expect(await counts(run, () => [here.waiting, here.running])).toBe('3,0@0 2,1@100');
});

it('onIdle() is whenIdle()', async () => {
  const { there, here, add, run } = both();
  const idle = (submit: Submit, wait: () => Promise<void>) =>
    play(async ({ work, note }) => {
      await wait().then(() => note('idle'));
      for (const name of ['a', 'b']) void submit(work(name));
      await wait().then(() => note('idle'));
    });
  expect(await idle(add, () => there.onIdle())).toBe('idle@0 a@0 b@100 idle@200');
  expect(await idle(run, () => here.whenIdle())).toBe('idle@0 a@0 b@100 idle@200');
});

it('clear() is cancelAll({ running: false })', async () => {
  const { there, here, add, run } = both();
  expect(await dropWaiting(add, () => there.clear())).toBe('a@0 done@200');
  expect(await dropWaiting(run, () => here.cancelAll({ running: false }))).toBe(
    'a@0 b:AbortError@100 done@200',
  );
});

it('onSizeLessThan(n), for backpressure is dispatchFrom', async () => {
  const { there, here, add } = both();
  function* read({ note }: Timeline) {
    for (const name of 'abcd') {
      note(name);
      yield name;
    }
  }
  const failAtA = (name: string) =>
    sleep(100).then(() => (name === 'a' ? Promise.reject(new Error()) : name));
  const feed = async (timeline: Timeline) => {
    for (const name of read(timeline)) {
      add(() => failAtA(name)).catch(() => {});
      await there.onSizeLessThan(2);
    }
  };
  const pull = (options?: { catchError: () => typeof EMPTY }) => (timeline: Timeline) =>
    dispatchFrom(here, read(timeline), failAtA, options).subscribe({ error: () => timeline.note('#') });
  expect(await play(feed)).toBe('a@0 b@0 c@0 d@100');
  expect(await play(pull({ catchError: () => EMPTY }))).toBe('a@0 b@0 c@100 d@200');
  expect(await play(pull())).toBe('a@0 b@0 #@100');
});

it('Events is state$, events$', async () => {
  const { there, here, add, run } = both();
  const successThenFailure = (submit: Submit, listen: (note: (event: string) => void) => void) =>
    play(async ({ note }) => {
      listen(note);
      await submit(() => sleep(100));
      await sleep(100);
      await submit(() => sleep(100).then(() => Promise.reject(new Error()))).catch(() => {});
    }).then(byName);
  const names = {
    add: 'submitted',
    active: 'started',
    completed: 'succeeded',
    error: 'failed',
    idle: 'idle',
  };
  const expected =
    'submitted@0 started@0 succeeded@100 idle@100 submitted@200 started@200 failed@300 idle@300';
  expect(
    await successThenFailure(add, (note) => {
      for (const [event, name] of Object.entries(names))
        there.on(event as keyof typeof names, () => note(name));
    }),
  ).toBe(byName(expected));
  expect(
    await successThenFailure(run, (note) => {
      here.events$.subscribe(({ type }) => Object.values(names).includes(type) && note(type));
      here.state$.subscribe(({ running, waiting }) => running + waiting === 0 && note('idle'));
    }),
  ).toBe(byName(`idle@0 ${expected}`));
});
