import { of } from 'rxjs';
import { Breaker, ConcurrentQueue } from 'rx-dispatch';
import { batched } from 'rx-dispatch/operators';
import { expect, it } from 'vitest';
import { after, useFakeTime } from '../support/fake-time.js';

useFakeTime();

const errorNamed = (name: string) => Object.assign(new Error(name), { name });
const when = (error: unknown) => (error as Error).name.startsWith('busy');

/** A key fails as busy as often as its digit says, and the key "missing" always fails. */
function server() {
  const calls: string[][] = [];
  const load = (keys: string[]) => {
    calls.push(keys);
    return keys.map((key) => {
      if (key === 'missing') return errorNamed('missing');
      const tries = calls.flat().filter((each) => each === key).length;
      return tries > Number(key[1]) ? key : errorNamed(`busy ${key}`);
    });
  };
  return { calls, load };
}

it.each<[string, (results: (string | Error)[]) => never]>([
  ['an array', (results) => results as never],
  ['a promise', (results) => Promise.resolve(results) as never],
  ['an Observable', (results) => of([], results) as never],
])('tries again only the keys whose errors a rule accepts, from %s', async (_, wrap) => {
  const { calls, load } = server();
  const get = batched<string, string>(new ConcurrentQueue(), (keys) => wrap(load(keys)), {
    retry: { when, delay: 10 },
  });
  const results = ['a0', 'b1', 'missing', 'c2'].map((key) => get(key));
  expect(await after(0, ...results)).toEqual(['a0', 'pending', 'missing', 'pending']);
  expect(await after(20, ...results)).toEqual(['a0', 'b1', 'missing', 'c2']);
  expect(calls.slice(1)).toEqual([['b1', 'c2'], ['c2']]);
});

it("gives each key its own last error when a view's rule is out of retries, and halves nothing", async () => {
  const { calls, load } = server();
  const get = batched(new ConcurrentQueue().with({ retry: { when, count: 1 } }), load, { split: () => true });
  expect(await after(1000, get('a9'), get('b9'), get('c0'))).toEqual(['busy a9', 'busy b9', 'c0']);
  expect(calls).toHaveLength(2);
});

it("takes a key's error for its answer under a rule with no when", async () => {
  const { calls, load } = server();
  expect(await after(1000, batched(new ConcurrentQueue(), load, { retry: 3 })('a1'))).toEqual(['busy a1']);
  expect(calls).toHaveLength(1);
});

it('is no failure for a breaker while other keys get through', async () => {
  const breaker = new Breaker({ after: 1 });
  const get = batched(new ConcurrentQueue({ breaker }), server().load, { retry: { when, delay: 10 } });
  expect(await after(10, get('a0'), get('b1'))).toEqual(['a0', 'b1']);
});

it('calls a retry off when its callers have left', async () => {
  const { calls, load } = server();
  const queue = new ConcurrentQueue();
  const get = batched(queue, load, { retry: { when, delay: 10 } });
  const controller = new AbortController();
  const results = ['a0', 'b1'].map((key) => get(key, { signal: controller.signal }));
  await after(5, ...results);
  controller.abort();
  expect(await after(100, ...results)).toEqual(['a0', 'AbortError']);
  expect([calls.length, queue.waiting]).toEqual([1, 0]);
});
