import { context, diag, metrics, ROOT_CONTEXT, trace, type DiagLogger } from '@opentelemetry/api';
import { lastValueFrom, of } from 'rxjs';
import { Breaker, ConcurrentQueue, SerialQueue, type DispatchQueue } from 'rx-dispatch';
import * as core from 'rx-dispatch/core';
import { instrument, type InstrumentOptions } from 'rx-dispatch/otel';
import { expect, it, vi } from 'vitest';
import { collectUnhandled, thrower } from '../support/helpers.js';
import { startSdk } from './sdk.js';

/** A promise that is retried, a stream and a failure. */
const outcomesOn = (queue: DispatchQueue) =>
  Promise.all([
    queue.run(({ attempt }) => (attempt === 1 ? thrower('again')() : 'retried'), { retry: { delay: 0 } }),
    lastValueFrom(queue.defer(() => of('streamed'))),
    queue.run(thrower('failed')).catch((error) => error),
  ]);
const AS_EVER = ['retried', 'streamed', 'failed'];

it('with no SDK, tasks run as ever', async () => {
  const queue = new SerialQueue();
  instrument(queue);
  expect(await outcomesOn(queue)).toEqual(AS_EVER);
});

it('needs no feature of a core queue, and takes a view', async () => {
  const { read } = startSdk();
  const queue = new core.SerialQueue();
  instrument(queue.with({ priority: 1 }));
  await queue.run(() => {});
  expect(await read('attempts')).toEqual({ 'outcome=succeeded': 1 });
});

const broken = thrower('broken');
const brokenInstrument = () => ({ add: broken, record: broken });

it.each<[string, () => InstrumentOptions | void]>([
  ['a span processor at the start', () => void startSdk(undefined, { onStart: broken })],
  ['an exporter', () => void startSdk(undefined, { onEnd: broken })],
  [
    'the context manager',
    () => {
      const manager = {
        active: () => ROOT_CONTEXT,
        with: broken,
        bind: broken,
        enable: broken,
        disable() {},
      };
      context.setGlobalContextManager(manager as never);
      startSdk();
    },
  ],
  [
    'an instrument',
    () => {
      startSdk();
      const meter = metrics.getMeter('broken');
      return {
        meter: Object.assign(meter, { createCounter: brokenInstrument, createHistogram: brokenInstrument }),
      };
    },
  ],
])('if %s throws, that goes to diag and disturbs no task', async (_, setUp) => {
  const unhandled = collectUnhandled();
  const options = setUp();
  const error = vi.fn();
  diag.setLogger({ error } as unknown as DiagLogger);
  const queue = new SerialQueue();
  instrument(queue, options ?? undefined);
  expect(await outcomesOn(queue)).toEqual(AS_EVER);
  await new Promise((resolve) => setTimeout(resolve, 5));
  expect([unhandled, queue.running]).toEqual([[], 0]);
  expect(error).toHaveBeenCalledWith(expect.stringContaining('rx-dispatch'), 'broken');
});

it('an exporter may submit to the queue that it reports on', async () => {
  const queue = new SerialQueue({ backlog: { limit: 1 } });
  const exports: Promise<string>[] = [];
  startSdk(undefined, { onEnd: () => exports.length === 0 && exports.push(queue.run(() => 'sent')) });
  instrument(queue);
  await queue.run(() => {});
  expect(await Promise.all(exports)).toEqual(['sent']);
});

async function isCollected(ref: WeakRef<object>) {
  await vi.waitFor(
    () => (gc!(), new Promise(setImmediate).then(() => (gc!(), expect(ref.deref()).toBeUndefined()))),
  );
  return true;
}

it('lets a queue that the program has dropped be collected, and goes on reporting one that it keeps', async () => {
  const { collect, read } = startSdk();
  const kept = new SerialQueue({ label: 'kept', suspended: true });
  instrument(kept);
  async function useAndDrop() {
    const queue = new SerialQueue({ label: 'dropped' });
    instrument(queue);
    await queue.run(() => {});
    await collect();
    return new WeakRef(queue);
  }
  expect(await isCollected(await useAndDrop())).toBe(true);
  const waiting = kept.run(() => {});
  expect(await read('tasks.waiting', 'kept')).toEqual({ '': 1 });
  kept.resume();
  await waiting;
});

it('keeps nothing of a queue after unsubscribing, and no idle child before', async () => {
  const { collect, spans } = startSdk();
  async function use() {
    const queue = new ConcurrentQueue();
    const subscription = instrument(queue);
    const child = new SerialQueue({ target: queue, breaker: new Breaker({ after: 1, delay: 1 }) });
    await child.run(thrower('down')).catch(() => {});
    await collect();
    return { subscription, queue: new WeakRef(queue), child: new WeakRef(child) };
  }
  const { subscription, queue, child } = await use();
  expect(await isCollected(child)).toBe(true);
  expect(queue.deref()).toBeDefined();
  subscription.unsubscribe();
  expect([await isCollected(queue), spans.length]).toEqual([true, 1]);
});

it('says at once what is wrong with its arguments', () => {
  const queue = new SerialQueue();
  expect(() => instrument('api' as never)).toThrow('instrument: "queue" must be');
  expect(() => instrument(queue, { meter: metrics.getMeterProvider() as never })).toThrow(
    '"meter" must be a Meter, as from getMeter()',
  );
  expect(() => instrument(queue, { tracer: trace as never })).toThrow(
    '"tracer" must be a Tracer, as from getTracer()',
  );
  expect(() => instrument(queue, { metre: 1 } as never)).toThrow('unknown option "metre"');
});
