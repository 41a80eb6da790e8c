import fc from 'fast-check';
import { ConcurrentQueue, Quota } from 'rx-dispatch';
import { VirtualTimeScheduler } from 'rxjs';
import { expect, it } from 'vitest';

const SIZE = 1000;
const amount = fc.integer({ min: 0, max: 400 });
const correction = fc.record({ after: fc.integer({ min: 1, max: 600 }), to: amount });
const calls = fc.array(
  fc.record({
    at: fc.integer({ min: 0, max: 1500 }),
    estimate: amount,
    corrections: fc.array(correction, { maxLength: 3 }),
  }),
  { maxLength: 12 },
);

/** What a server has left that gains 1 each millisecond, and knew every cost from the start. */
function leftAt(now: number, charges: { time: number; cost: number }[]) {
  let [missing, last] = [0, 0];
  for (const { time, cost } of [...charges, { time: now, cost: 0 }])
    [missing, last] = [Math.max(0, missing - (time - last)) + cost, time];
  return Math.max(0, SIZE - missing);
}

it.each([
  ['exactly what the real costs leave, after refunds', false],
  ['no more than the real costs leave, after overruns too', true],
])('a bucket has %s', (_, hasOverruns) => {
  const property = fc.property(calls, (calls) => {
    const clock = new VirtualTimeScheduler();
    const quota = new Quota({ unit: 'tokens', limit: SIZE, per: SIZE, refill: 'continuous' });
    const queue = new ConcurrentQueue({ clock, quotas: [quota] });
    const charges: { time: number; cost: number }[] = [];
    const surpluses: number[] = [];
    const call = ({ estimate, corrections }: (typeof calls)[number]) =>
      queue.dispatch(
        ({ setCost }) => {
          const charge = { time: clock.now(), cost: estimate };
          charges.push(charge);
          for (const { after, to } of corrections) {
            clock.schedule(() => {
              charge.cost = hasOverruns ? to : Math.min(to, charge.cost);
              setCost({ tokens: charge.cost });
              surpluses.push(quota.available - leftAt(clock.now(), charges));
            }, after);
          }
        },
        { cost: { tokens: estimate } },
      );
    for (const each of calls) clock.schedule(() => void call(each), each.at);
    clock.flush();
    expect(charges).toHaveLength(calls.length);
    expect(surpluses.filter((surplus) => surplus > 0 || (surplus < 0 && !hasOverruns))).toEqual([]);
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});
