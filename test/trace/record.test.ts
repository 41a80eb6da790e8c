import { NEVER, timer } from 'rxjs';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { ConcurrentQueue, SerialQueue } from 'rx-dispatch';
import { record, type Trace } from 'rx-dispatch/trace';
import { at, eventsOf, lanesOf, play, submit, waitsOf, work } from './scenes.js';

afterEach(() => vi.useRealTimers());

describe('record', () => {
  it('gives each slot a lane, and shows waits and barriers', () => {
    const trace = play(() => {
      const queue = new ConcurrentQueue({ concurrency: 2 });
      const trace = record(queue);
      submit(queue, 'A', 30);
      submit(queue, 'B', 10);
      submit(queue, 'C', 10);
      submit(queue.barrier, 'W', 5);
      return trace;
    });
    expect(lanesOf(trace)).toEqual({
      'slot 1': ['A 0-30 running', 'W 30-35 barrier'],
      'slot 2': ['B 0-10 running', 'C 10-20 running'],
    });
    expect(waitsOf(trace)).toEqual(['C 0-10 waiting', 'W 0-30 waiting']);
  });

  it('shows a hold, its recovery and the retries', () => {
    const trace = play(() => {
      const queue = new ConcurrentQueue({ label: 'api' });
      const trace = record(queue);
      const retry = { delay: 5, recover: () => timer(50) };
      submit(queue, 'A', work(10, 1), { retry });
      submit(queue, 'B', work(20, 1), { retry });
      return trace;
    });
    expect(lanesOf(trace)).toEqual({
      'slot 1': ['A 0-10 failed', 'A 65-75 retry', 'B 75-95 retry'],
      'slot 2': ['B 0-20 failed'],
      'api: held': ['held 10-75 held'],
      'api: recovering': ['recovering 15-65 recovering'],
    });
    expect(waitsOf(trace)).toEqual(['A 10-65 retrying', 'B 20-75 retrying']);
  });

  it('takes a view, and shows the queues below with their suspensions', () => {
    const trace = play(() => {
      const pool = new ConcurrentQueue();
      const child = new SerialQueue({ label: 'child', target: pool });
      const trace = record(pool.barrier);
      child.suspend();
      submit(child, 'A', 10);
      at(20, () => child.resume());
      at(25, () => child.cancelAll());
      return trace;
    });
    expect(lanesOf(trace)).toEqual({
      'slot 1': ['A 20-25 cancelled'],
      'child: suspended': ['suspended 0-20 suspended'],
    });
  });

  it('keeps a reentrant task out of the slots', () => {
    const trace = play(() => {
      const queue = new SerialQueue();
      const trace = record(queue);
      const inner = queue.defer(() => work(10), { label: 'inner', reentrant: true });
      submit(queue, 'outer', inner);
      return trace;
    });
    expect(lanesOf(trace)).toEqual({
      'slot 1': ['outer 0-10 running'],
      'reentrant 1': ['inner 0-10 running'],
    });
  });

  it('draws a cancelled promise until it frees its slot', async () => {
    vi.useFakeTimers();
    const queue = new SerialQueue();
    const early = record(queue);
    const item = queue.dispatch(() => new Promise((resolve) => setTimeout(resolve, 50)), { label: 'A' });
    await vi.advanceTimersByTimeAsync(10);
    item.cancel();
    const late = record(queue);
    await vi.advanceTimersByTimeAsync(100);
    expect(lanesOf(early)).toEqual({ 'slot 1': ['A 0-50 cancelled'] });
    expect(lanesOf(late)).toEqual({ 'slot 1': ['A 0-40 cancelled'] });
  });

  it('shows what was going on when it began, even a task that never has an event', () => {
    let trace!: Trace;
    play(() => {
      const queue = new ConcurrentQueue({ label: 'api', concurrency: 2 });
      submit(queue, 'stuck', NEVER);
      submit(queue, 'A', work(10, 1), { retry: { recover: () => timer(30) } });
      submit(queue, 'B', 10);
      at(15, () => queue.suspend());
      at(20, () => (trace = record(queue)));
      at(30, () => queue.resume());
      at(100, () => trace.stop());
    });
    expect(lanesOf(trace)).toEqual({
      'slot 1': ['stuck 0-80 running'],
      'slot 2': ['A 20-30 retry', 'B 30-40 running'],
      'api: suspended': ['suspended 0-10 suspended'],
      'api: held': ['held 0-30 held'],
      'api: recovering': ['recovering 0-20 recovering'],
    });
    expect(waitsOf(trace)).toEqual(['B 0-30 waiting', 'A 0-20 retrying']);
  });

  it('shows the suspension of an idle child that it could not see when it began', () => {
    const trace = play(() => {
      const pool = new ConcurrentQueue();
      const child = new SerialQueue({ label: 'child', target: pool, suspended: true });
      at(5, () => submit(child, 'A', 10));
      at(20, () => child.resume());
      return record(pool);
    });
    expect(lanesOf(trace)['child: suspended']).toEqual(['suspended 5-20 suspended']);
  });

  it('follows waiting tasks out of sight and back', () => {
    const trace = play(() => {
      const pool = new ConcurrentQueue();
      const child = new SerialQueue({ label: 'child', target: pool });
      const trace = record(pool);
      child.suspend();
      submit(child, 'A', 10);
      at(10, () => child.setTarget());
      at(20, () => child.setTarget(pool));
      at(30, () => child.resume());
      return trace;
    });
    expect(waitsOf(trace)).toEqual(['A 0-10 waiting', 'A 20-30 waiting']);
    expect(lanesOf(trace)['child: suspended']).toHaveLength(2);
  });

  it('hears nothing after stop()', () => {
    const trace = play(() => {
      const queue = new SerialQueue();
      const trace = record(queue);
      submit(queue, 'A', 20);
      submit(queue, 'B', 20);
      at(10, () => trace.stop());
      at(30, () => trace.stop());
      return trace;
    });
    expect(lanesOf(trace)).toEqual({ 'slot 1': ['A 0-10 running'] });
  });

  it('may begin and end outside the virtual time that it records', () => {
    const queue = new ConcurrentQueue();
    const trace = record(queue);
    play(() => {
      at(5, () => submit(queue, 'stuck', NEVER));
      at(5, () => submit(queue, 'A', 10));
    });
    expect(lanesOf(trace.stop())).toEqual({ 'slot 1': ['stuck 5-15 running'], 'slot 2': ['A 5-15 running'] });
  });

  it('never runs backwards with the wall clock', async () => {
    vi.useFakeTimers();
    const queue = new SerialQueue();
    const trace = record(queue);
    await queue.run(() => vi.setSystemTime(Date.now() - 60_000), { label: 'A' });
    await queue.run(() => vi.setSystemTime(Date.now() + 7), { label: 'B' });
    expect(lanesOf(trace)).toEqual({ 'slot 1': ['A 0-0 running', 'B 0-7 running'] });
  });

  it('keeps the newest events and what still ran, and says so in every format', () => {
    const trace = play(() => {
      const queue = new ConcurrentQueue();
      const trace = record(queue, { limit: 10 });
      submit(queue, 'stuck', NEVER);
      for (let index = 0; index < 10; index++) at(index * 10, () => submit(queue, `T${index}`, 5));
      return trace;
    });
    expect(trace.dropped).toBe(43);
    expect(lanesOf(trace)).toEqual({
      'slot 1': ['stuck 80-95 running'],
      'slot 2': ['T8 80-85 running', 'T9 90-95 running'],
    });
    for (const output of [trace.toText(), trace.toSvg(), trace.toPerfetto()])
      expect(output).toContain('Dropped the oldest 43 events');
  });

  it('keeps 100,000 events by default, and draws them in a bounded picture', async () => {
    const queue = new ConcurrentQueue({ concurrency: 2 });
    const trace = record(queue);
    await Promise.all(Array.from({ length: 20_001 }, () => queue.run(async () => 1)));
    expect(trace.dropped).toBe(5);
    expect(eventsOf(trace).filter(({ ph }) => ph === 'X')).toHaveLength(20_001);
    expect(trace.toSvg().length).toBeLessThan(600_000);
  });

  it('names a wrong argument', () => {
    const queue = new SerialQueue();
    expect(() => record({} as never)).toThrow(/record: "queue" must be/);
    expect(() => record(queue, { limit: 0 })).toThrow(RangeError);
    expect(() => record(queue, { limit: '5' as never })).toThrow(/"limit" must be .*, but is "5"/);
    expect(() => record(queue, { max: 5 } as never)).toThrow(/unknown option "max"/);
    expect(() => record(queue).toText({ width: 10 })).toThrow(/"width" must be .*, but is 10/);
  });
});
