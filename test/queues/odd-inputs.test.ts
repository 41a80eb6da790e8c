import { lastValueFrom, of } from 'rxjs';
import { SerialQueue } from 'rx-dispatch';
import {
  batched,
  chain,
  dispatchMap,
  firstSuccess,
  latestMap,
  retryWithSuspend,
} from 'rx-dispatch/operators';
import { describe, expect, it } from 'vitest';
import { errorOf, thrower } from '../support/helpers.js';

describe('an input of any size gets a quick, short error', () => {
  const holes = () => new Array(4e9) as never;
  const work = () => {};

  it.each<[string, () => unknown]>([
    ['quotas[0]', () => new SerialQueue({ quotas: holes() })],
    ['features[0]', () => new SerialQueue({ features: holes() })],
    ['retry[0]', () => new SerialQueue().run(work, { retry: holes() })],
    ['retry[0]', () => new SerialQueue().with({ retry: holes() })],
    ['retry[0]', () => retryWithSuspend(new SerialQueue(), holes())],
    ['after', () => new SerialQueue().dispatch(work, { after: holes() })],
    ['steps', () => chain(new SerialQueue(), holes())],
    ['sources[0]', () => firstSuccess(holes())],
  ])('%s', (name, call) => {
    expect(call).toThrow(`"${name}" must be`);
  });

  it('a long string from the function of batched', async () => {
    const { message } = await errorOf(batched(new SerialQueue(), () => 'x'.repeat(50e6) as never)(1));
    expect(message.length).toBeLessThan(400);
  });
});

describe('a callback that must answer at once may not be async', () => {
  const later = (value: unknown) => (async () => value) as never;
  const busy = () => new SerialQueue();
  const work = async () => {};

  it.each<[string, () => Promise<unknown>]>([
    ['retry.when()', () => busy().run(thrower('failed'), { retry: { when: later(false) } })],
    ['by(value)', () => lastValueFrom(of(1, 2).pipe(latestMap(busy(), work, { by: later(0) })))],
    ['merge()', () => lastValueFrom(of(1, 2).pipe(latestMap(busy(), work, { merge: later(3) })))],
    ['options', () => lastValueFrom(of(1).pipe(dispatchMap(busy(), work, later({ priority: 1 }))))],
    ['options', () => lastValueFrom(of(1).pipe(latestMap(busy(), work, later({}))))],
    ['queue', () => lastValueFrom(of(1).pipe(dispatchMap(later(busy()), work)))],
  ])('%s', async (name, call) => {
    const error = await errorOf(call());
    expect(error).toBeInstanceOf(TypeError);
    expect(error.message).toContain(`"${name}" must be`);
  });
});
