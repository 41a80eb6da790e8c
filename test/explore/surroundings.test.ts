import { pbkdf2, randomBytes } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { setTimeout as nodeSleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import {
  animationFrameScheduler,
  config,
  defer,
  interval,
  lastValueFrom,
  Subject,
  throwError,
  timer,
} from 'rxjs';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { globalQueue, mainQueue, Semaphore } from 'rx-dispatch';
import { explore, type Scenario } from 'rx-dispatch/explore';
import { retryWithSuspend } from 'rx-dispatch/operators';
import { sleep } from '../support/helpers.js';
import { RACES } from './races.js';
import { check, failureOf, never, rejectionOf } from './support.js';

const { faulty, corrected } = RACES['A lost update']!;
const few = { seed: 1, runs: 20 };

afterEach(() => void vi.useRealTimers().unstubAllGlobals());

const shared = () => [
  ...[setTimeout, clearTimeout, setInterval, setImmediate, queueMicrotask, process.nextTick, process.hrtime],
  ...[
    Date,
    Date.now,
    performance,
    performance.now,
    Intl,
    Math.random,
    AbortSignal.timeout,
    config.onUnhandledError,
  ],
  ...['unhandledRejection', 'uncaughtException', 'rejectionHandled'].flatMap((event) =>
    process.rawListeners(event),
  ),
];

describe('what everyone shares', () => {
  it.each<[string, Scenario]>([
    ['a pass', corrected],
    ['a failure', faulty],
    ['a hang', never],
    ['bad input', ({ delay }) => delay('a', { min: -1 })],
  ])('is put back after %s', async (_, scenario) => {
    const before = shared();
    await explore(scenario, few).catch(() => {});
    expect(shared().map((each, index) => each === before[index])).toEqual(before.map(() => true));
    await Promise.all([sleep(1), nodeSleep(1), mainQueue.run(() => {}, { delay: 1 })]);
  });

  it("leaves the caller's fake timers as they were", async () => {
    const { message } = await failureOf(faulty);
    vi.useFakeTimers({ now: 500 });
    const fired = vi.fn();
    setTimeout(fired, 10);
    const before = shared();

    expect((await failureOf(faulty)).message).toBe(message);
    expect(await explore(corrected, few)).toEqual({ runs: 20 });
    expect(shared().every((each, index) => each === before[index])).toBe(true);
    expect([Date.now(), fired.mock.calls.length]).toEqual([500, 0]);
    vi.advanceTimersByTime(10);
    expect(fired).toHaveBeenCalledOnce();
  });

  it('does not bring back fake timers that the caller took away meanwhile, as after a timeout', async () => {
    const before = shared();
    vi.useFakeTimers();
    const error = await rejectionOf(async () => void vi.useRealTimers());
    expect(error.message).toMatch(/its fake time was replaced during the search/);
    expect(shared().map((each, index) => each === before[index])).toEqual(before.map(() => true));
  });

  it('runs microtasks that the caller has faked', async () => {
    vi.useFakeTimers({ toFake: ['setTimeout', 'queueMicrotask'] });
    expect(await explore(() => new Promise<void>(queueMicrotask), few)).toEqual({ runs: 20 });
  });

  it('refuses a second search, and lets the first go on', async () => {
    const [first, second] = await Promise.all([explore(corrected, few), rejectionOf(corrected)]);
    expect(first).toEqual({ runs: 20 });
    expect(second.message).toMatch(/another search is under way/);
  });
});

describe('fake time', () => {
  it('moves all clocks, and begins each run on the same date', async () => {
    await explore(async () => {
      expect(new Date().toISOString()).toBe('2025-01-01T00:00:00.000Z');
      const began = performance.now();
      await sleep(1000);
      await new Promise((resolve) => AbortSignal.timeout(60_000).addEventListener('abort', resolve));
      await mainQueue.run(() => {}, { delay: 5 });
      expect([Date.now() % 1e5, performance.now() - began]).toEqual([61_005, 61_005]);
    }, few);
  });

  it('fires timers of one instant in the order that they were set', async () => {
    await explore(async () => {
      const order: string[] = [];
      setTimeout(() => order.push('a'), 1);
      setTimeout(() => order.push('b'), 0);
      setImmediate(() => order.push('now'));
      await sleep(1);
      expect(order).toEqual(['now', 'a', 'b']);
    }, few);
  });
});

describe('a run that hangs or leaks', () => {
  const permits = new Semaphore(1);
  const hold = () =>
    defer(() => throwError(() => 'down')).pipe(retryWithSuspend(mainQueue, { recover: never }));

  it.each<[string, () => Promise<unknown>]>([
    [
      'a task that never ends, and one behind it',
      () => Promise.all([mainQueue.run(never), mainQueue.run(() => {})]),
    ],
    ['nested work', () => mainQueue.run(() => mainQueue.run(() => {}))],
    ['a task that has timed out', () => mainQueue.run(never, { timeout: 5 }).catch(() => {})],
    ['a barrier', () => Promise.all([globalQueue().run(never), mainQueue.run(never, { barrier: true })])],
    [
      'a task with a key',
      () =>
        Promise.all(
          [1, 2].map(() => mainQueue.run(never, { key: 'shared', signal: new AbortController().signal })),
        ),
    ],
    [
      'a wait that the end of another would serve',
      async () => {
        const own = new Semaphore(2);
        await own.acquire();
        await Promise.all([own.acquire({ weight: 2 }), own.acquire().then(() => mainQueue.run(never))]);
      },
    ],
    [
      'a loop that waits for the queue to be idle',
      async () => {
        for (;;) await (mainQueue.dispatch(never), mainQueue.whenIdle());
      },
    ],
    ['a suspension', () => (mainQueue.suspend(), mainQueue.run(() => {}))],
    ['a hold', () => lastValueFrom(hold())],
    ['a permit, and a wait for it', () => permits.acquire().then(() => permits.acquire())],
    [
      'a loop that submits again',
      async () => {
        for (;;) await mainQueue.run(never).catch(() => {});
      },
    ],
  ])('leaves nothing behind of %s', async (_, stick) => {
    let starts = 0;
    const { message } = await failureOf(async ({ choose, delay }) => {
      starts++;
      await mainQueue.run(() => delay('ordinary'), { key: 'shared' });
      await permits.acquire().then(() => permits.release());
      if (choose('stick', [false, true])) await stick();
    });
    expect(message).toContain('"stick" is true');
    expect(starts).toBeGreaterThan(3);
    for (const queue of [mainQueue, globalQueue()]) expect([queue.running, queue.waiting]).toEqual([0, 0]);
    expect(await mainQueue.run(() => permits.available)).toBe(1);
  });

  it('is unsubscribed from', async () => {
    const source = new Subject();
    await failureOf(() => source);
    expect(source.observed).toBe(false);
  });

  it("leaves RxJS's scheduler of frames working", async () => {
    vi.stubGlobal('requestAnimationFrame', (callback: () => void) => setTimeout(callback, 1));
    vi.stubGlobal('cancelAnimationFrame', clearTimeout);
    expect(await explore(async () => interval(0, animationFrameScheduler).subscribe(), few)).toEqual({
      runs: 20,
    });
    expect(await lastValueFrom(timer(0, animationFrameScheduler))).toBe(0);
  });

  it('says so if it waits for a task from before the search, and leaves that alone', async () => {
    const end = new Subject<void>();
    const earlier = lastValueFrom(
      mainQueue.defer(() => end),
      { defaultValue: 'ended' },
    );
    expect((await failureOf(() => mainQueue.run(() => {}))).message).toMatch(/from before the search/);
    end.complete();
    expect(await earlier).toBe('ended');
  });

  it('does not reach the next run by a delay that it has left', async () => {
    let latest: object;
    await explore(async ({ delay }) => {
      const run = (latest = {});
      void (async () => {
        for (;;) await delay('background').then(() => check(latest === run));
      })();
    }, few);
  });
});

describe('a scenario that cannot be searched', () => {
  const REAL = /^explore: the scenario does real I\/O, or waits in real time/;

  it('is told so if it reads a file', async () => {
    expect((await rejectionOf(() => readFile(import.meta.filename))).message).toMatch(REAL);
  });

  it('is told so if a timeout would fire before its real request is answered', async () => {
    const server = createServer((_, response) => response.end('ok'));
    await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
    const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
    const get = () => fetch(url).then((response) => response.text());
    try {
      expect((await rejectionOf(() => mainQueue.run(get, { timeout: 5000 }))).message).toMatch(REAL);
      // Now there is a connection to reuse.
      await get();
      expect((await rejectionOf(get)).message).toMatch(REAL);
    } finally {
      server.closeAllConnections();
      server.close();
    }
  });

  it('is told so if it uses a real timer that it has kept', async () => {
    const realTimeout = setTimeout;
    const timers: NodeJS.Timeout[] = [];
    const wait = (ms: number) => () => new Promise((resolve) => timers.push(realTimeout(resolve, ms)));
    expect((await rejectionOf(wait(5))).message).toMatch(REAL);
    expect((await rejectionOf(wait(60_000))).message).toMatch(/it has set a real timer/);
    timers.forEach(clearTimeout);
  });

  it.each<[string, () => Promise<unknown>]>([
    ['a digest', () => crypto.subtle.digest('SHA-256', new Uint8Array(2))],
    ['a password hash', () => promisify(pbkdf2)('password', 'salt', 100, 8, 'sha256')],
    ['compression', () => promisify(gzip)('text')],
  ])('is told so if a timeout would fire before %s', async (_, job) => {
    expect((await rejectionOf(() => mainQueue.run(job, { timeout: 5000 }))).message).toMatch(REAL);
  });

  it('may use synchronous crypto', async () => {
    await failureOf(async () => check(randomBytes(4).length === 0));
  });

  it('may log', async () => {
    expect(await explore(async () => void process.stdout.write(''), few)).toEqual({ runs: 20 });
  });

  it.each<[string, (state: { runs: number }) => Scenario]>([
    [
      'only its first run loads',
      (state) =>
        async ({ delay }) =>
          state.runs++ || delay('load'),
    ],
    ['it fails now and then', (state) => async () => check(++state.runs % 7 > 0)],
    ['it fails from some run on', (state) => async () => check(++state.runs < 30)],
    ['it fails just twice', (state) => async () => check(++state.runs > 2)],
    [
      'it fails in two ways',
      (state) => () => Promise.reject(state.runs++ ? new TypeError('a') : new Error('b')),
    ],
  ])('is told that it is not repeatable if %s', async (_, scenarioWith) => {
    const error = await rejectionOf(scenarioWith({ runs: 0 }));
    expect(error.message).toMatch(/^explore: the scenario is not repeatable\. With the same timing, /);
  });
});
