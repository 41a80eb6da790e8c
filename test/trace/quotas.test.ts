import { tap, timer } from 'rxjs';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { ConcurrentQueue, Quota, SerialQueue, type DispatchQueue } from 'rx-dispatch';
import { record, type Trace } from 'rx-dispatch/trace';
import { at, eventsOf, lanesOf, play, submit, work } from './scenes.js';

afterEach(() => vi.useRealTimers());

const tokens = (unit = 'tokens') => new Quota({ unit, limit: 100, per: 40 });
const TOKENS = 'the "tokens" quota (100 per 40 ms)';

/** A queue whose task B waits for its quota from 0 to 40. */
function throttled(target?: DispatchQueue, unit = 'tokens') {
  const queue = new ConcurrentQueue({ label: 'llm', target, quotas: [tokens(unit)] });
  submit(queue, 'A', 10, { cost: { [unit]: 80 } });
  submit(queue, 'B', 20, { cost: { [unit]: 50 } });
  return queue;
}

const tooltipsOf = (trace: Trace) =>
  [...trace.toSvg().matchAll(/<title>(.*?)<\/title>/g)].map(([, title]) => title!.replaceAll('&#34;', '"'));

/** One of the Perfetto args, for each bar in the lanes that has it. */
const argsOf = (trace: Trace, arg: string) =>
  eventsOf(trace).flatMap(({ ph, name, args }) => (ph === 'X' && arg in args ? [[name, args[arg]]] : []));

describe('a wait for a quota', () => {
  it('is a pause in every format', () => {
    const trace = play(() => record(throttled()));
    expect(`\n${trace.toText({ width: 73 })}`).toMatchInlineSnapshot(`
      "
      Queue "llm": 2 tasks in 60 ms
      slot 1       [A========                              [B==================
      llm          $$$$$$$$$$$$$$$$$$$$$$$$$$$$$$$$$$$$$$$$
      waiting      ████████████████████████████████████████
                   |0 ms     |10 ms    |20 ms    |30 ms    |40 ms    |50 ms
                   = running  $ throttled  █ 1 waiting"
    `);
    expect(tooltipsOf(trace)).toContain(`"llm" throttled by ${TOKENS}: 40 ms from 0 ms`);
    expect(lanesOf(trace)['llm: throttled']).toEqual(['throttled 0-40 throttled']);
    expect(argsOf(trace, 'quota')).toEqual([['throttled', TOKENS]]);
  });

  it('has a bar for each quota that is in the way', () => {
    const trace = play(() => {
      const starts = new Quota({ limit: 2, per: 100 });
      const queue = new ConcurrentQueue({ label: 'llm', quotas: [tokens(), starts] });
      for (const label of 'ABC') submit(queue, label, 10, { cost: { tokens: 80 } });
      return record(queue);
    });
    expect(tooltipsOf(trace).slice(3)).toEqual([
      `"llm" throttled by ${TOKENS}: 40 ms from 0 ms`,
      '"llm" throttled by the start quota (2 per 100 ms): 60 ms from 40 ms',
    ]);
  });

  it('shows in a recording that begins in the middle of it', () => {
    let trace!: Trace;
    play(() => {
      const pool = new ConcurrentQueue();
      throttled(pool);
      at(15, () => (trace = record(pool)));
    });
    expect(tooltipsOf(trace)).toContain(`"llm" throttled by ${TOKENS}: 25 ms from 0 ms`);
  });

  it('shows when the event that began it has been dropped', () => {
    const trace = play(() => record(throttled(), { limit: 5 }));
    expect(trace.dropped).toBeGreaterThan(0);
    expect(argsOf(trace, 'quota')).toEqual([['throttled', TOKENS]]);
  });

  it('follows its queue out of sight and back', () => {
    const trace = play(() => {
      const pool = new ConcurrentQueue();
      const queue = throttled(pool);
      at(15, () => queue.setTarget());
      at(25, () => queue.setTarget(pool));
      return record(pool);
    });
    expect(lanesOf(trace)['llm: throttled']).toEqual([
      'throttled 0-15 throttled',
      'throttled 25-40 throttled',
    ]);
  });

  it('ends when a queue is emptied and its target leaves in the same moment', () => {
    const trace = play(() => {
      const pool = new ConcurrentQueue();
      const middle = new ConcurrentQueue({ target: pool });
      const queue = throttled(middle);
      at(15, () => (queue.cancelAll(), middle.setTarget()));
      submit(pool, 'long', 100);
      return record(pool);
    });
    expect(lanesOf(trace)['llm: throttled']).toEqual(['throttled 0-15 throttled']);
  });

  it('shows for a queue that was empty only in the moment when the recording began', () => {
    let trace!: Trace;
    play(() => {
      const pool = new ConcurrentQueue();
      const queue = throttled(pool);
      at(15, () => {
        queue.cancelAll();
        trace = record(pool);
        submit(queue, 'C', 10, { cost: { tokens: 50 } });
      });
    });
    expect(lanesOf(trace)['llm: throttled']).toEqual(['throttled 0-25 throttled']);
  });

  it('is counted when its queue does not fit the picture', () => {
    const trace = play(() => {
      const pool = new ConcurrentQueue();
      for (let index = 0; index < 10; index++) throttled(pool);
      return record(pool);
    });
    expect(trace.toText()).toContain('The pauses of 2 more queues not shown.');
  });
});

describe('a cost', () => {
  it('is what each attempt has given to setCost, or else the estimate', () => {
    const trace = play(() => {
      const queue = new SerialQueue({ label: 'llm', quotas: [tokens(), tokens('points')] });
      const trace = record(queue);
      queue
        .defer(
          ({ attempt, setCost }) =>
            attempt === 1 ? work(10, 1) : timer(10).pipe(tap(() => setCost({ tokens: 7, points: 2 }))),
          { label: 'A', cost: { tokens: 30 }, retry: { count: 1, delay: 0 } },
        )
        .subscribe();
      at(30, () => submit(queue, 'free', 10));
      return trace;
    });
    expect(argsOf(trace, 'cost')).toEqual([
      ['A', { tokens: 30 }],
      ['A', { tokens: 7, points: 2 }],
    ]);
    expect(tooltipsOf(trace)).toEqual(
      expect.arrayContaining([
        'A on "llm", attempt 1: 10 ms from 0 ms, retrying, cost 30 tokens',
        'A on "llm", attempt 2: 10 ms from 10 ms, succeeded, cost 7 tokens and 2 points',
        'free on "llm", attempt 1: 10 ms from 30 ms, succeeded',
      ]),
    );
  });

  it('includes what a cancelled promise says before it frees its slot', async () => {
    vi.useFakeTimers();
    const queue = new SerialQueue({ quotas: [tokens()] });
    const trace = record(queue);
    const item = queue.dispatch(
      async ({ setCost }) => {
        await new Promise((resolve) => setTimeout(resolve, 20));
        setCost({ tokens: 5 });
      },
      { label: 'A', cost: { tokens: 30 } },
    );
    await vi.advanceTimersByTimeAsync(10);
    item.cancel();
    await vi.advanceTimersByTimeAsync(50);
    expect(argsOf(trace, 'cost')).toEqual([['A', { tokens: 5 }]]);
  });

  it('keeps its unit text', () => {
    const unit = '</title><script>"&\u001b[2J\u202e';
    const trace = play(() => record(throttled(undefined, unit)));
    expect(trace.toSvg()).toContain('cost 80 &#60;/title&#62;&#60;script&#62;&#34;&#38;\\u001b[2J\\u202e');
    expect(trace.toSvg().replaceAll('\n', '')).not.toMatch(/<script|[\p{Cc}\u202e]/u);
    expect(trace.toPerfetto()).not.toMatch(/[<\p{Cc}\u202e]/u);
    expect(argsOf(trace, 'cost')[0]).toEqual(['A', { [unit]: 80 }]);
    expect(argsOf(trace, 'quota')[0]?.[1]).toContain('</title><script>');
  });
});

describe('a share', () => {
  it('shows if the target is fair or it is not 1', () => {
    const trace = play(() => {
      const pool = new ConcurrentQueue();
      const fair = new ConcurrentQueue({ target: pool, fair: true });
      submit(new SerialQueue({ label: 'gold', target: fair, share: 3 }), 'A', 10);
      submit(new SerialQueue({ target: fair }), 'B', 10);
      submit(new SerialQueue({ target: pool, share: 0.5 }), 'C', 10);
      submit(new SerialQueue({ label: 'plain', target: pool }), 'D', 10);
      return record(pool);
    });
    expect(Object.fromEntries(argsOf(trace, 'share'))).toEqual({ A: 3, B: 1, C: 0.5 });
    expect(tooltipsOf(trace)).toContain('A on "gold" (share 3), attempt 1: 10 ms from 0 ms, succeeded');
    expect(tooltipsOf(trace)).toContain('D on "plain", attempt 1: 10 ms from 0 ms, succeeded');
  });

  it('goes by the target that the queue had at the time', () => {
    const trace = play(() => {
      const pool = new ConcurrentQueue();
      const queue = new SerialQueue({ target: pool });
      submit(queue, 'before', 10);
      at(20, () => queue.setTarget(new ConcurrentQueue({ target: pool, fair: true })));
      at(30, () => submit(queue, 'after', 10));
      return record(pool);
    });
    expect(argsOf(trace, 'share')).toEqual([['after', 1]]);
  });
});

describe('a trace', () => {
  /** Has `queue` wait for its quota once, in real time. */
  const spend = (queue: DispatchQueue) =>
    Promise.all([1, 2].map(() => queue.run(() => {}, { cost: { tokens: 80 } })));

  async function expectCollected(refs: WeakRef<object>[]) {
    await new Promise((resolve) => setTimeout(resolve, 20));
    gc!();
    expect(refs.map((ref) => ref.deref() === undefined)).toEqual(refs.map(() => true));
  }

  it('keeps no queue below alive, and no quota', async () => {
    const pool = new ConcurrentQueue();
    const trace = record(pool);
    const refs = await (async (quota = tokens()) => {
      const queue = new SerialQueue({ target: pool, quotas: [quota] });
      await spend(queue);
      return [new WeakRef(queue), new WeakRef(quota)];
    })();
    await expectCollected(refs);
    expect(argsOf(trace, 'quota')).toEqual([['throttled', TOKENS]]);
  });

  it('lets go of its own queue when it stops, even in the middle of a wait', async () => {
    const { trace, refs } = await (async (quota = tokens()) => {
      const queue = new SerialQueue({ quotas: [quota] });
      const trace = record(queue);
      queue.events$.subscribe(({ type }) => type === 'throttled' && trace.stop());
      await spend(queue);
      return { trace, refs: [new WeakRef(queue), new WeakRef(quota)] };
    })();
    await expectCollected(refs);
    expect(argsOf(trace, 'quota')).toEqual([['throttled', TOKENS]]);
  });
});
