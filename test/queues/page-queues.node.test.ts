import { BehaviorSubject, firstValueFrom, interval, observeOn, of, range, switchMap, timer } from 'rxjs';
import { TestScheduler } from 'rxjs/testing';
import { frameQueue, idleQueue, mainQueue, SerialQueue, suspendWhile } from 'rx-dispatch';
import * as core from 'rx-dispatch/core';
import { pullFrom, receiveOn } from 'rx-dispatch/operators';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { countedWork } from '../support/counted-work.js';
import { collectUnhandled, sleep } from '../support/helpers.js';

afterEach(() => {
  vi.useRealTimers();
  vi.unstubAllGlobals();
});

const inVirtualTime: TestScheduler['run'] = (test) =>
  new TestScheduler((actual, expected) => expect(actual).toEqual(expected)).run(test);

const spin = (ms: number) => {
  for (const end = performance.now() + ms; performance.now() < end;);
};

/** Frames that come when the test says so. */
function stubFrames() {
  const callbacks = new Map<number, (timestamp: number) => void>();
  let handle = 0;
  vi.stubGlobal(
    'requestAnimationFrame',
    (callback: () => void) => (callbacks.set(++handle, callback), handle),
  );
  vi.stubGlobal('cancelAnimationFrame', (each: number) => callbacks.delete(each));
  function frame(timestamp: number) {
    const due = [...callbacks.values()];
    callbacks.clear();
    for (const callback of due) callback(timestamp);
  }
  return { frame, callbacks };
}

describe.each([
  ['frameQueue', frameQueue, core.frameQueue, 'an animation frame'],
  ['idleQueue', idleQueue, core.idleQueue, 'idle time'],
])('%s', (_, queue, ofCore, obstacle) => {
  it('is one shared queue in both entries', () => {
    expect(queue).toBe(ofCore);
    expect(queue).toBeInstanceOf(SerialQueue);
    expect(() => queue.close()).toThrow('is shared and cannot be closed');
  });

  it('says what its next task waits for', async () => {
    const result = queue.run(function paint() {});
    expect(queue.describe()).toContain(`next: "paint" waits for ${obstacle}`);
    await result;
  });

  it('runs under fake timers, and holds no timer when it is idle', async () => {
    vi.useFakeTimers();
    const results = Promise.all([1, 2].map((value) => queue.run(async () => value)));
    await vi.advanceTimersByTimeAsync(20);
    expect(await results).toEqual([1, 2]);
    queue.dispatch(() => {}).cancel();
    expect(vi.getTimerCount()).toBe(0);
  });

  it('goes on after a test that has dropped its fake timers', async () => {
    vi.useFakeTimers();
    const left = queue.run(() => 'left');
    vi.useRealTimers();
    expect(await Promise.all([left, queue.run(() => 'next')])).toEqual(['left', 'next']);
  });

  it('takes no harm from a real timer that fires when a later test has fake ones', async () => {
    const left = queue.run(() => 'left');
    const realTime = sleep(60);
    vi.useFakeTimers();
    const next = queue.run(() => 'next');
    // RxJS's timer would fire twice by then, and throw the second time.
    await realTime;
    await vi.advanceTimersByTimeAsync(20);
    expect([await left, await next]).toEqual(['left', 'next']);
  });

  it('goes on after a marble test that has died, even in the same tick', () => {
    const dying = () =>
      inVirtualTime(({ animate }) => {
        animate('-x');
        queue.schedule(() => {});
        throw new Error('died');
      });
    expect(dying).toThrow('died');
    inVirtualTime(({ animate, expectObservable }) => {
      animate('-x');
      expectObservable(of('a').pipe(observeOn(queue))).toBe(queue === frameQueue ? '-(a|)' : '(a|)');
    });
  });
});

describe('frameQueue', () => {
  it.each([
    [60, 8],
    [125, 4],
  ])('at %i frames a second, starts tasks for %i ms of each', async (rate, ms) => {
    const { frame } = stubFrames();
    const { work } = await countedWork();
    for (let count = 0; count < 100; count++) frameQueue.dispatch(() => work(1));
    frame(1000);
    const before = frameQueue.waiting;
    frame(1000 + 1000 / rate);
    expect(before - frameQueue.waiting).toBe(ms);
    frameQueue.cancelAll();
  });

  it('starts its tasks in the frame, though an older backlog has spent the slice', async () => {
    const { frame } = stubFrames();
    const { work } = await countedWork();
    for (let count = 0; count < 100; count++) mainQueue.dispatch(() => work(1));
    await null;
    const { waiting } = mainQueue;
    const item = frameQueue.dispatch(() => {});
    frame(2000);
    expect([item.state, mainQueue.waiting]).toEqual(['succeeded', waiting]);
    await mainQueue.whenIdle();
  });

  it('has context.yield() wait for the next frame, once the half is used', async () => {
    const { frame } = stubFrames();
    const { work } = await countedWork();
    let steps = 0;
    const loop = frameQueue.run(async (context) => {
      for (; steps < 12; await context.yield()) work((steps++, 1));
    });
    frame(3000);
    await new Promise(setImmediate);
    await new Promise(setImmediate);
    expect(steps).toBe(8);
    frame(3016);
    await loop;
  });

  it("gives an animation a step in each frame, and a reader's backlog the rest", async () => {
    const { frame } = stubFrames();
    const { work } = await countedWork();
    async function* endless() {
      for (;;) yield 0;
    }
    let [rows, steps] = [0, 0];
    const subscription = pullFrom(endless)
      .pipe(receiveOn(frameQueue))
      .subscribe(() => (rows++, work(1 / 32)));
    subscription.add(interval(0, frameQueue).subscribe(() => steps++));
    for (let count = 0; count < 10; count++) {
      await new Promise(setImmediate);
      await new Promise(setImmediate);
      frame(5000 + 16 * count);
    }
    subscription.unsubscribe();
    // On a machine that stalls, a timer may add a frame.
    expect(steps).toBeGreaterThanOrEqual(10);
    expect(rows).toBeGreaterThan(9 * 4 * 32);
  });

  it('gives an animation a step in each frame beside a long backlog', async () => {
    const { frame } = stubFrames();
    const { work } = await countedWork();
    let [rows, steps] = [0, 0];
    const subscription = range(0, 1000)
      .pipe(receiveOn(frameQueue))
      .subscribe(() => (rows++, work(1)));
    subscription.add(interval(0, frameQueue).subscribe(() => steps++));
    for (let count = 0; count < 10; count++) frame(6000 + 16 * count);
    subscription.unsubscribe();
    expect([steps, rows]).toEqual([10, 80]);
  });

  it('does not take a frame that a test has left open for one of the next test', async () => {
    vi.useFakeTimers({ now: 0 });
    const left = frameQueue.run(() => {});
    await vi.advanceTimersByTimeAsync(16);
    await left;
    vi.useRealTimers();
    inVirtualTime(({ animate, cold, expectObservable }) => {
      animate('20ms x');
      const source = cold('16ms x').pipe(switchMap(() => pullFrom(['a'])));
      expectObservable(source.pipe(receiveOn(frameQueue))).toBe('20ms a');
    });
  });

  it('asks for no frame while it is suspended or empty', () => {
    const { callbacks } = stubFrames();
    const item = frameQueue.dispatch(() => {});
    const sizes = [callbacks.size];
    const suspension = suspendWhile(frameQueue, new BehaviorSubject(true));
    sizes.push(callbacks.size);
    suspension.unsubscribe();
    sizes.push(callbacks.size);
    item.cancel();
    expect([...sizes, callbacks.size]).toEqual([1, 0, 1, 0]);
  });

  it('works off a backlog where frames have stopped, with no timer for each part', async () => {
    stubFrames();
    const { work } = await countedWork();
    const timers = vi.spyOn(globalThis, 'setTimeout');
    await Promise.all(Array.from({ length: 200 }, () => frameQueue.run(() => work(1))));
    expect(timers).toHaveBeenCalledTimes(2);
    timers.mockRestore();
  });
});

describe('idleQueue', () => {
  it.each([
    ['long chunks', 5],
    ['tiny chunks', 0.05],
  ])('waits for an event loop that is busy with %s', async (_, length) => {
    // The test before may have ended inside an idle period.
    await sleep(10);
    let started = 0;
    const tasks = Array.from({ length: 200 }, () => idleQueue.run(() => started++));
    for (const end = performance.now() + 200; performance.now() < end; await new Promise(setImmediate))
      spin(length);
    // On a machine that stalls, one may be overdue.
    expect(started).toBeLessThanOrEqual(1);
    await Promise.all(tasks);
  });

  it('starts one task, and no more, when it has waited for most of a second behind another queue', async () => {
    await sleep(10);
    let isBusy = true;
    const again = () => void (isBusy && mainQueue.dispatch(again));
    again();
    const [first, second] = [idleQueue.dispatch(() => {}), idleQueue.dispatch(() => {})];
    await first.wait();
    await sleep(20);
    expect(second.state).toBe('waiting');
    isBusy = false;
    await second.wait();
  });

  it('starts a task within a second though each is replaced before that', async () => {
    let isBusy = true;
    const again = () => void (isBusy && mainQueue.dispatch(again));
    again();
    const searches = timer(0, 200).pipe(switchMap((index) => idleQueue.defer(() => [index])));
    expect(await firstValueFrom(searches)).toBeLessThanOrEqual(5);
    isBusy = false;
  });

  it("has context.yield() wait for other queues' tasks", async () => {
    const order: string[] = [];
    await idleQueue.run(async (context) => {
      for (let count = 0; count < 30; count++) mainQueue.dispatch(() => (spin(0.5), order.push('main')));
      await context.yield();
      order.push('idle');
    });
    expect(order.indexOf('idle')).toBe(30);
  });
});

it.each<[string, unknown[]]>([
  ['"queue" must be a queue or a view of one, but is undefined.', []],
  ['"condition$" must be an Observable, but is true.', [mainQueue, true]],
])('suspendWhile throws: %s', (message, args) => {
  expect(() => Reflect.apply(suspendWhile, undefined, args)).toThrow(`suspendWhile: ${message}`);
});

it('suspendWhile reports an event that has not been mapped, and leaves the queue running', async () => {
  const unhandled = collectUnhandled();
  const queue = new SerialQueue();
  suspendWhile(queue, new BehaviorSubject(new Event('offline') as never));
  await sleep(1);
  expect([queue.isSuspended, String(unhandled)]).toEqual([
    false,
    expect.stringContaining('must be true or false'),
  ]);
});
