// What a scenario takes for granted of Node's timers and bodies.
import { expect, it } from 'vitest';
import { explore } from 'rx-dispatch/explore';

const few = { seed: 1, runs: 5 };

it.each(['setTimeout', 'setInterval', 'setImmediate'] as const)(
  "gives the callback of %s its handle as this, and the timer's arguments",
  async (name) => {
    const seen: unknown[] = [];
    await explore(async () => {
      const set = globalThis[name] as (callback: unknown, ...rest: unknown[]) => NodeJS.Timeout;
      await new Promise<void>((resolve) => {
        const handle = set(
          function (this: unknown, argument: unknown) {
            seen.push(this === handle && argument);
            if (name === 'setInterval') clearInterval(this as NodeJS.Timeout);
            resolve();
          },
          ...(name === 'setImmediate' ? [] : [1]),
          'argument',
        );
      });
    }, few);
    expect(new Set(seen)).toEqual(new Set(['argument']));
  },
);

it('stops a timer that is closed or disposed of', async () => {
  const fired: string[] = [];
  await explore(async () => {
    const timeout = setTimeout(() => fired.push('closed'), 5);
    expect(timeout.close()).toBe(timeout);
    setInterval(() => fired.push('interval'), 5).close();
    setTimeout(() => fired.push('disposed'), 5)[Symbol.dispose]();
    setImmediate(() => fired.push('immediate'))[Symbol.dispose]();
    await new Promise((resolve) => setTimeout(resolve, 20));
  }, few);
  expect(fired).toEqual([]);
});

it.each([
  ['text', () => 'content'],
  ['a file', () => new File([new Blob(['con']), 'tent'], 'a.txt')],
])('reads a FormData body with %s, in no fake time', async (_, valueOf) => {
  const seen = new Set<string>();
  await explore(async () => {
    const body = new FormData();
    body.set('field', valueOf());
    const began = Date.now();
    const timer = setTimeout(() => seen.add('a timer fired meanwhile'), 1);
    const text = await new Request('http://api.test/', { method: 'POST', body }).text();
    clearTimeout(timer);
    seen.add(`${text.includes('\r\ncontent\r\n')} after ${Date.now() - began} ms`);
  }, few);
  expect([...seen]).toEqual(['true after 0 ms']);
});
