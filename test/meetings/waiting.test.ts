// A program in which something waits for itself goes on, fails or is warned about. It never hangs in silence.
import { NEVER, Subject, throwError } from 'rxjs';
import { ConcurrentQueue, SerialQueue, WorkItem, type Queue } from 'rx-dispatch';
import { describe, expect, it } from 'vitest';
import { after, useFakeTime } from '../support/fake-time.js';
import { errorOf, failing, sleep } from '../support/helpers.js';

const warnings = useFakeTime();
const strict = { onDeadlock: 'error' } as const;
const holding = { suspend: true, delay: 0 } as const;
const never = () => new Promise<never>(() => {});

describe('a recovery', () => {
  it.each([false, true])('runs in the slot that a reentrant task borrows (barrier %s)', async (barrier) => {
    const queue = new ConcurrentQueue({ concurrency: 1, ...strict });
    let refreshes = 0;
    const recover = (_: unknown, view: Queue) => view.run(() => refreshes++, { barrier });
    const outer = queue.run(() => queue.run(failing(1), { reentrant: true, retry: { ...holding, recover } }));
    expect([await after(0, outer), refreshes]).toEqual([['done'], 1]);
  });

  it.each([
    [1, 'done'],
    [9, 'failed'],
  ])('that joins the failed task runs it (%i failures)', async (failures, outcome) => {
    const queue = new ConcurrentQueue();
    const get = (url: string): Promise<unknown> =>
      queue.run(failing(url === '/session' ? failures : 0), {
        key: url,
        retry: { ...holding, recover: () => get('/session') },
      });
    expect(await after(0, get('/session'))).toEqual([outcome]);
    expect([await after(5000, get('/data')), warnings]).toEqual([['done'], []]);
  });

  it('that joins a task which the hold keeps waiting lets it pass', async () => {
    const queue = new SerialQueue();
    const refresh = () => queue.run(() => 'token', { key: 'refresh' });
    const first = queue.run(failing(1), { retry: { ...holding, recover: refresh } });
    expect(await after(0, first, refresh())).toEqual(['done', 'token']);
  });

  it('is warned about if it joins an item whose dependency is held', async () => {
    const queue = new SerialQueue();
    const recover = (_: unknown, view: Queue) =>
      sleep(1).then(() => view.dispatch(() => {}, { key: 'k' }).wait());
    void queue.run(failing(1), { retry: { ...holding, recover } });
    queue.dispatch(() => {}, { key: 'k', after: [queue.dispatch(() => {})] });
    await after(5000);
    expect(warnings).toEqual([expect.stringContaining('waits for a dependency')]);
  });
});

describe('work that comes to a held queue after an await', () => {
  it('names the view, if it is from recover()', async () => {
    const queue = new ConcurrentQueue({ label: 'api' });
    const recover = () => sleep(1).then(() => queue.run(() => {}, { label: 'refresh' }));
    await after(60_000, queue.run(failing(1), { retry: { ...holding, recover } }));
    expect(warnings).toEqual([
      expect.stringMatching(
        /"api": task "refresh" waits .* recover\(\).*second argument.*trackQueuesAcrossAwait/,
      ),
    ]);
  });

  it('names the probe, if it is from that', async () => {
    const queue = new ConcurrentQueue();
    const load = queue.run((context) => failing(1)(context).then(() => queue.run(() => {})), {
      label: 'load',
      retry: holding,
    });
    await after(60_000, load);
    expect(warnings).toEqual([expect.stringMatching(/the probe, task "load".*before the first `await`/)]);
  });

  it("is warned about if it joins another recovery's work, which the hold keeps from a slot", async () => {
    const [queue, other] = [new SerialQueue(), new SerialQueue()];
    const refresh = () => queue.run(() => {}, { key: 'refresh' });
    const retry = { ...holding, recover: () => sleep(2).then(refresh) };
    void queue.run(() => queue.run(failing(1), { reentrant: true, retry }));
    await after(60_000, other.run(failing(1), { retry: { suspend: true, delay: 1, recover: refresh } }));
    expect(warnings).toEqual([expect.stringContaining('second argument')]);
  });

  it('is not warned about during a delay, a quick recovery, or when told to ignore it', async () => {
    const [quick, slow] = [new ConcurrentQueue(), new ConcurrentQueue({ onDeadlock: 'ignore' })];
    const failed = [
      quick.run(failing(1), { retry: { suspend: true, delay: 10_000, recover: () => sleep(1500) } }),
      slow.run(failing(1), { retry: { ...holding, recover: () => sleep(10_000) } }),
    ];
    await after(100);
    const late = [quick, slow].map((queue) => queue.run(failing(0)));
    expect([await after(20_000, ...failed, ...late), warnings]).toEqual([Array(4).fill('done'), []]);
  });
});

describe('a notifier', () => {
  const failsOnce = (queue: Queue, notifier: Subject<void> | typeof NEVER) =>
    queue.defer(failing(1), { retry: { suspend: true, delay: () => notifier } }).subscribe();

  it.each([false, true])(
    'holds nobody once its task is unsubscribed (others failed too: %s)',
    async (too) => {
      const [queue, notifier] = [new ConcurrentQueue(), new Subject<void>()];
      const subscription = failsOnce(queue, notifier);
      const failed = queue.run(failing(too ? 1 : 0), { retry: holding });
      await after(0);
      const later = queue.run(() => 'later');
      expect(await after(100, later)).toEqual(['pending']);
      subscription.unsubscribe();
      expect([await after(0, failed, later), notifier.observed]).toEqual([['done', 'later'], false]);
    },
  );

  it("still holds the queue when another task's is given up", async () => {
    const [queue, notifier] = [new ConcurrentQueue(), new Subject<void>()];
    const [gone] = [failsOnce(queue, NEVER), failsOnce(queue, notifier)];
    await after(0);
    const later = queue.run(() => 'later');
    gone!.unsubscribe();
    expect(await after(100, later)).toEqual(['pending']);
    notifier.next();
    expect(await after(0, later)).toEqual(['later']);
  });
});

describe('a promise that times out and never settles', () => {
  it.each([true, false])('is warned about once, if a retry waits for it (suspend %s)', async (suspend) => {
    const queue = new ConcurrentQueue();
    const run = () => queue.run(never, { timeout: 10, retry: { suspend, delay: 100 } });
    await after(60_000, run(), run());
    expect(warnings).toEqual([expect.stringContaining('`abandon: true`')]);
  });

  it('is retried with `abandon`', async () => {
    const retried = new ConcurrentQueue().run(({ attempt }) => (attempt === 1 ? never() : 'done'), {
      timeout: 10,
      abandon: true,
      retry: holding,
    });
    expect([await after(5000, retried), warnings]).toEqual([['done'], []]);
  });
});

describe('the deadlock check', () => {
  const programs: Record<string, (a: Queue, b: Queue) => Promise<unknown>> = {
    'a task that joins itself': (a) => a.run(() => a.run(() => 1, { key: 'k' }), { key: 'k' }),
    'a task that joins itself by way of another': (a, b) =>
      a.run(() => b.run(() => a.run(() => 1, { key: 'k' })), { key: 'k' }),
    'tasks that join each other': (a) => {
      const joins = (key: string, other: string) => a.run(() => a.run(() => 1, { key: other }), { key });
      return Promise.all([joins('x', 'y'), joins('y', 'x')]);
    },
    'a task that waits for its own dependent': (a, b) => {
      const first = a.dispatch((): Promise<number> => second.wait());
      const second = b.dispatch(() => 1, { after: [first] });
      return first.wait();
    },
    'a barrier that comes between a task and its delayed work': (a) => {
      const outer = a.run(() => a.run(() => 1, { delay: 10 }));
      void sleep(5).then(() => a.barrier.run(() => {}));
      return outer;
    },
  };

  it.each(Object.keys(programs))('fails %s', async (name) => {
    const [a, b] = [new ConcurrentQueue(strict), new ConcurrentQueue(strict)];
    expect(await after(1100, programs[name]!(a, b))).toEqual(['DeadlockError']);
    expect([a.running, a.waiting, b.running, b.waiting]).toEqual([0, 0, 0, 0]);
  });

  it.each(Object.keys(programs))('warns once about %s', async (name) => {
    expect(await after(60_000, programs[name]!(new ConcurrentQueue(), new ConcurrentQueue()))).toEqual([
      'pending',
    ]);
    expect(warnings).toEqual([expect.stringContaining('possible deadlock')]);
  });

  it('finds a wait that a lower concurrency turns into a deadlock', async () => {
    const queue = new ConcurrentQueue({ concurrency: 2, ...strict });
    const outer = queue.run(() => queue.run(() => 1));
    void queue.run(() => sleep(10), { priority: 1 });
    await after(5);
    queue.concurrency = 1;
    expect(await after(1100, outer)).toEqual(['DeadlockError']);
  });

  it("finds a recovery's work stuck behind a barrier of its own", async () => {
    const queue = new ConcurrentQueue(strict);
    const recover = (_: unknown, view: Queue) => {
      view.barrier.dispatch(() => {});
      return view.run(() => {});
    };
    const outer = queue.run(() => queue.run(failing(1), { retry: { ...holding, recover } }));
    expect(await after(1100, outer)).toEqual(['DeadlockError']);
  });

  it('leaves alone a task that joins work which will end', async () => {
    const queue = new ConcurrentQueue(strict);
    const load = () => queue.run(() => sleep(5000).then(() => 'loaded'), { key: 'k' });
    expect(await after(5000, load(), queue.run(load))).toEqual(['loaded', 'loaded']);
  });
});

it('runs a reentrant barrier inside a barrier, and keeps the line behind it', async () => {
  const queue = new ConcurrentQueue();
  const outer = queue.barrier.run(() => queue.barrier.run(() => 'inner', { reentrant: true }));
  expect(await after(0, outer, queue.barrier.run(failing(0)), queue.run(failing(0)))).toEqual([
    'inner',
    'done',
    'done',
  ]);
});

it.each([NaN, '5', undefined, {}])(
  "keeps the task's error as the cause, if retry.delay gives %o",
  async (bad) => {
    const cause = new Error('503');
    const failed = errorOf(
      new SerialQueue().run(() => throwError(() => cause), {
        retry: { count: 1, delay: () => bad as number },
      }),
    );
    await after(1000);
    // `undefined` asks for the default delay.
    if (bad === undefined) expect(await failed).toBe(cause);
    else expect(await failed).toMatchObject({ message: expect.stringContaining('retry.delay()'), cause });
  },
);

it.each([0, 1])(
  'a closed queue takes the work of a shared task, whichever caller is its own (%i)',
  async (own) => {
    const queues = [new ConcurrentQueue(), new ConcurrentQueue()];
    const [closing, sharing] = [queues[own]!, new ConcurrentQueue({ suspended: true })];
    const shared = () => sharing.run(() => closing.run(() => 'done'), { key: 'k' });
    const callers = queues.map((queue) => queue.run(shared));
    await after(1);
    void closing.close();
    sharing.resume();
    expect(await after(1, ...callers)).toEqual(['done', 'done']);
  },
);

it('finds a deadlock that begins amid a crowd of harmless waits', async () => {
  const [queue, serial] = [new ConcurrentQueue(strict), new SerialQueue(strict)];
  let last = queue.dispatch(() => sleep(60_000));
  for (let index = 0; index < 1000; index++) last = queue.dispatch(() => {}, { after: [last] });
  const harmless = queue.run(() => last.wait());
  const stuck = serial.run(() => serial.run(() => {}));
  expect(await after(100, harmless, stuck)).toEqual(['pending', 'DeadlockError']);
  expect(await after(60_000, harmless)).toEqual([undefined]);
});

it('sees a wait for an item that is dispatched afterwards', async () => {
  const [queue, item] = [new SerialQueue(strict), new WorkItem(() => {})];
  const outer = queue.run(() => item.wait());
  await after(1);
  queue.dispatch(item);
  expect(await after(0, outer)).toEqual(['DeadlockError']);
});

describe('a guess is warned about', () => {
  it.each(['whenIdle', 'close'] as const)("a task that awaits its own queue's %s", async (method) => {
    const queue = new ConcurrentQueue();
    void queue.run(() => queue[method]());
    await after(2000);
    expect(warnings).toEqual([expect.stringContaining('Await it outside the task')]);
  });

  it.each([
    ['is held', () => new ConcurrentQueue(), true, undefined],
    ['is serial', () => new SerialQueue(), false, undefined],
    ['has its key', () => new ConcurrentQueue(), false, 'k'],
  ])('a notifier that runs on a queue which %s', async (_, create, suspend, key) => {
    const queue = create();
    const retry = { suspend, delay: () => queue.run(() => 'ping', { key }) };
    for (let index = 0; index < 3; index++)
      void queue.run(async () => Promise.reject('failed'), { key, retry });
    await after(2000);
    expect(warnings).toEqual([expect.stringContaining('waits for its retry.delay')]);
  });

  it('a recover that awaits the promise of an earlier task', async () => {
    const queue = new SerialQueue();
    void queue.run(failing(1), { retry: { recover: () => session } });
    const session: Promise<string> = queue.run(() => 'token');
    await after(10_000);
    expect(warnings).toEqual([expect.stringContaining('submitted before it began')]);
  });

  it('but not what only takes a while', async () => {
    const [queue, other] = [new ConcurrentQueue({ concurrency: 1 }), new SerialQueue()];
    const tasks = [
      queue.run(() => (void queue.whenIdle(), sleep(1000))),
      queue.run(failing(1), { retry: { delay: () => queue.run(() => sleep(3000)) } }),
      other.run(failing(1), { retry: { recover: () => sleep(9000) } }),
      other.run(() => 'done'),
    ];
    expect([await after(30_000, ...tasks), warnings]).toEqual([[undefined, 'done', 'done', 'done'], []]);
  });
});

it('fails round after round of deadlocks without a pause', async () => {
  const queue = new ConcurrentQueue({ concurrency: 100, ...strict });
  const tasks = Array.from({ length: 300 }, () => queue.run(() => queue.run(() => 'done')));
  expect(await after(500, ...tasks)).not.toContain('pending');
});
