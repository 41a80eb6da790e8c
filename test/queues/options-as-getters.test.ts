// Tasks share plans, and never each other's options.
import { SerialQueue } from 'rx-dispatch';
import { expect, it } from 'vitest';
import { after, useFakeTime } from '../support/fake-time.js';
import { sleep } from '../support/helpers.js';

useFakeTime();

it('keeps options that are getters to their own task', async () => {
  class Impatient {
    priority = 7;
    get timeout() {
      return 5;
    }
  }
  const all = [new Impatient(), { priority: 7 }, new Impatient()];
  const tasks = all.map((options) => new SerialQueue().run(() => sleep(10).then(() => 'done'), options));
  expect(await after(10, ...tasks)).toEqual(['TimeoutError', 'done', 'TimeoutError']);
});
