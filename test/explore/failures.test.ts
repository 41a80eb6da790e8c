import { NEVER, of, tap, throwError } from 'rxjs';
import { describe, expect, it, vi } from 'vitest';
import { ConcurrentQueue, DispatchGroup, mainQueue, Semaphore, SerialQueue } from 'rx-dispatch';
import { explore, type ExploreHelpers, type Scenario } from 'rx-dispatch/explore';
import { marbles } from 'rx-dispatch/testing';
import { sleep } from '../support/helpers.js';
import { RACES } from './races.js';
import { check, failureOf, never, storyOf } from './support.js';

const oops = new Error('oops');
const fail = (): never => {
  throw oops;
};

describe('a run fails', () => {
  it.each<[string, Scenario, string]>([
    ['if it throws', fail, 'It fails'],
    ['if it rejects', ({ delay }) => delay('a').then(fail), 'It fails'],
    ['if its Observable fails', ({ jitter }) => throwError(() => oops).pipe(jitter('a')), 'It fails'],
    [
      'on an RxJS error that is unhandled',
      async () => throwError(() => oops).subscribe(),
      'An RxJS error is unhandled',
    ],
    [
      'on a rejection that is unhandled',
      async ({ delay }) => void delay('a').then(fail),
      'A rejection is unhandled',
    ],
    ['if a timer throws after its end', async () => setTimeout(fail, 500), 'A timer throws'],
    ['if a microtask throws', async () => queueMicrotask(fail), 'An exception is uncaught'],
    [
      'if a dispatched task throws',
      async () => void new SerialQueue().dispatch(fail),
      'An RxJS error is unhandled',
    ],
  ])('%s', async (_, scenario, title) => {
    const { cause, message, runs } = await failureOf(scenario);
    expect(cause).toBe(oops);
    expect(message).toContain(`\n${title}: Error: oops\n`);
    expect(runs).toBe(1);
  });

  it('with a reason that is no error', async () => {
    expect(await storyOf(() => Promise.reject('no'))).toEqual(['It fails: "no"']);
    expect(await failureOf(() => Promise.reject(undefined))).toHaveProperty('cause', undefined);
  });

  it('if it leaks a slot, a permit or a suspension', async () => {
    const story = await storyOf(async () => {
      void new SerialQueue({ label: 'uploads' }).run(never, { label: 'photo' });
      await new Semaphore(3).acquire({ weight: 2 });
      new SerialQueue({ label: 'saves' }).suspend();
    });
    expect(story).toEqual([
      'It leaks:',
      'a slot of queue "uploads", held by task "photo"',
      "2 of a semaphore's 3 permits not released",
      '1 suspend() of queue "saves" not resumed',
    ]);
  });

  it('if it leaks a permit after a marble test of its own', async () => {
    const story = await storyOf(async () => {
      marbles(() => {})();
      await new Semaphore(1).acquire();
    });
    expect(story[0]).toBe('It leaks:');
  });
});

describe('a run passes', () => {
  it.each<[string, Scenario]>([
    [
      'if its work frees a slot only after its end',
      async ({ delay }) => void mainQueue.run(() => delay('a')),
    ],
    [
      'if that takes many steps',
      async ({ delay }) => Array.from({ length: 150 }, () => mainQueue.run(() => delay('a'))),
    ],
    ['if it leaves an interval on', async () => setInterval(() => {}, 10)],
    ['if it only makes choices', (({ choose }: ExploreHelpers) => void choose('a', [1, 2])) as never],
  ])('%s', async (_, scenario) => {
    expect(await explore(scenario, { seed: 1, runs: 20 })).toEqual({ runs: 20 });
  });
});

describe('a hang', () => {
  const HANGS = 'It hangs: it has not ended, and no timer is left.';

  it('says that no queue is to blame', async () => {
    const story = [HANGS, 'It waits for a promise or an Observable, and for no queue or semaphore.'];
    expect(await storyOf(never)).toEqual(story);
    expect(await storyOf(() => NEVER)).toEqual(story);
  });

  it('names both tasks of a deadlock, and prints no warning', async () => {
    const warn = vi.spyOn(console, 'warn');
    const story = await storyOf(() => {
      const queue = new SerialQueue({ label: 'db' });
      return queue.run(() => queue.run(() => {}, { label: 'inner' }), { label: 'outer' });
    });
    expect(story).toContain('Queue "db": task "outer" waits for task "inner" on "db".');
    expect(warn).not.toHaveBeenCalled();
    warn.mockRestore();
  });

  it('says since when a group or a work item is waited for', async () => {
    const story = await storyOf(async ({ delay }) => {
      const group = new DispatchGroup();
      const item = new ConcurrentQueue({ label: 'pool' }).dispatch(never, { group, label: 'stuck' });
      await delay('click');
      await Promise.all([group.wait(), item.wait()]);
    });
    expect(story.filter((line) => line.startsWith('Since "click", something waits for'))).toHaveLength(2);
    expect(story).toContainEqual(expect.stringContaining('slot: "stuck"'));
  });
});

describe('a story', () => {
  const labelsOf = (story: string[]) =>
    story.flatMap((line) => /^(?:\d+ ms|not yet) +("\w+"|a timer of \d+)/.exec(line)?.[1] ?? []);

  it('has the two of ten clients that collide', async () => {
    for (const seed of [1, 2, 3]) {
      const scenario: Scenario = async ({ delay }) => {
        let count = 0;
        const client = async (_: unknown, id: number) => {
          await delay(`arrive${id}`, { max: 10_000 });
          const seen = count;
          await delay(`save${id}`, { min: 1, max: 10 });
          count = seen + 1;
        };
        await Promise.all(Array.from({ length: 10 }, client));
        check(count === 10);
      };
      const labels = labelsOf(await storyOf(scenario, { seed })).sort();
      expect(labels.join()).toMatch(/^"arrive(\d)","arrive(\d)","save\1","save\2"$/);
    }
  });

  it('leaves out long chains of delays with ranges', async () => {
    const story = await storyOf(async ({ delay }) => {
      const range = { min: 5, max: 200 };
      let count = 0;
      const add = async (seen: number) => (await delay('save', range), (count = seen + 1));
      const noise = async (_: unknown, id: number) => {
        for (let step = 0; step < 40; step++) await delay(`noise${id}`, range);
      };
      await Promise.all([
        add(count),
        delay('click', range).then(() => add(count)),
        ...Array.from({ length: 4 }, noise),
      ]);
      check(count === 2);
    });
    expect(labelsOf(story)).toEqual(['"click"', '"save"', '"save"']);
  });

  it('has the timer that matters, and not the ticks before it', async () => {
    const story = await storyOf(RACES['A session ends, 150 heartbeats from now']!.faulty);
    expect(story.slice(0, 2)).toEqual([
      '150000 ms  a timer of 150000 ms fires',
      expect.stringMatching(/^15000[01] ms {2}"user returns"$/),
    ]);
  });

  it('has what came before a hang that a heartbeat hides', async () => {
    const story = await storyOf(async ({ delay }) => {
      setInterval(() => {}, 1000);
      const first = await Promise.race(['login', 'guard'].map((name) => delay(name).then(() => name)));
      if (first === 'guard') await never();
    });
    expect(labelsOf(story)).toEqual(['"guard"', '"login"']);
  });

  it('is found though a loop goes on for as long as it gets the first value', async () => {
    const story = await storyOf(async ({ choose }) => {
      const from = choose('from', ['a', 'b']);
      while (choose('to', ['a', 'b']) === from);
      fail();
    });
    expect(story.at(-1)).toBe('It fails: Error: oops');
  });

  it('has only the events that matter, among many', async () => {
    for (const seed of [1, 2, 3]) {
      const story = await storyOf(
        async ({ delay, choose }) => {
          let shown = '';
          const noise = async (name: string) => {
            for (let step = 0; step < 5; step++) await delay(name + choose('colour', ['', '!']));
          };
          const load = (page: string) => delay(page).then(() => (shown = page));
          await noise('log in');
          await Promise.all([load('old'), noise('ads'), load('new'), noise('metrics'), sleep(50)]);
          check(shown === 'new', `It shows ${shown}.`);
        },
        { seed },
      );
      expect(story).toEqual([
        '1 ms  "new"',
        '2 ms  "old"',
        '(31 more left out)',
        'It fails: Error: It shows old.',
      ]);
    }
  });

  it('has the least delay and the first values that still fail', async () => {
    const story = await storyOf(async ({ delay, choose }) => {
      const began = Date.now();
      const size = choose('size', [...Array(100).keys()]);
      choose('user', [{ name: 'a' }, { name: 'b' }]);
      await delay('request');
      check(size < 37 || Date.now() - began < 1234);
    });
    expect(story.slice(0, 2)).toEqual(['0 ms  "size" is 37', '1234 ms  "request"']);
  });

  it('has an ordinary value if the failure needs it, and numbers a value that has no literal', async () => {
    const story = await storyOf(async ({ choose }) => check(choose('user', [{ id: 1 }, { id: 2 }]).id === 2));
    expect(story[0]).toBe('0 ms  "user" is value 1 of 2');
  });

  it('keeps to the first failure, though a simpler run fails in another way', async () => {
    const scenario: Scenario = async ({ choose }) => {
      const size = choose('size', [0, 1, 2, 3]);
      check(size !== 1, 'small');
      check(size < 2, 'large');
    };
    const failures = [];
    for (let seed = 1; seed <= 8; seed++) failures.push(await failureOf(scenario, { seed }));
    for (const { cause, message } of failures) expect(message).toContain(String(cause));
    expect(failures.filter(({ message }) => message.includes('"size" is 2\n')).length).toBeGreaterThan(0);
  });

  it('keeps a label to one line', async () => {
    const story = await storyOf(({ jitter }) => of('a\nb').pipe(jitter('x\ny'), tap(fail)));
    expect(story[0]).toBe('1 ms  "x\\ny" delivers "a\\nb"');
  });
});

describe('a replay', () => {
  it('passes once the program is corrected, though its steps have changed', async () => {
    const { replay } = await failureOf(async ({ delay, choose }) => {
      const first = await Promise.race(['a', 'b', 'c'].map((name) => delay(name).then(() => name)));
      check(first !== 'c' || choose('x', [1, 2, 3]) < 3);
    });
    const corrected: Scenario = async ({ delay, choose }) => (await delay('a'), choose('x', [1]), delay('b'));
    expect(await explore(corrected, { replay })).toEqual({ runs: 1 });
  });

  it('repeats what Math.random gave', async () => {
    const scenario = async () => {
      const chance = Math.random();
      check(chance < 0.99, String(chance));
    };
    const { message, replay } = await failureOf(scenario);
    expect((await failureOf(scenario, { replay })).message).toBe(message);
  });
});
