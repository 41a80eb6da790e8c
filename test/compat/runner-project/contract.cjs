// What must hold under each runner's fake timers.
const assert = require('node:assert');
const { of } = require('rxjs');
const { ConcurrentQueue, SerialQueue } = require('rx-dispatch');
const { explore } = require('rx-dispatch/explore');
const { dispatchMap, runOn } = require('rx-dispatch/operators');
const { marbles } = require('rx-dispatch/testing');
const { searchContract } = require('./search.cjs');

// By their JSON, since Jest's arrays are of another realm than `assert`'s.
const same = (actual, expected) => assert.strictEqual(JSON.stringify(actual), JSON.stringify(expected));

async function microtasks() {
  for (let turn = 0; turn < 30; turn++) await null;
}

/** `timers` has `install`, `tick` and `uninstall`. */
exports.timerContract = (it, title, timers) => {
  const underFakeTimers = (name, test) =>
    it(`${title}: ${name}`, async () => {
      timers.install();
      const time = {
        now: 0,
        async passTo(end) {
          for (await microtasks(); time.now < end; await microtasks()) {
            time.now++;
            timers.tick(1);
          }
        },
      };
      try {
        await test(time);
      } finally {
        timers.uninstall();
      }
    });

  underFakeTimers("a quota's times are exact", async (time) => {
    const queue = new ConcurrentQueue({ rateLimit: { limit: 2, per: 100 } });
    const starts = [];
    for (const at of [0, 50, 60, 60, 60, 400, 400, 400]) {
      await time.passTo(at);
      queue.dispatch(() => starts.push(time.now));
    }
    await time.passTo(600);
    same(starts, [0, 50, 100, 150, 200, 400, 400, 500]);
  });

  underFakeTimers('delays, timeouts and retries are exact', async (time) => {
    const starts = [];
    const work = ({ attempt }) => (starts.push(time.now), attempt < 3 ? new Promise(() => {}) : 'done');
    const options = { delay: 10, timeout: 20, abandon: true, retry: { count: 2, delay: 30, suspend: true } };
    new SerialQueue().dispatch(work, options);
    await time.passTo(200);
    same(starts, [10, 60, 110]);
  });

  underFakeTimers('a task may move the clock', async () => {
    const queue = new SerialQueue();
    const work = (value) => queue.run(async (task) => (timers.tick(1000), await task.yield(), value));
    same(await Promise.all([1, 2, 3].map(work)), [1, 2, 3]);
  });

  underFakeTimers('virtual time still works', () =>
    marbles(({ cold, expectObservable }) => {
      const queue = new SerialQueue({ rateLimit: { limit: 1, per: 3 } });
      expectObservable(cold('ab|').pipe(dispatchMap(queue, (value) => of(value)))).toBe('a--(b|)');
    })(),
  );

  searchContract(underFakeTimers);

  underFakeTimers('a search leaves these timers as they were', async (time) => {
    let firedAt;
    setTimeout(() => (firedAt = time.now), 10);
    await explore(() => new Promise((resolve) => setTimeout(resolve, 50)), { runs: 3 });
    await time.passTo(20);
    same(firedAt, 10);
  });

  it(`${title}: a later test on real timers runs`, async () => {
    await new Promise((resolve) => setTimeout(resolve, 20));
    const queue = new SerialQueue({ rateLimit: { limit: 1, per: 10 } });
    same(await Promise.all([1, 2].map((value) => queue.run(() => value))), [1, 2]);
  });
};

/** `containing` is the runner's `objectContaining`. */
exports.marbleContract = (it, containing) => {
  const expecting = (id) =>
    marbles(({ expectObservable }) => {
      const values = of({ id: 1, name: 'one' }).pipe(runOn(new SerialQueue()));
      expectObservable(values).toBe('(a|)', { a: containing({ id }) });
    });
  it('marbles pass on a match', expecting(1));
  it('marbles fail on a mismatch', () => assert.throws(expecting(2), /do not match/));
};
