// Programs with a race, each beside its correction. The tests search both, and the benchmark counts the runs.
import assert from 'node:assert/strict';
import { concatMap, defer, delay as after, lastValueFrom, mergeMap, of, tap, timeout, toArray } from 'rxjs';
import { ConcurrentQueue, Guarded, Semaphore, SerialQueue } from 'rx-dispatch';
import type { ExploreHelpers, Scenario } from 'rx-dispatch/explore';
import { dispatchMap, latestMap, retryWithSuspend } from 'rx-dispatch/operators';

export interface Race {
  readonly faulty: Scenario;
  readonly corrected: Scenario;
  /** It needs durations or timers, which a scheduler of promises does not have. */
  readonly needsTime: boolean;
}

const race = (
  program: (helpers: ExploreHelpers, isCorrected: boolean) => ReturnType<Scenario>,
  needsTime = false,
): Race => ({
  faulty: (helpers) => program(helpers, false),
  corrected: (helpers) => program(helpers, true),
  needsTime,
});

/** Runs work at once, or else one at a time. */
function guard(isSerial: boolean): <T>(work: () => Promise<T>) => Promise<unknown> {
  const queue = new SerialQueue();
  return (work) => (isSerial ? queue.run(work) : work());
}

async function steps(count: number, step: (number: number) => unknown): Promise<void> {
  for (let number = 1; number <= count; number++) await step(number);
}

export const RACES: Record<string, Race> = {
  'A lost update': race(async ({ delay }, isCorrected) => {
    const guarded = guard(isCorrected);
    let balance = 0;
    const deposit = () =>
      guarded(async () => {
        const seen = balance;
        await delay('save');
        balance = seen + 1;
      });
    await Promise.all([deposit(), delay('second click').then(deposit)]);
    assert.equal(balance, 2);
  }),

  'Check, then act, on a cache': race(async ({ delay }, isCorrected) => {
    const queue = new ConcurrentQueue();
    const cache = new Map<string, string>();
    let loads = 0;
    const fill = async (id: string) => {
      if (cache.has(id)) return;
      loads++;
      await delay('load');
      cache.set(id, 'user');
    };
    const get = (id: string) => (isCorrected ? queue.run(() => fill(id), { key: id }) : fill(id));
    await Promise.all(['header', 'sidebar'].map((view) => delay(view).then(() => get('me'))));
    assert.equal(loads, 1);
  }),

  'A reader sees a half-done write': race(async ({ delay }, isCorrected) => {
    const accounts = { from: 10, to: 0 };
    const guarded = new Guarded(accounts);
    const transfer = async () => {
      await delay('debit');
      accounts.from -= 10;
      await delay('credit');
      accounts.to += 10;
    };
    const audit = () => assert.equal(accounts.from + accounts.to, 10);
    await Promise.all([
      isCorrected ? guarded.write(transfer) : transfer(),
      delay('audit').then(() => (isCorrected ? guarded.read(audit) : audit())),
    ]);
  }),

  'An old search result overwrites a newer one': race(({ jitter }, isCorrected) => {
    const search = (term: string) => of(term).pipe(jitter(`hits for ${term}`));
    const searches = new SerialQueue();
    return of('r', 'rx').pipe(
      jitter('typing'),
      isCorrected
        ? dispatchMap(searches, search, { key: 'search', onDuplicate: 'replace' })
        : mergeMap(search),
      toArray(),
      tap((shown) => assert.equal(shown.at(-1), 'rx')),
    );
  }),

  'Saves arrive out of order': race(async ({ delay, jitter }, isCorrected) => {
    let stored = 0;
    const save = (draft: number) => delay(`save ${draft}`).then(() => (stored = draft));
    const edits$ = of(1, 2, 3).pipe(jitter('edit'));
    await lastValueFrom(edits$.pipe(isCorrected ? latestMap(new SerialQueue(), save) : mergeMap(save)));
    assert.equal(stored, 3);
  }),

  'Two refreshes of one token': race(async ({ delay }, isCorrected) => {
    let [token, refreshes] = ['expired', 0];
    const request = async (name: string) => {
      const sent = token;
      await delay(`answer to ${name}`);
      if (sent === 'expired') throw new Error('401');
    };
    const refresh = () => (refreshes++, delay('refresh').then(() => void (token = 'fresh')));
    // The usual hand-made guard: it misses a 401 that arrives when the refresh is over.
    let refreshing: Promise<void> | undefined;
    const byHand = (name: string) =>
      request(name).catch(async () => {
        await (refreshing ??= refresh().finally(() => (refreshing = undefined)));
        await request(name);
      });
    const api = new ConcurrentQueue();
    const queued = (name: string) =>
      lastValueFrom(defer(() => request(name)).pipe(retryWithSuspend(api, { recover: refresh })));
    await Promise.all(['profile', 'orders'].map(isCorrected ? queued : byHand));
    assert.equal(refreshes, 1);
  }),

  'A deadlock by lock order': race(async ({ delay }, isCorrected) => {
    const [alice, bob] = [new Semaphore(1), new Semaphore(1)];
    const guarded = guard(isCorrected);
    const transfer = (name: string, from: Semaphore, to: Semaphore) =>
      guarded(async () => {
        await from.acquire();
        await delay(`check ${name}`);
        await to.acquire();
        to.release();
        from.release();
      });
    await Promise.all([
      transfer('rent', alice, bob),
      delay('click').then(() => transfer('refund', bob, alice)),
    ]);
  }),

  'A deadlock by nested work': race(async ({ delay }, isCorrected) => {
    const database = new SerialQueue({ label: 'database' });
    let settings: string | undefined = 'cached';
    const load = () => database.run(() => 'loaded', { label: 'load settings', reentrant: isCorrected });
    const save = () => database.run(async () => void (settings ?? (await load())), { label: 'save' });
    await Promise.all([delay('click').then(save), delay('cache expires').then(() => (settings = undefined))]);
  }),

  'A permit leaks on a cancel at step 17 of 20': race(async ({ delay, choose }, isCorrected) => {
    const permits = new Semaphore(1);
    const uploads = new SerialQueue();
    const upload = async (release: () => void) => {
      for (let part = 1; part <= 20; part++) {
        await delay('part');
        if (choose('cancel', [false, true])) return part === 17 ? undefined : release();
      }
      release();
    };
    if (isCorrected) return uploads.run(() => upload(() => {}));
    await permits.acquire();
    return upload(() => permits.release());
  }),

  'A result in the very instant of its timeout': race(async ({ delay }, isCorrected) => {
    const answers: string[] = [];
    const request = () => delay('response', { min: 100, max: 10_000 });
    if (isCorrected) {
      const result = new SerialQueue().run(request, { timeout: 5000 });
      await result.then(
        () => answers.push('result'),
        () => answers.push('timeout'),
      );
    } else {
      const deadline = Date.now() + 5000;
      const timer = setTimeout(() => answers.push('timeout'), 5000);
      await request();
      if (Date.now() <= deadline) {
        clearTimeout(timer);
        answers.push('result');
      }
    }
    assert.equal(answers.length, 1);
  }, true),

  'One party is 20 steps ahead': race(async ({ delay }, isCorrected) => {
    const room = new Semaphore(19);
    let buffered = 0;
    const write = async () => {
      await delay('write');
      if (isCorrected) await room.acquire();
      assert.ok(++buffered < 20, 'The buffer overflows.');
    };
    const flush = async () => {
      await delay('flush');
      if (buffered > 0 && isCorrected) room.release();
      buffered = Math.max(0, buffered - 1);
    };
    let isDone = false;
    const writer = steps(20, write).then(() => (isDone = true));
    const reader = async () => {
      while (!isDone || buffered > 0) await flush();
    };
    await Promise.all([writer, reader()]);
  }),

  'A read between steps 20 and 21 of 40': race(async ({ delay }, isCorrected) => {
    const guarded = guard(isCorrected);
    let step = 0;
    await Promise.all([
      guarded(() => steps(40, (number) => delay('migrate').then(() => (step = number)))),
      steps(5, () => delay('prepare')).then(() => guarded(async () => assert.notEqual(step, 20))),
    ]);
  }),

  'Two reads, each at one step of 10': race(async ({ delay }, isCorrected) => {
    const guarded = guard(isCorrected);
    let step = 0;
    const seen: number[] = [];
    await Promise.all([
      guarded(() => steps(10, (number) => delay('write').then(() => (step = number)))),
      ...['first', 'second'].map((name) => delay(name).then(() => guarded(async () => seen.push(step)))),
    ]);
    assert.notDeepEqual(seen, [3, 8]);
  }),

  'A lease runs out before the write': race(async ({ delay }, isCorrected) => {
    const guarded = guard(isCorrected);
    let [leasedUntil, writers] = [0, 0];
    const write = () =>
      guarded(async () => {
        if (Date.now() < leasedUntil) return;
        leasedUntil = Date.now() + 30_000;
        assert.equal(++writers, 1);
        await delay('write');
        writers--;
        leasedUntil = 0;
      });
    await Promise.all([write(), delay('second writer').then(write)]);
  }, true),

  'A token expires between the check and the call': race(async ({ delay }, isCorrected) => {
    let expiry = Date.now() + 47 * 60_000;
    await delay('idle');
    if (Date.now() + (isCorrected ? 50 : 0) >= expiry) await delay('refresh').then(() => (expiry = Infinity));
    await delay('request', { min: 5, max: 20 });
    assert.ok(Date.now() < expiry, 'The token has expired.');
  }, true),

  'A session ends, 150 heartbeats from now': race(async ({ delay }, isCorrected) => {
    let session: object | undefined = {};
    const heartbeat = setInterval(() => {}, 1000);
    const logout = setTimeout(() => (session = undefined), 150_000);
    await delay('user returns');
    if (isCorrected) session ??= {};
    clearInterval(heartbeat);
    clearTimeout(logout);
    assert.ok(session, 'There is no session.');
  }, true),

  'Only step 12 of 20 times out': race(({ jitter }, isCorrected) => {
    const send = (part: number) =>
      of(part).pipe(jitter('part'), timeout({ first: 1000, with: () => of(isCorrected ? part : -part) }));
    return of(...Array.from({ length: 20 }, (_, index) => index + 1)).pipe(
      concatMap((part) => send(part).pipe(after(5))),
      toArray(),
      tap((parts) =>
        assert.notDeepEqual(
          parts.filter((part) => part < 0),
          [-12],
        ),
      ),
    );
  }, true),
};
