import type { Observable } from 'rxjs';
import { vi } from 'vitest';
import { sleep } from '../support/helpers.js';

/** bottleneck spends a few timers on each step, so times are multiples of this, and are rounded to it. */
const STEP = 100;

class Timeline {
  readonly entries: string[] = [];
  readonly #began = Date.now();

  note = (what: unknown): void => {
    this.entries.push(`${String(what)}@${Math.round((Date.now() - this.#began) / STEP) * STEP}`);
  };

  /** Work that notes its start, takes `ms`, and cannot be stopped. */
  work =
    (name: string, ms = 100) =>
    async (): Promise<string> => {
      this.note(name);
      await sleep(ms);
      return name;
    };

  /** Work that notes each start, and fails at once the first time. */
  failsOnce = (name: string) => {
    let attempts = 0;
    return async (): Promise<string> => {
      this.note(name);
      if (attempts++ === 0) throw new Error('failed');
      return name;
    };
  };

  /** Notes it if `promise` rejects. */
  watch = (name: string, promise: Promise<unknown>): void => {
    promise.catch((error: Error) => this.note(`${name}:${error.name}`));
  };

  /** Notes each value, as `>value`. */
  follow = (source: Observable<unknown>): void => {
    source.subscribe({ next: (value) => this.note(`>${String(value)}`), error: () => this.note('#') });
  };
}

export type { Timeline };

/** Plays a scene for 20 virtual seconds, and tells what it noted and when: `a@0 b@100`. */
export async function play(scene: (timeline: Timeline) => unknown): Promise<string> {
  const timeline = new Timeline();
  await Promise.all([scene(timeline), vi.advanceTimersByTimeAsync(20_000)]);
  return timeline.entries.join(' ');
}

/** For scenes in which the order within one moment does not matter. */
export const byName = (notes: string): string => notes.split(' ').sort().join(' ');

export type Submit = (fn: () => unknown) => Promise<unknown>;

/** Three tasks of 100 ms at once. */
export const threeTasks = (submit: Submit) =>
  play(({ work }) => Promise.all(['a', 'b', 'c'].map((name) => submit(work(name)))));

/** One task, and three more just before the first second ends. */
export const burstAtTheEdge = (submit: Submit) =>
  play(async ({ work }) => {
    void submit(work('a'));
    await sleep(900);
    for (const name of ['b', 'c', 'd']) void submit(work(name));
  });

/** Task a takes 500 ms and is given up on before that, and b waits for its slot. */
export const overrun = (submitA: Submit, submitB: Submit) =>
  play(({ work, watch }) => {
    watch('a', submitA(work('a', 500)));
    return submitB(work('b'));
  }).then(byName);

/** Drops task b while a runs. */
export const dropWaiting = (submit: Submit, drop: () => void) =>
  play(async ({ work, watch, note }) => {
    void submit(work('a', 200)).then(() => note('done'));
    watch('b', submit(work('b')));
    await sleep(100);
    drop();
  });

/** The counts on the line after three submissions, and once the first tasks have started. */
export const counts = (submit: Submit, read: () => number[]) =>
  play(async ({ note }) => {
    for (let count = 0; count < 3; count++) void submit(() => sleep(200));
    note(read());
    await sleep(100);
    note(read());
  });
