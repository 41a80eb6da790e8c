// Scenarios that never end, each of which runs to the limit of steps.
import { interval } from 'rxjs';
import { describe, expect, it } from 'vitest';
import { SerialQueue } from 'rx-dispatch';
import { storyOf } from './support.js';

describe('a run fails', () => {
  it('if it never stops making timers, and says so', async () => {
    expect(await storyOf(() => interval(250))).toEqual([
      '(20000 more left out)',
      'It never stops making timers, and was cut off after 20000 events.',
      'The last were: a timer of 250 ms.',
      'It has not ended. If those are meant to go on, it hangs.',
    ]);
  });

  it('if it never stops after one choice, and names that', async () => {
    const story = await storyOf(async ({ choose, delay }) => {
      if (choose('offline', [false, true])) for (;;) await delay('reconnect');
    });
    expect(story).toContain('0 ms  "offline" is true');
    expect(story).toContain('The last were: "reconnect".');
  });

  it('if it ends, but leaves work on a queue that never stops', async () => {
    const story = await storyOf(async ({ delay }) => {
      void new SerialQueue().run(async () => {
        for (;;) await delay('poll');
      });
    });
    expect(story.slice(-2)).toEqual([
      'It has ended without stopping that work, which still holds:',
      'a slot of queue "serial-1", held by a task',
    ]);
  });

  it('if it never stops choosing', async () => {
    const story = await storyOf(async ({ choose }) => {
      for (;;) choose('coin', ['heads']);
    });
    expect(story.at(-1)).toBe('It fails: Error: It never stops choosing, and was cut off at "coin".');
  });
});
