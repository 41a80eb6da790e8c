import { Breaker, ConcurrentQueue, KeyedQueues, Pace, SerialQueue, type DispatchQueue } from 'rx-dispatch';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { latch, settle } from '../support/helpers.js';

async function collect() {
  await settle();
  gc!();
  await settle();
}

describe('KeyedQueues', () => {
  afterEach(() => vi.restoreAllMocks());

  function counted<Q extends DispatchQueue['barrier']>(create: () => Q) {
    const factory = { calls: 0 };
    return { factory, queues: new KeyedQueues((_: string) => (factory.calls++, create())) };
  }

  it('forgets an idle key, but not one that somebody still has', async () => {
    const { factory, queues } = counted(() => new SerialQueue());
    const kept = queues.get('kept');
    await queues.get('idle').run(() => {});
    await collect();
    expect(queues.get('kept')).toBe(kept);
    queues.get('idle');
    expect(factory.calls).toBe(3);
  });

  it.each([
    ['a queue', () => new SerialQueue()],
    ['a view', () => new ConcurrentQueue().barrier],
  ])('keeps %s that is busy, though nothing else refers to it', async (_, create) => {
    const { factory, queues } = counted(create);
    void queues.get('busy').run(() => latch().wait());
    await collect();
    queues.get('busy');
    expect(factory.calls).toBe(1);
  });

  it('keeps a key while a target of its own remembers a start', async () => {
    const rateLimit = { limit: 5, per: 60_000 };
    const { factory, queues } = counted(() => new SerialQueue({ target: new SerialQueue({ rateLimit }) }));
    await queues.get('key').run(() => {});
    await collect();
    queues.get('key');
    expect(factory.calls).toBe(1);
  });

  it('keeps a key while it is suspended', async () => {
    const { queues } = counted(() => new SerialQueue());
    queues.get('key').suspend();
    await collect();
    expect(queues.get('key').isSuspended).toBe(true);
  });

  it.each([
    ['an open breaker', () => ({ breaker: new Breaker({ after: 3 }) })],
    ['a pace that has slowed down', () => ({ pace: new Pace() })],
  ])('keeps a key with %s for a while, and not for ever', async (_, options) => {
    const { factory, queues } = counted(() => new SerialQueue(options()));
    await Promise.allSettled([1, 2, 3].map(() => queues.get('key').run(() => Promise.reject('down'))));
    await collect();
    queues.get('key');
    expect(factory.calls).toBe(1);

    vi.spyOn(Date, 'now').mockReturnValue(Date.now() + 310_000);
    queues.get('other');
    await collect();
    queues.get('key');
    expect(factory.calls).toBe(3);
  });

  it('keeps a key until its rate window is empty', async () => {
    const { factory, queues } = counted(() => new SerialQueue({ rateLimit: { limit: 5, per: 60_000 } }));
    await queues.get('key').run(() => {});
    await collect();
    queues.get('key');
    expect(factory.calls).toBe(1);

    vi.spyOn(Date, 'now').mockReturnValue(Date.now() + 61_000);
    queues.get('other');
    await collect();
    queues.get('key');
    expect(factory.calls).toBe(3);
  });
});
