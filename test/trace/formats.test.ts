import { NEVER, timer } from 'rxjs';
import { describe, expect, it } from 'vitest';
import { ConcurrentQueue, SerialQueue } from 'rx-dispatch';
import { record } from 'rx-dispatch/trace';
import { at, eventsOf, play, submit, work } from './scenes.js';

const everything = () =>
  play(() => {
    const queue = new ConcurrentQueue({ label: 'api', concurrency: 2 });
    const trace = record(queue);
    submit(queue, 'A', work(10, 1), { retry: { recover: () => timer(10) } });
    submit(queue, 'B', 15);
    submit(queue.barrier, 'save', 10);
    const slow = submit(queue, 'slow', 99);
    queue.defer(() => work(10)).subscribe();
    at(35, () => queue.suspend());
    at(45, () => queue.resume());
    at(60, () => slow.unsubscribe());
    return trace;
  });

const labelled = (label: string) =>
  play(() => {
    const queue = new SerialQueue({ label, suspended: true });
    const trace = record(queue);
    submit(queue, label, 100);
    at(1, () => queue.resume());
    return trace;
  });

const HOSTILE = '</text><script>"&\'\u001b[2J\u009b\n\u202e\ud800\uffff';

describe('toText', () => {
  it('draws every state', () => {
    expect(`\n${everything().toText({ width: 73 })}`).toMatchInlineSnapshot(`
      "
      Queue "api": 5 tasks in 60 ms, 1 retry
      slot 1       [Axxxxxxxx          [A++++++++[save#####     [slow//////////
      slot 2       [B=============                              [=========
      api                    RRRRRRRRRR~~~~~~~~~~     zzzzzzzzzz
      waiting      ██████████████████████████████▆▆▆▆▆▆▆▆▆▆▆▆▆▆▆
      retrying               ██████████
                   |0 ms     |10 ms    |20 ms    |30 ms    |40 ms    |50 ms
                   = running  + retry  # barrier  / cancelled  x failed  ~ held
                   R recovering  z suspended  █ 3 waiting  █ 1 retrying"
    `);
  });

  it('draws an empty trace', () => {
    expect(record(new SerialQueue({ label: 'idle' })).toText()).toMatch(/^Queue "idle": 0 tasks in 0 ms\n/);
  });

  it('keeps one failure visible among hundreds of tasks', () => {
    const trace = play(() => {
      const queue = new SerialQueue();
      const trace = record(queue);
      for (let index = 0; index < 900; index++) submit(queue, 'T', work(10, index === 450 ? 1 : 0));
      return trace;
    });
    expect(trace.toText().split('\n')[1]).toMatch(/^slot 1 +={40,}x={40,}$/);
  });

  it('sums up the slots and the queues that do not fit', () => {
    const trace = play(() => {
      const pool = new ConcurrentQueue();
      const trace = record(pool);
      for (let index = 0; index < 500; index++) submit(pool, 'T', 10);
      for (let index = 0; index < 10; index++) new SerialQueue({ target: pool }).suspend();
      return trace;
    });
    const text = trace.toText();
    expect(text).toContain('476 more slots');
    expect(text).toContain('2 more queues');
    expect(text).toMatch(/^other slots +█+$/m);
    expect(text.split('\n').length).toBeLessThan(40);
  });

  it('spells out control characters', () => {
    const text = labelled(HOSTILE).toText();
    expect(text).toContain('\\u001b[2J\\u009b\\u000a\\u202e\\ud800');
    expect(text.replaceAll('\n', '')).not.toMatch(/[\p{Cc}\p{Cs}\u202e]/u);
  });

  it('counts a wide character as two columns, and does not cut one in half', () => {
    const lines = labelled('a' + '漢'.repeat(40))
      .toText({ width: 40 })
      .split('\n');
    expect(lines[1]).toBe(`slot 1       [a${'漢'.repeat(11)}…==`);
    expect(lines[2]).toBe(`a${'漢'.repeat(5)}… z`);
  });

  it.each(['🇯🇵', '👩‍💻', '👍🏽'])('counts %s as one wide character', (emoji) => {
    const lines = labelled('a' + emoji.repeat(40))
      .toText({ width: 40 })
      .split('\n');
    expect(lines[1]).toBe(`slot 1       [a${emoji.repeat(11)}…==`);
  });
});

describe('toSvg', () => {
  it('has a bar with a tooltip for each attempt and each pause', () => {
    const svg = everything().toSvg().replaceAll('&#34;', '"');
    expect([...svg.matchAll(/<title>(.*?)<\/title>/g)].map(([, title]) => title)).toMatchInlineSnapshot(`
      [
        "A on "api", attempt 2: 10 ms from 20 ms, succeeded",
        "save (barrier) on "api", attempt 1: 10 ms from 30 ms, succeeded",
        "slow on "api", attempt 1: 15 ms from 45 ms, cancelled",
        "A on "api", attempt 1: 10 ms from 0 ms, retrying",
        "B on "api", attempt 1: 15 ms from 0 ms, succeeded",
        "a task on "api", attempt 1: 10 ms from 45 ms, succeeded",
        ""api" held: 20 ms from 10 ms",
        ""api" recovering: 10 ms from 10 ms",
        ""api" suspended: 10 ms from 35 ms",
      ]
    `);
    expect(svg).not.toMatch(/NaN|undefined|Infinity/);
  });

  it('draws a task that still runs', () => {
    const trace = play(() => {
      const queue = new SerialQueue();
      submit(queue, 'stuck', NEVER);
      return record(queue);
    });
    expect(trace.toSvg()).toContain('attempt 1: 0 ms from 0 ms, running');
    expect(trace.toSvg()).not.toContain('NaN');
  });

  it('keeps labels text', () => {
    const svg = labelled(HOSTILE).toSvg();
    const tags = new Set([...svg.matchAll(/<\/?(\w+)/g)].map(([, name]) => name));
    expect([...tags].sort()).toEqual(['g', 'path', 'rect', 'svg', 'text', 'title']);
    expect(svg).toContain('&#60;/text&#62;&#60;script&#62;&#34;&#38;&#39;');
    expect(svg.replaceAll('\n', '')).not.toMatch(/[\p{Cc}\p{Cs}\uffff]/u);
  });
});

describe('toPerfetto', () => {
  it('counts the waiting tasks, in microseconds', () => {
    const counts = eventsOf(everything()).filter(({ ph, name }) => ph === 'C' && name === 'waiting');
    expect(counts.map(({ ts, args }) => [ts, args.count])).toEqual([
      [0, 3],
      [30_000, 2],
      [45_000, 0],
    ]);
  });

  it('gives labels back exactly, from JSON that is safe to print and to embed', () => {
    const trace = labelled(HOSTILE);
    expect(eventsOf(trace).find(({ cat }) => cat === 'running')?.name).toBe(HOSTILE);
    expect(trace.toPerfetto()).not.toMatch(/[<\p{Cc}\u202e]/u);
  });
});
