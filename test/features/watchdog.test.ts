import { ConcurrentQueue, SerialQueue } from 'rx-dispatch';
import { describe, expect, it } from 'vitest';
import { after, useFakeTime } from '../support/fake-time.js';
import { failing, sleep } from '../support/helpers.js';

const warnings = useFakeTime();
const holding = { suspend: true, delay: 0 } as const;
const never = () => new Promise<never>(() => {});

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

describe('a promise that times out and never settles', () => {
  it.each([true, false])('is warned about once, if a retry waits for it (suspend %s)', async (suspend) => {
    const queue = new ConcurrentQueue();
    const run = () => queue.run(never, { timeout: 1000, retry: { suspend, delay: 100 } });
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
