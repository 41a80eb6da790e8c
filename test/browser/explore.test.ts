import { throwError } from 'rxjs';
import { expect, it } from 'vitest';
import { mainQueue } from 'rx-dispatch';
import { explore, type Scenario } from 'rx-dispatch/explore';

const messageOf = (scenario: Scenario) =>
  explore(scenario, { seed: 1 }).then(
    () => 'It passes.',
    (error: Error) => error.message,
  );

it('finds a race, and passes its correction', async () => {
  const saves =
    (guard: (work: () => Promise<unknown>) => Promise<unknown>): Scenario =>
    async ({ delay }) => {
      let stored = '';
      await Promise.all(
        ['old', 'new'].map((draft) => guard(() => delay(draft).then(() => (stored = draft)))),
      );
      expect(stored).toBe('new');
    };
  expect(await messageOf(saves((work) => work()))).toMatch(/1 ms {2}"new"\n +2 ms {2}"old"/);
  expect(await messageOf(saves((work) => mainQueue.run(work)))).toBe('It passes.');
});

it('tells a hang and an unhandled RxJS error, and puts the timers back', async () => {
  const before = [setTimeout, requestAnimationFrame, Date, performance];
  expect(await messageOf(() => mainQueue.run(() => new Promise(() => {})))).toMatch(/It hangs/);
  expect(await messageOf(async () => throwError(() => 'oops').subscribe())).toMatch(/unhandled: "oops"/);
  expect(await messageOf(() => new Promise(requestAnimationFrame))).toBe('It passes.');
  expect([setTimeout, requestAnimationFrame, Date, performance].every((each, i) => each === before[i])).toBe(
    true,
  );
  await mainQueue.run(() => {}, { delay: 1 });
});

it('does not take a real request for a hang', async () => {
  expect(await messageOf(() => fetch(location.href))).toMatch(/real I\/O/);
});
